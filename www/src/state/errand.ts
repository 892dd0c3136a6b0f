// Work in flight: a solve, a sweep or a lane of the race. Whatever reaches a server goes through
// here, so all of it stops when the user's choice changes, and none of it leaves a job behind.

import { effect, type ReadonlySignal, signal } from "@preact/signals";
import { proxy } from "comlink";
import type { Sent } from "veilopt";
import { type Interim, loadClient, stopJob, type Ticket } from "veilopt/internal";
import { Background, type Task } from "../background/background.ts";
import type { Fault, Outcome } from "../background/outcome.ts";
import type { Listener, News, TripSettings } from "../background/worker.ts";
import { jobs, transact } from "../storage/database.ts";
import type { Journey } from "../storage/records.ts";
import { thisTab } from "../storage/tabs.ts";
import type { Transaction } from "../storage/transaction.ts";
import { isErased, release } from "./jobs.ts";
import { diagnose } from "./network.ts";
import { changeServer, knownServer } from "./servers.ts";
import { credentialsFor, serverAddress, settings } from "./settings.ts";

/** For an errand whose answer can be collected after its tab has closed. */
export interface Lasting {
  model: string;
  journey: () => Journey;
}

/** What a view needs of work for as long as it runs. */
export interface Controls {
  stop?: () => void;
  reading?: ReadonlySignal<string>;
}

export class Errand {
  readonly #background = new Background();
  readonly #trip: TripSettings;
  readonly #lasting: Lasting | undefined;
  readonly #maySend = signal(false);
  /** The job that is on its way, and the one that the server has accepted. */
  #uploading: string | undefined;
  #accepted: string | undefined;
  /** Those of the two that are on record, where another tab may cancel them. */
  readonly #watched = signal<string[]>([]);
  readonly #unwatch: () => void;
  /** The job's id on its server, or else the best that a search here has found. */
  #id: string | undefined;
  #interim: Interim | undefined;
  /** What has been sent, and the records of its jobs. */
  #sent: Sent | undefined;
  readonly #keys = new Set<string>();
  #isKeeping = false;
  #isStopped = false;
  #isCancelled = false;

