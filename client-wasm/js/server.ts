// The HTTP routes of `veilopt serve`, with retries. Nothing that the server sends is trusted.

import { EventSourceParserStream } from "eventsource-parser/stream";
import { ServerError, Setback } from "./errors.ts";
import { bytes, items, LARGEST_MESSAGE, STALL_MS, text } from "./replies.ts";
import type { Progress } from "./types.ts";

/** A server that has never answered is more likely misspelt than restarting. */
const FIRST_CONTACT_MS = 4_000;
/** Long enough for a restart, or for a full queue to drain. */
const PATIENCE_MS = 60_000;
const LONGEST_PAUSE_MS = 4_000;
/** Time for one part of an upload on a slow line. */
const SENDING_MS = 600_000;
const MOST_UPLOADS = 3;
const ERASING_MS = 5_000;
const BINARY = { "content-type": "application/octet-stream" };
const TRY_AGAIN = [408, 429, 502, 503, 504];

interface Status {
  state?: string;
  reason?: string;
}

export class Server {
  readonly #address: string;
  readonly #headers: Record<string, string>;
  readonly #signal: AbortSignal | undefined;
  #lastHeard: number | undefined;

  constructor(address: string, { token, signal }: { token?: string; signal?: AbortSignal } = {}) {
    if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) {
      throw new ServerError(`"${address}" is not an address that begins with http:// or https://`);
    }
    if (token && !/^[\x21-\x7e]+$/.test(token)) {
      throw new ServerError("a token has only ASCII letters, digits and punctuation", 401);
    }
    this.#address = address.replace(/\/+$/, "");
    this.#headers = token ? { authorization: `Bearer ${token}` } : {};
    this.#signal = signal;
  }

  /** Uploads a job and returns its id. However often it is retried, it makes one job. */
  async submit(job: () => Iterator<Blob, undefined>): Promise<string> {
    const random = crypto.getRandomValues(new Uint8Array(16));
    const label = Array.from(random, (byte) => byte.toString(16).padStart(2, "0")).join("");
    for (let uploads = 1; ; uploads++) {
      try {
        return await this.#upload(label, job());
      } catch (error) {
        // A server that has restarted may have lost the parts that it had.
        const isPartLost = error instanceof ServerError && error.status === 409;
        if (!isPartLost || uploads === MOST_UPLOADS) throw error;
      }
    }
  }

  async #upload(label: string, parts: Iterator<Blob, undefined>): Promise<string> {
    let [body, next] = [parts.next().value, parts.next().value];
    if (!next) return this.#create({ "idempotency-key": label }, body);
    let count = 0;
    for (; body; [body, next] = [next, parts.next().value]) {
      const [path, init] = [
        `uploads/${label}/${count++}`,
        { method: "PUT", headers: BINARY, body },
      ];
      await this.#retrying(() => this.#request(path, init));
    }
    return this.#create({ "idempotency-key": label, "upload-parts": String(count) });
  }

  #create(labels: Record<string, string>, body?: Blob): Promise<string> {
    const headers = { ...BINARY, ...labels };
    return this.#retrying(async () => {
      // The caller cannot cut this off: without the job's id, it could not erase the job.
      const response = await this.#request("jobs", { method: "POST", body, headers, signal: null });
      const { id } = parse<{ id: unknown }>(await text(response));
      if (typeof id === "string" && /^[\w-]{1,200}$/.test(id)) return id;
      throw new ServerError(`${this.#address} does not answer as a veilopt server does`, 200);
    });
  }

  /** Follows a job's events, reconnecting as needed, until it has an answer. */
  wait(id: string, onProgress?: (progress: Progress) => void): Promise<void> {
    return this.#retrying(async () => {
      const { body } = await this.#request(`jobs/${id}/events`);
      const events = body
        ?.pipeThrough(new TextDecoderStream())
        .pipeThrough(new EventSourceParserStream({ maxBufferSize: LARGEST_MESSAGE }));
      try {
        for await (const { event, data } of items(events)) {
          if (event === "progress") onProgress?.(asProgress(parse(data)));
          if (event === "state" && isDone(parse(data))) return;
        }
      } finally {
        this.#lastHeard = performance.now();
      }
      throw new Setback("the server ended the job's events early");
    });
  }

  answer(id: string, largest: number): Promise<Uint8Array> {
    return this.#retrying(async () => bytes(await this.#request(`jobs/${id}/answer`), largest));
  }

  /** Stops and erases a job, and says whether it is gone. One that is left expires in time. */
  async erase(id: string): Promise<boolean> {
    try {
      await this.#request(`jobs/${id}`, {
        method: "DELETE",
        signal: AbortSignal.timeout(ERASING_MS),
      });
      return true;
    } catch (error) {
      return error instanceof ServerError && error.status === 404;
    }
  }

  async #request(path: string, init: RequestInit & { headers?: Record<string, string> } = {}) {
    const { method = "GET", signal = this.#signal } = init;
    const stall = new AbortController();
    const timer = setTimeout(() => stall.abort(), method === "GET" ? STALL_MS : SENDING_MS);
    const response = await fetch(`${this.#address}/v1/${path}`, {
      ...init,
      headers: { ...this.#headers, ...init.headers },
      signal: signal ? AbortSignal.any([signal, stall.signal]) : stall.signal,
      cache: "no-store",
      credentials: "omit",
      redirect: "error",
      referrerPolicy: "no-referrer",
    })
      .catch(() => {
        throw new Setback(`the server at ${this.#address} could not be reached`);
      })
      .finally(() => clearTimeout(timer));
    if (response.ok) {
      this.#lastHeard ??= performance.now();
      return response;
    }
    const { detail } = parse<{ detail: unknown }>(await text(response));
    const cause = typeof detail === "string" ? detail : response.statusText;
    const message = `the server answered ${response.status}: ${cause}`;
    if (!TRY_AGAIN.includes(response.status)) throw new ServerError(message, response.status);
    const setback = new Setback(message, response.status);
    setback.retryAfterMs = 1000 * Number(response.headers.get("retry-after")) || 0;
    throw setback;
  }

  async #retrying<T>(attempt: () => Promise<T>): Promise<T> {
    let firstFailure: number | undefined;
    for (let pause = 200; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      this.#signal?.throwIfAborted();
      try {
        return await attempt();
      } catch (error) {
        this.#signal?.throwIfAborted();
        if (!(error instanceof Setback)) throw error;
        firstFailure ??= performance.now();
        const silence = performance.now() - Math.max(firstFailure, this.#lastHeard ?? 0);
        const known = this.#lastHeard !== undefined || error.status !== undefined;
        // The jitter keeps many clients from returning to a restarted server at once.
        const delay = Math.max(error.retryAfterMs, pause * (0.5 + Math.random() / 2));
        if (silence + delay > (known ? PATIENCE_MS : FIRST_CONTACT_MS)) throw error;
        await sleep(delay, this.#signal);
      }
    }
  }
}

function isDone({ state, reason }: Status): boolean {
  if (state === "failed") throw new ServerError(`the job failed on the server: ${reason}`, 200);
  if (state === "cancelled") throw new ServerError("the job was cancelled on the server", 200);
  return state === "done";
}

function asProgress(sent: Partial<Record<keyof Progress, unknown>>): Progress {
  const number = (value: unknown) => (typeof value === "number" ? value : null);
  return {
    phase: typeof sent.phase === "string" ? sent.phase : "",
    iteration: number(sent.iteration) ?? 0,
    objective: number(sent.objective),
    infeasibility: number(sent.infeasibility),
    optimality: number(sent.optimality),
    seconds: number(sent.seconds) ?? 0,
  };
}

function parse<T>(json: string): Partial<T> {
  try {
    return { ...(JSON.parse(json) as Partial<T>) };
  } catch {
    return {};
  }
}

function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    signal?.addEventListener("abort", wake);
  });
}
