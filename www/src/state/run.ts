// The latest press of Solve, from its start to its answer, across closings of the tab.

import { signal } from "@preact/signals";
import { proxy } from "comlink";
import type { Progress, Report } from "veilopt";
import { Server, type Ticket } from "veilopt/internal";
import { Background } from "../background/background.ts";
import type { Fault, Outcome } from "../background/outcome.ts";
import type { TripEvent, TripSettings } from "../background/worker.ts";
import { chooseDestination } from "./destination.ts";
import { serverAddress, settings, tripSettings } from "./settings.ts";
import { forget, type Journey, load, save } from "./store.ts";
import { input } from "./work.ts";

export interface Run extends Journey {
  /** Absent while it runs. */
  outcome?: Outcome<Report>;
  /** Present while a server holds a job whose answer can still be collected. */
  ticket?: Ticket;
}

/** More points than this add nothing to a plot. */
const MOST_PROGRESS = 2000;

export const run = signal<Run | undefined>();
/** True from the press of Solve, which is before the run begins if a warning may be due. */
export const isBusy = signal(false);
let background: Background | undefined;

export async function solve(): Promise<void> {
  if (isBusy.value) return;
  isBusy.value = true;
  const journey = { input: input.value, stages: {}, progress: [] };
  const { value: where, fault } = await chooseDestination();
  if (where || fault) await discardJob();
  if (where) {
    const trip = tripSettings(where);
    await follow({ ...journey, server: trip.server ?? null }, trip);
  } else if (fault) {
    run.value = { ...journey, server: null, outcome: { fault } };
  }
  isBusy.value = false;
}

/** Fetches the answer to the job that was sent earlier. */
export async function collect(): Promise<void> {
  const earlier = run.value;
  if (isBusy.value || !earlier?.ticket || !earlier.server) return;
  isBusy.value = true;
  await follow({ ...earlier, progress: [], outcome: undefined }, credentials(earlier.server));
  isBusy.value = false;
}

export function cancel(): void {
  background?.cancel(Boolean(run.value?.server));
}

export async function restoreRun(): Promise<void> {
  const [job, result] = await Promise.all([load("job"), load("result")]);
  if (isBusy.value || run.value) return;
  if (job) {
    run.value = job;
    await collect();
  } else if (result) {
    const { report, ...journey } = result;
    run.value = { ...journey, outcome: { value: report } };
  }
}

/** Forgets the job's key, and asks the server to erase the job. */
export async function discardJob(): Promise<{ erased: Promise<unknown> }> {
  const { ticket, server } = run.value ?? {};
  if (!run.value || !ticket || !server) return { erased: Promise.resolve() };
  run.value = { ...run.value, ticket: undefined };
  await forget("job");
  return { erased: new Server(server, credentials(server)).erase(ticket.id) };
}

/** A token is shown only to the server that it is set for. */
function credentials(server: string): TripSettings {
  return { server, token: server === serverAddress.value ? settings.value.token : undefined };
}

async function follow(begun: Run, trip: TripSettings): Promise<void> {
  const worker = (background = new Background());
  let now = (run.value = begun);
  const hear = async (event: TripEvent) => {
    if (background !== worker) return;
    run.value = now = advance(now, event);
    if ("ticket" in event) await save("job", { ...journeyOf(now), ticket: event.ticket });
  };
  const outcome = await worker.run((tasks) =>
    tasks.solve(begun.input, trip, proxy(hear), begun.ticket),
  );
  background = undefined;
  if (outcome.fault?.kind !== "cancelled") worker.end();

  // The answer is saved before its key is forgotten, so that closing the tab now loses neither.
  if (outcome.value) await save("result", { ...journeyOf(now), report: outcome.value });
  if (!outcome.fault || !mayPass(outcome.fault)) await discardJob();
  run.value = { ...run.value, outcome };
}

/** Whether a job may still be there to collect. */
function mayPass(fault: Fault): boolean {
  if (fault.kind === "device") return true;
  return fault.kind === "server" && fault.status !== 200 && fault.status !== 404;
}

function journeyOf({ input, server, stages, progress }: Run): Journey {
  return { input, server, stages, progress };
}

function advance(now: Run, event: TripEvent): Run {
  if ("ticket" in event) return { ...now, ticket: event.ticket };
  if ("progress" in event) return { ...now, progress: extend(now.progress, event.progress) };
  return { ...now, stages: { ...now.stages, [event.stage.stage]: event.stage } };
}

function extend(known: Progress[], more: Progress[]): Progress[] {
  let points = [...known];
  for (const point of more) {
    // A second job, or a reconnection that replays events, begins its count again.
    while ((points.at(-1)?.iteration ?? -1) >= point.iteration) points.pop();
    points.push(point);
  }
  while (points.length > MOST_PROGRESS) points = points.filter((_, index) => index % 2 === 0);
  return points;
}
