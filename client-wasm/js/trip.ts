// One model's trip: key, mask, solve, unmask, check. The rules are the Rust client's; this adds the
// waiting, and tells the caller of each stage.

import type { Encryption, Model, Step, Trip } from "../wasm/client.js";
import type { Access } from "./connection.ts";
import { ServerError } from "./errors.ts";
import { type Client, loadSolver } from "./modules.ts";
import { encryptedJob, Meter, plainJob } from "./parts.ts";
import { withModel } from "./read.ts";
import { inUnits, type SearchUnits, unsealed } from "./search.ts";
import { type JobName, newUploadKey, Server } from "./server.ts";
import type { Input, MaskOptions, Progress, Report, SolveOptions, Stage } from "./types.ts";

/** What is needed, with the model, to collect a job's answer later. */
export interface Ticket {
  id: string;
  key: Uint8Array;
  largestAnswer: number;
  /** Decrypts the answer, if the job was encrypted. */
  secret?: Uint8Array;
  searchUnits?: SearchUnits;
}

/** What a search on this device would answer if it were stopped now, with the key to unmask it. */
export interface Interim {
  key: Uint8Array;
  answer: Uint8Array;
}

/** A caller that keeps a record of each job, and takes on erasing them all. */
export interface Keeper {
  /** Nothing of a job is sent until this has returned. */
  onUpload(key: string): Promise<void>;
  onTicket(ticket: Ticket): Promise<void>;
}

export interface Options extends SolveOptions, Access {
  keeper?: Keeper;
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
    const journey = new Journey(client, model, options);
    const report = await (ticket ? journey.resume(ticket) : journey.begin());
    report.seconds.read = cost.seconds;
    return report;
  });
}

export function maskModel(model: Model, options: MaskOptions): Trip {
  const { mask, tolerance, timeLimit, starts, gap, proof, search, seed } = options;
  return model.begin({ mask, tolerance, timeLimit, starts, gap, proof, search, seed });
}

export class Journey {
  readonly #client: Client;
  readonly #model: Model;
  readonly #options: Options;
  readonly #server: Server | undefined;

  constructor(client: Client, model: Model, options: Options) {
    this.#client = client;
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

  async resume(ticket: Ticket): Promise<Report> {
    if (!this.#server) throw new TypeError("a ticket needs the server that holds its job");
    const answer = await this.#receive(this.#server, ticket);
    return this.#conclude(answer, () => this.#model.resume(ticket.key, answer));
  }

  async #travel(trip: Trip): Promise<Report> {
    const solving = this.#server ? this.#outsource(trip, this.#server) : this.#solveHere(trip);
    const answer = await solving.catch((error: unknown) => {
      trip.free();
      throw error;
    });
    return this.#conclude(answer, () => trip.finish(answer, this.#server !== undefined));
  }

  async #outsource(trip: Trip, server: Server): Promise<Uint8Array> {
    // Masking does not yield, so a wish to stop may be waiting in the event queue.
    await new Promise((resolve) => setTimeout(resolve));
    const encryption = await this.#encryption(server);
    const { largestAnswer } = trip;
    const secret = encryption?.secret();
    const id = await this.#send(server, trip, encryption).finally(() => encryption?.free());
    const ticket = { id, key: trip.key(), largestAnswer, secret, searchUnits: searchUnitsOf(trip) };
    await this.#options.keeper?.onTicket(ticket);
    return this.#receive(server, ticket);
  }

  async #encryption(server: Server): Promise<Encryption | undefined> {
    const { solverKey } = this.#options;
    // A private key that was given by mistake must not reach the server.
    const pinned = solverKey === undefined ? undefined : this.#client.solverKey(solverKey);
    const key = await server.solverKey(pinned);
    if (key === undefined) return undefined;
    return blamingTheServer("the server's public key", () => new this.#client.Encryption(key));
  }

