// One model's trip: key, mask, solve, unmask, check. The rules are the Rust client's; this adds the
// waiting, and tells the caller of each stage.

import type { Model, Step, Trip } from "../wasm/client.js";
import { ServerError } from "./errors.ts";
import { loadSolver } from "./modules.ts";
import { withModel } from "./read.ts";
import { Server } from "./server.ts";
import type { Input, MaskOptions, Progress, Report, SolveOptions, Stage } from "./types.ts";

/** What is needed, with the model, to collect a job's answer later. */
export interface Ticket {
  id: string;
  key: Uint8Array;
  largestAnswer: number;
}

interface Options extends SolveOptions {
  /** A caller that stores tickets also takes on erasing the last job, once it has the report. */
  onTicket?: (ticket: Ticket) => void | Promise<void>;
}

/** An answer's bytes, with the id of its job if a server holds one. */
interface Reply {
  answer: Uint8Array;
  id?: string;
}

const KEY_BYTES = 32;

/** With a ticket, takes up a trip whose job is already with the server. */
export function start(input: Input, options: Options, ticket?: Ticket): Promise<Report> {
  options.onStage?.({ stage: "read" });
  return withModel(input, async (model, cost) => {
    options.onStage?.({ stage: "read", ...cost });
    const journey = new Journey(model, options);
    const report = await (ticket ? journey.resume(ticket) : journey.begin());
    report.seconds.read = cost.seconds;
    return report;
  });
}

export function maskModel(model: Model, options: MaskOptions): Trip {
  const { mask, tolerance, timeLimit, starts } = options;
  return model.begin({ mask, tolerance, timeLimit, starts });
}

/** The job from its first byte. */
export function* parts(trip: Trip): Generator<Blob, undefined> {
  trip.rewind();
  for (let part = trip.nextPart(); part; part = trip.nextPart()) yield part;
}

export class Journey {
  readonly #model: Model;
  readonly #options: Options;
  readonly #server: Server | undefined;

  constructor(model: Model, options: Options) {
    this.#model = model;
    this.#options = options;
    this.#server = options.server === undefined ? undefined : new Server(options.server, options);
  }

  begin(): Promise<Report> {
    this.#options.signal?.throwIfAborted();
    if (!this.#server) this.#model.expectSolvableHere();
    this.#options.onStage?.({ stage: "mask" });
    const trip = maskModel(this.#model, this.#options);
    this.#options.onStage?.({ stage: "key", seconds: trip.keySeconds, bytes: KEY_BYTES });
    return this.#travel(trip);
  }

  async resume({ id, key, largestAnswer }: Ticket): Promise<Report> {
    if (!this.#server) throw new TypeError("a ticket needs the server that holds its job");
    const reply = await this.#receive(this.#server, id, largestAnswer);
    return this.#conclude(reply, () => this.#model.resume(key, reply.answer));
  }

  async #travel(trip: Trip): Promise<Report> {
    const solving = this.#server ? this.#outsource(trip, this.#server) : this.#solveHere(trip);
    const reply = await solving.catch((error: unknown) => {
      trip.free();
      throw error;
    });
    return this.#conclude(reply, () => trip.finish(reply.answer));
  }

  async #outsource(trip: Trip, server: Server): Promise<Reply> {
    // Masking does not yield, so a wish to stop may be waiting in the event queue.
    await new Promise((resolve) => setTimeout(resolve));
    const { onStage } = this.#options;
    onStage?.({ stage: "upload" });
    const [began, maskedBefore] = [performance.now(), trip.maskSeconds];
    const id = await server.submit(() => parts(trip));
    // The rows are masked as they are sent; what is left of the time is the upload's.
    const seconds = (performance.now() - began) / 1000 - (trip.maskSeconds - maskedBefore);
    this.#announceMask(trip);
    onStage?.({ stage: "upload", seconds, bytes: trip.jobBytes });
    const { largestAnswer } = trip;
    await this.#options.onTicket?.({ id, key: trip.key(), largestAnswer });
    return this.#receive(server, id, largestAnswer);
  }

  async #receive(server: Server, id: string, largestAnswer: number): Promise<Reply> {
    const solved = this.#timed("solve");
    try {
      await server.wait(id, this.#options.onProgress);
      const answer = await server.answer(id, largestAnswer);
      solved(answer.length);
      return { answer, id };
    } catch (error) {
      if (this.#options.signal?.aborted || !this.#options.onTicket) await server.erase(id);
      throw error;
    }
  }

  async #solveHere(trip: Trip): Promise<Reply> {
    const { onProgress, signal } = this.#options;
    const solver = await loadSolver();
    const job = new solver.Job(() => trip.nextBlock());
    this.#announceMask(trip);
    const solved = this.#timed("solve");
    const answer = job.solve((progress: Progress) => {
      onProgress?.(progress);
      signal?.throwIfAborted();
    });
    signal?.throwIfAborted();
    solved(answer.length);
    return { answer };
  }

  async #conclude({ answer, id }: Reply, check: () => Step): Promise<Report> {
    const { onStage, onTicket } = this.#options;
    onStage?.({ stage: "check" });
    const step = blamingTheServer(check);
    const report = step.report as Report;
    const next = step.intoNextTrip();
    if (id && (next || !onTicket)) await this.#server?.erase(id);
    if (next) return this.#travel(next);
    onStage?.({ stage: "unmask", seconds: report.seconds.unmask, bytes: answer.length });
    onStage?.({ stage: "check", seconds: report.seconds.check, bytes: this.#model.bytes });
    return report;
  }

  #announceMask({ maskSeconds, jobBytes }: Trip): void {
    this.#options.onStage?.({ stage: "mask", seconds: maskSeconds, bytes: jobBytes });
  }

  /** Announces a stage, and returns the function that ends it. */
  #timed(stage: Stage): (bytes: number) => void {
    const { onStage } = this.#options;
    onStage?.({ stage });
    const began = performance.now();
    return (bytes) => onStage?.({ stage, bytes, seconds: (performance.now() - began) / 1000 });
  }
}

function blamingTheServer(check: () => Step): Step {
  try {
    return check();
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) throw error;
    throw new ServerError(`the answer cannot be used: ${(error as Error).message}`, 200);
  }
}
