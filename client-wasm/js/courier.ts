// A trip's jobs on their way to a server. The conversation is the Rust client's; this lends it the
// caller's hooks and signal, and turns its faults into errors.

import type { Courier as Conversation, Trip } from "../wasm/client.js";
import { NotSentError, ServerError } from "./errors.ts";
import { type KnownServer, knownServer, remember } from "./known.ts";
import type { Client } from "./modules.ts";
import { inUnits, type SearchUnits, searchUnitsOf } from "./search.ts";
import type { LeakWarning, Progress, Sent, ServerTrouble, SolveOptions } from "./types.ts";

/** How things stand with the server, for a caller that shows it. */
export type Link = "contacting" | "connected" | "queued" | "busy" | "reconnecting";

/** What is needed, with the model, to collect a job's answer later. */
export interface Ticket {
  id: string;
  key: Uint8Array;
  largestAnswer: number;
  /** Decrypts the answer. Only a job that an earlier release sent can lack it, or `sent`. */
  secret?: Uint8Array;
  sent?: Sent;
  searchUnits?: SearchUnits;
}

/** A caller that keeps its own record of servers and jobs, takes on erasing them, and gives its own advice. */
export interface Keeper {
  known: KnownServer;
  onKey(solverKey: string): Promise<void>;
  /** Nothing of a job is sent until this has returned. */
  onUpload(name: string): Promise<void>;
  onSent(sent: Sent): void;
  onTicket(ticket: Ticket): Promise<void>;
}

export interface CourierOptions extends SolveOptions {
  keeper?: Keeper;
  onLink?: (link: Link) => void;
}

type News = { link: Link } | { sent: { bytes: number; making: number } } | { progress: Progress };

interface Fault {
  reason: string;
  status: number | null;
  message: string;
  advised: string;
}

/** The reasons that the package does not tell apart. */
const AS_TROUBLE: Record<string, ServerTrouble> = {
  broken: "unreachable",
  options: "unreachable",
  "key-changed": "key",
};

export class Courier {
  readonly #conversation: Conversation;
  readonly #options: CourierOptions;
  readonly #leaks: LeakWarning[];
  /** Aborted by the caller's signal, or by what one of the caller's hooks throws. */
  readonly #halt = new AbortController();
  readonly #signal: AbortSignal;
  #trip: Trip | undefined;
  #units: SearchUnits | undefined;
  #began = 0;
  #upload = { bytes: 0, making: 0 };

  constructor(
    client: Client,
    server: string,
    options: CourierOptions,
    leaks: LeakWarning[],
    sent?: Sent,
  ) {
    [this.#options, this.#leaks] = [options, leaks];
    const { token, solverKey, allowLeaks, keeper, onStage } = options;
    const signal = AbortSignal.any([this.#halt.signal, options.signal ?? this.#halt.signal]);
    const known = keeper?.known ?? knownServer(client, server);
    const hooks = {
      halted: new Promise((resolve) => signal.addEventListener("abort", resolve)),
      erasesJobs: keeper !== undefined,
      hear: (news: News) => void this.#guarded(() => this.#hear(news)),
      recordKey: async (key: string) =>
        keeper ? keeper.onKey(key) : remember(client, server, key),
      recordUpload: (name: string) =>
        this.#guarded(async () => {
          await keeper?.onUpload(name);
          this.#begin("upload");
        }),
      recordTicket: (id: string, largestAnswer: number, secret?: Uint8Array) =>
        this.#guarded(async () => {
          const trip = this.#trip as Trip;
          const { bytes, making } = this.#upload;
          // The rows are masked and encrypted as they are sent; what is left of the time is the upload's.
          const seconds = Math.max(this.#seconds() - making, 0);
          onStage?.({ stage: "mask", seconds: trip.maskSeconds + making, bytes });
          onStage?.({ stage: "upload", seconds, bytes, encrypted: true });
          const kept = { key: trip.key(), searchUnits: this.#units, sent: this.sent ?? undefined };
          await keeper?.onTicket({ id, largestAnswer, secret, ...kept });
          this.#begin("solve");
        }),
    };
    const isAgreed = allowLeaks === true || known.isOwn === true;
    const terms = { server, token, solverKey, knownKey: known.solverKey, isAgreed, leaks, sent };
    this.#signal = signal;
    try {
      this.#conversation = new client.Courier(terms, hooks);
    } catch (thrown) {
      throw this.#asError(thrown);
    }
  }

  /** What has left the device so far. */
  get sent(): Sent | null {
    return this.#conversation.receipt() as Sent | null;
  }

  async outsource(trip: Trip): Promise<Uint8Array> {
    // Masking does not yield, so a wish to stop may be waiting in the event queue.
    await new Promise((resolve) => setTimeout(resolve));
    this.#signal.throwIfAborted();
    [this.#trip, this.#units] = [trip, searchUnitsOf(trip)];
    return this.#answer(this.#conversation.outsource(trip));
  }

  collect({ id, largestAnswer, secret, searchUnits }: Ticket): Promise<Uint8Array> {
    this.#units = searchUnits;
    this.#begin("solve");
    return this.#answer(this.#conversation.collect(id, largestAnswer, secret));
  }

  free(): void {
    this.#conversation.free();
  }

  async #answer(conversation: Promise<Uint8Array>): Promise<Uint8Array> {
    const answer = await conversation.catch((thrown: unknown) => {
      this.#signal.throwIfAborted();
      throw this.#asError(thrown);
    });
    this.#signal.throwIfAborted();
    this.#options.onStage?.({ stage: "solve", seconds: this.#seconds(), bytes: answer.length });
    return answer;
  }

  #hear(news: News): void {
    const { onLink, onProgress, keeper } = this.#options;
    if ("link" in news) return onLink?.(news.link);
    if ("progress" in news) return onProgress?.(inUnits(news.progress, this.#units));
    this.#upload = news.sent;
    keeper?.onSent(this.sent as Sent);
  }

  /** What a hook throws cancels the job, and then ends the trip. */
  async #guarded(hook: () => void | Promise<void>): Promise<void> {
    try {
      await hook();
    } catch (error) {
      this.#halt.abort(error);
    }
  }

  #begin(stage: "upload" | "solve"): void {
    this.#options.onStage?.({ stage, ...(stage === "upload" && { encrypted: true }) });
    this.#began = performance.now();
  }

  #seconds(): number {
    return (performance.now() - this.#began) / 1000;
  }

  #asError(thrown: unknown): Error {
    if (thrown instanceof Error) return thrown;
    const { reason, status, ...words } = thrown as Fault;
    const message = this.#options.keeper ? words.message : words.advised;
    if (reason === "not-sent") return new NotSentError(message, this.#leaks);
    return new ServerError(
      message,
      status ?? undefined,
      AS_TROUBLE[reason] ?? (reason as ServerTrouble),
    );
  }
}