  constructor(trip: TripSettings, lasting?: Lasting) {
    this.#trip = trip;
    this.#lasting = lasting;
    this.#unwatch = effect(() => {
      const objection = this.#objection();
      if (objection) this.#stop(objection);
    });
  }

  #objection(): string | undefined {
    const isWanted = (key: string) => (jobs.value.get(key)?.state ?? "unwanted") !== "unwanted";
    if (!this.#watched.value.every(isWanted)) return "the job was cancelled in another tab";
    if (!this.#maySend.value || this.#trip.server === undefined) return undefined;
    const { where, mask } = settings.value;
    if (where === "device") return "you chose this device, so nothing more is sent";
    const { server, solverKey } = this.#trip;
    const isAsChosen =
      server === serverAddress.value &&
      solverKey === credentialsFor(server).solverKey &&
      this.#trip.mask === mask;
    return isAsChosen ? undefined : "the settings were changed, so nothing more is sent";
  }

  get controls(): Controls {
    return { stop: () => this.cancel(), reading: this.#background.reading };
  }

  /** Takes up a job that was sent earlier. */
  async follow(key: string, { id, sent }: Ticket): Promise<void> {
    [this.#accepted, this.#id, this.#sent] = [key, id, sent];
    this.#keys.add(key);
    await transact(async (records) => {
      const isThere = await records.get(`ticket/${key}`);
      if (isThere) await records.amend(`job/${key}`, { owner: thisTab, state: "followed" });
    });
    this.#watched.value = [key];
  }

  /** Runs a task in the errand's worker. It is cut off if it may no longer send. */
  async run<T>(task: Task<T>): Promise<Outcome<T>> {
    this.#maySend.value = !(this.#lasting && this.#accepted);
    const { value, fault } = await this.#background.run(task);
    return fault ? { fault: await diagnose(fault, this.#trip.server) } : { value };
  }

  /** What a trip in the worker tells its events to. */
  listener(onNews?: (news: News) => void): Listener {
    return proxy<Listener>(async (event) => {
      if (this.#isStopped) return;
      if ("solverKey" in event) this.#remember(event.solverKey);
      else if ("sent" in event) this.#sent = event.sent;
      else if ("upload" in event) await this.#announce(event.upload);
      else if ("ticket" in event) await this.#accept(event.ticket);
      else if ("interim" in event) this.#interim = event.interim;
      else onNews?.(event);
    });
  }

  /** Another tab, or an earlier point of a sweep, may have met the server since this began. */
  #remember(solverKey: string): void {
    const { server = "", solverKey: pinned } = this.#trip;
    const known = knownServer(server).solverKey;
    if (!known) changeServer(server, { solverKey });
    else if (known !== solverKey && !pinned)
      this.#stop("the server’s key has changed, so nothing more is sent");
  }

  async #announce(upload: string): Promise<void> {
    this.#maySend.value = true;
    // A page that is closing has no time to load the module that erases.
    await loadClient().catch(() => undefined);
    if (this.#isStopped) return;
    const { server = "", token = "" } = this.#trip;
    const job = { server, token, upload, owner: thisTab, model: this.#lasting?.model };
    // Work goes on after a failed upload only if the server turned that job down.
    const refused = this.#uploading;
    [this.#uploading, this.#watched.value] = [upload, []];
    this.#keys.add(upload);
    await transact((records) => {
      if (refused) records.delete(`job/${refused}`);
      records.put(`job/${upload}`, { ...job, state: "passing" });
    });
    this.#watched.value = [upload];
  }

  /** The job takes the place of the one before it: a sweep's last point, or a first attempt. */
  async #accept(ticket: Ticket): Promise<void> {
    const [key = "", earlier, lasting] = [this.#uploading, this.#accepted, this.#lasting];
    [this.#accepted, this.#uploading] = [key, undefined];
    this.#id = ticket.id;
    this.#maySend.value = !lasting;
    await transact(async (records) => {
      if (earlier) await release(records, earlier);
      await records.amend(`job/${key}`, { id: ticket.id });
      if (!lasting || (await records.get(`job/${key}`))?.state !== "passing") return;
      await records.amend(`job/${key}`, { state: "followed" });
      records.put(`ticket/${key}`, { ...lasting.journey(), ticket });
    });
  }

  /** What was sent. After `finish`, it waits to hear whether the server has erased it. */
  async receipt(): Promise<Sent | undefined> {
    if (!this.#sent) return undefined;
    const erasures = await Promise.all([...this.#keys].map(isErased));
    return { ...this.#sent, erased: erasures.every(Boolean) };
  }

  get isStopped(): boolean {
    return this.#isStopped;
  }

  get isKeeping(): boolean {
    return this.#isKeeping;
  }

  /** The plan with which a search on this device was stopped. It is yet to be checked. */
  get kept(): Interim | undefined {
    return this.#isKeeping && !this.#isCancelled ? this.#interim : undefined;
  }

  /** Ends a search with its best plan so far. */
  async keepTheBest(): Promise<void> {
    const { server, token } = this.#trip;
    if (this.#isKeeping) return;
    this.#isKeeping = true;
    // WebAssembly hears no message while it runs, so its worker is ended.
    if (server === undefined) return this.#stop();
    if (this.#id) await stopJob(server, token, this.#id);
  }

  /** Stops at once, with any request that is under way, and gives up the answer. */
  cancel(): void {
    this.#isCancelled = true;
    this.#stop();
  }

  #stop(why?: string): void {
    this.#isStopped = true;
    this.#background.end(why);
  }

  /**
   * Every errand ends here. The server is to erase its jobs, all but one whose answer may yet be
   * collected. `save` shares the transaction, so that no key is gone before its answer is stored.
   */
  finish(fault: Fault | undefined, save?: (records: Transaction) => Promise<void>) {
    this.#stop();
    this.#unwatch();
    const [uploading, accepted] = [this.#uploading, this.#accepted];
    const isRefused = fault?.kind === "server" && [401, 403, 404, 405].includes(fault.status ?? 0);
    const isOver =
      !fault ||
      this.#isCancelled ||
      (fault.kind === "server" && ["lost", "time-limit", "failed"].includes(fault.reason));
    return transact(async (records) => {
      await save?.(records);
      // A server that refuses the token or the route has stored nothing, and would refuse to erase it too.
      if (uploading && isRefused) records.delete(`job/${uploading}`);
      else if (uploading) await release(records, uploading);
      if (!accepted) return;
      const isCollectable = !isOver && (await records.get(`ticket/${accepted}`));
      if (isCollectable) await records.amend(`job/${accepted}`, { state: "waiting" });
      else await release(records, accepted);
    });
  }
}
