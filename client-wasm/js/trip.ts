// One model's trip: key, mask, solve, unmask, check. The rules are the Rust client's; this adds the
// waiting, and tells the caller of each stage.

import type { Model, Step, Trip } from "../wasm/client.js";
import { Courier, type CourierOptions, type Ticket } from "./courier.ts";
import { ServerError } from "./errors.ts";
import { type Client, loadSolver } from "./modules.ts";
import { withModel } from "./read.ts";
import { inUnits, searchUnitsOf } from "./search.ts";
import type { Placement } from "./server.ts";
import type { Input, Leaks, MaskOptions, Progress, Report } from "./types.ts";

/** What a search on this device would answer if it were stopped now, with the key to unmask it. */
export interface Interim {
  key: Uint8Array;
  answer: Uint8Array;
}

export interface Options extends CourierOptions {
  /** Whether the model is nobody's data, so that its leaks need not be sought. */
  isPublic?: boolean;
  onInterim?: (interim: Interim) => void;
  /** The report on a like model, from whose values and prices the solver begins. */
  warmStart?: Report;
}

const KEY_BYTES = 32;

/** With a ticket, takes up a trip whose job is already with the server. */
export function start(input: Input, options: Options, ticket?: Ticket): Promise<Report> {
  options.onStage?.({ stage: "read" });
  return withModel(input, async (model, cost, client) => {
    options.onStage?.({ stage: "read", ...cost });
    if (options.warmStart) model.startFrom(options.warmStart);
    const report = await new Journey(client, model, options, ticket).begin();
    report.seconds.read = cost.seconds;
    return report;
  });
}

export function maskModel(model: Model, options: MaskOptions, stays = false): Trip {
  const { mask, tolerance, timeLimit, starts, gap, proof, search, seed } = options;
  return model.begin({ mask, tolerance, timeLimit, starts, gap, proof, search, seed, stays });
}

export class Journey {
  readonly #client: Client;
  readonly #model: Model;
  readonly #options: Options;
  readonly #ticket: Ticket | undefined;
  readonly #courier: Courier | undefined;

  /** Throws if the job needs an agreement that it lacks. */
  constructor(client: Client, model: Model, options: Options, ticket?: Ticket) {
    [this.#client, this.#model, this.#options, this.#ticket] = [client, model, options, ticket];
    const { server, mask = "standard", isPublic } = options;
    if (server === undefined) return;
    const leaks = ticket?.sent?.leaks ?? (isPublic ? [] : (model.leaks(mask) as Leaks).warnings);
    this.#courier = new Courier(client, server, options, leaks, ticket?.sent);
  }

  async begin(): Promise<Report> {
    const courier = this.#courier;
    try {
      const report = await (this.#ticket ? this.#resume(this.#ticket) : this.#first());
      const start = { has_server: courier !== undefined };
      const { reason } = this.#client.place({ start }) as Placement;
      return { ...report, where_reason: reason, sent: courier?.sent ?? null };
    } finally {
      courier?.free();
    }
  }

  #first(): Promise<Report> {
    this.#options.signal?.throwIfAborted();
    if (!this.#courier) this.#model.expectSolvableHere();
    this.#options.onStage?.({ stage: "mask" });
    const trip = maskModel(this.#model, this.#options, !this.#courier);
    this.#options.onStage?.({ stage: "key", seconds: trip.keySeconds, bytes: KEY_BYTES });
    return this.#travel(trip);
  }

  async #resume(ticket: Ticket): Promise<Report> {
    if (!this.#courier) throw new TypeError("a ticket needs the server that holds its job");
    const answer = await this.#courier.collect(ticket);
    return this.#conclude(answer, () => this.#model.resume(ticket.key, answer));
  }

  async #travel(trip: Trip): Promise<Report> {
    const solving = this.#courier ? this.#courier.outsource(trip) : this.#solveHere(trip);
    let answer: Uint8Array;
    try {
      answer = await solving;
    } catch (error) {
      if (error instanceof ServerError) {
        const earlier = trip.giveUp(error.message) as Report | undefined;
        if (earlier) return earlier;
      } else trip.free();
      throw error;
    }
    return this.#conclude(answer, () => trip.finish(answer, this.#courier !== undefined));
  }

  async #solveHere(trip: Trip): Promise<Uint8Array> {
    const { onInterim, onProgress, onStage, signal } = this.#options;
    const solver = await loadSolver();
    const job = new solver.Job(() => trip.nextBlock());
    onStage?.({ stage: "mask", seconds: trip.maskSeconds, bytes: trip.jobBytes });
    onStage?.({ stage: "solve" });
    const began = performance.now();
    const units = searchUnitsOf(trip);
    const hear = (progress: Progress) => {
      onProgress?.(inUnits(progress, units));
      signal?.throwIfAborted();
    };
    const key = units && trip.key();
    const keep = key && onInterim && ((answer: Uint8Array) => onInterim({ key, answer }));
    const answer = job.solve(hear, keep);
    signal?.throwIfAborted();
    onStage?.({
      stage: "solve",
      bytes: answer.length,
      seconds: (performance.now() - began) / 1000,
    });
    return answer;
  }

  async #conclude(answer: Uint8Array, check: () => Step): Promise<Report> {
    const { onStage } = this.#options;
    onStage?.({ stage: "check" });
    const step = this.#courier ? blamingTheServer(check) : check();
    const report = step.report as Report;
    const next = step.intoNextTrip();
    if (next) return this.#travel(next);
    onStage?.({ stage: "unmask", seconds: report.seconds.unmask, bytes: answer.length });
    onStage?.({ stage: "check", seconds: report.seconds.check, bytes: this.#model.bytes });
    return report;
  }
}

function blamingTheServer<T>(use: () => T): T {
  try {
    return use();
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) throw error;
    const message = `the answer cannot be used: ${(error as Error).message}`;
    throw new ServerError(message, 200, "unusable");
  }
}