  async #send(server: Server, trip: Trip, encryption: Encryption | undefined): Promise<string> {
    const { onStage, keeper } = this.#options;
    const [upload, meter, encrypted] = [newUploadKey(), new Meter(), encryption !== undefined];
    await keeper?.onUpload(upload);
    onStage?.({ stage: "upload", encrypted });
    const began = performance.now();
    const job = () => meter.measure(encryption ? encryptedJob(trip, encryption) : plainJob(trip));
    const id = await server.submit(upload, job).catch(async (error: unknown) => {
      await this.#erase({ upload });
      throw error;
    });
    // The rows are masked and encrypted as they are sent; what is left of the time is the upload's.
    const seconds = (performance.now() - began) / 1000 - meter.seconds;
    onStage?.({ stage: "mask", seconds: trip.maskSeconds + meter.seconds, bytes: meter.bytes });
    onStage?.({ stage: "upload", seconds, bytes: meter.bytes, encrypted });
    return id;
  }

  async #receive(server: Server, ticket: Ticket): Promise<Uint8Array> {
    const { id, largestAnswer, secret, searchUnits } = ticket;
    const solved = this.#timed("solve");
    const largest = secret ? this.#client.encryptedAnswerBytes(largestAnswer) : largestAnswer;
    try {
      await server.wait(id, (progress, sealed) => {
        if (sealed && secret) {
          progress = unsealed(progress, sealed, (bytes) =>
            this.#client.decryptAnswer(secret, bytes),
          );
        }
        this.#options.onProgress?.(inUnits(progress, searchUnits));
      });
      const answer = await server.answer(id, largest);
      solved(answer.length);
      if (!secret) return answer;
      return blamingTheServer("the answer", () => this.#client.decryptAnswer(secret, answer));
    } finally {
      await this.#erase({ id });
    }
  }

  async #solveHere(trip: Trip): Promise<Uint8Array> {
    const { onInterim, onProgress, onStage, signal } = this.#options;
    const solver = await loadSolver();
    const job = new solver.Job(() => trip.nextBlock());
    onStage?.({ stage: "mask", seconds: trip.maskSeconds, bytes: trip.jobBytes });
    const solved = this.#timed("solve");
    const units = searchUnitsOf(trip);
    const hear = (progress: Progress) => {
      onProgress?.(inUnits(progress, units));
      signal?.throwIfAborted();
    };
    const key = units && trip.key();
    const keep = key && onInterim && ((answer: Uint8Array) => onInterim({ key, answer }));
    const answer = job.solve(hear, keep);
    signal?.throwIfAborted();
    solved(answer.length);
    return answer;
  }

  async #conclude(answer: Uint8Array, check: () => Step): Promise<Report> {
    const { onStage } = this.#options;
    onStage?.({ stage: "check" });
    const step = this.#server ? blamingTheServer("the answer", check) : check();
    const report = step.report as Report;
    const next = step.intoNextTrip();
    if (next) return this.#travel(next);
    onStage?.({ stage: "unmask", seconds: report.seconds.unmask, bytes: answer.length });
    onStage?.({ stage: "check", seconds: report.seconds.check, bytes: this.#model.bytes });
    return report;
  }

  async #erase(job: JobName): Promise<void> {
    if (!this.#options.keeper) await this.#server?.erase(job);
  }

  /** Announces a stage, and returns the function that ends it. */
  #timed(stage: Stage): (bytes: number) => void {
    const { onStage } = this.#options;
    onStage?.({ stage });
    const began = performance.now();
    return (bytes) => onStage?.({ stage, bytes, seconds: (performance.now() - began) / 1000 });
  }
}

function searchUnitsOf(trip: Trip): SearchUnits | undefined {
  const units = trip.searchUnits();
  return units && Array.from(units);
}

function blamingTheServer<T>(what: string, use: () => T): T {
  try {
    return use();
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) throw error;
    const message = `${what} cannot be used: ${(error as Error).message}`;
    throw new ServerError(message, 200, "unusable");
  }
}
