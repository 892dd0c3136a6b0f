import { type Remote, wrap } from "comlink";
import type { Fault, Outcome } from "./outcome.ts";
import type { Tasks } from "./worker.ts";

export type Task<T> = (tasks: Remote<Tasks>) => Promise<Outcome<T>>;

/** One Web Worker. Ending it is the only way to stop WebAssembly, or to get its memory back. */
export class Background {
  readonly #worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  readonly #tasks = wrap<Tasks>(this.#worker);
  readonly #ended = Promise.withResolvers<{ fault: Fault }>();
  #latest: Promise<unknown> = Promise.resolve();

  constructor() {
    this.#worker.addEventListener("error", () => {
      const message = "a part of the page could not be loaded; reload the page and try again";
      this.#ended.resolve({ fault: { kind: "device", message } });
    });
  }

  run<T>(task: Task<T>): Promise<Outcome<T>> {
    const running = task(this.#tasks);
    this.#latest = running;
    return Promise.race([this.#ended.promise, running]);
  }

  /** Stops at once. */
  end(): void {
    this.#ended.resolve({ fault: { kind: "cancelled", message: "cancelled" } });
    this.#worker.terminate();
  }

  /** Gives up the result at once, but lets a task that has a job on a server erase it first. */
  cancel(usesServer: boolean): void {
    if (!usesServer) return this.end();
    this.#ended.resolve({ fault: { kind: "cancelled", message: "cancelled" } });
    void this.#tasks.stop();
    void this.#latest.finally(() => this.end());
  }
}

/** Runs one task in a worker of its own. */
export async function once<T>(task: Task<T>): Promise<Outcome<T>> {
  const background = new Background();
  try {
    return await background.run(task);
  } finally {
    background.end();
  }
}
