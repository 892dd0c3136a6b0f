// Each model's latest press of Solve, from its start to its answer, across closings of the tab.

import { batch, computed, signal } from "@preact/signals";
import type { Progress } from "veilopt";
import type { Link, Ticket } from "veilopt/internal";
import { once } from "../background/background.ts";
import type { Fault } from "../background/outcome.ts";
import type { News, TripSettings } from "../background/worker.ts";
import { entries, jobs, transact } from "../storage/database.ts";
import type { Answer, Journey } from "../storage/records.ts";
import { asStopped, followSavedAnswers, lastAnswer, saveAnswer, setAnswer } from "./answers.ts";
import { automatically, type Leg } from "./automatic.ts";
import { agree, currentPlan, type Plan } from "./consent.ts";
import { type Controls, Errand } from "./errand.ts";
import { saveForm } from "./form.ts";
import { attendToJobs, tokenOf } from "./jobs.ts";
import { knownServer } from "./servers.ts";
import { choicesOf, credentialsFor, settings, tripSettings } from "./settings.ts";
import { draft, isFormChanged, modelId, whyOld } from "./work.ts";

export interface Run extends Journey, Controls {
  isSavingForm?: boolean;
  isSeekingLeaks?: boolean;
  /** Present while a search has a plan. */
  keepTheBest?: () => void;
  isStopping?: boolean;
  link?: Link;
  /** Why it ended without an answer. */
  fault?: Fault;
}

type Ending = Run & { answer?: Answer };

/** More points than this add nothing to a plot. */
const MOST_PROGRESS = 2000;

/** By model: a solve that is under way, or that gave no answer. */
export const runs = signal(new Map<string, Run>());

/** A fault is of no more interest once its input has changed, or there is a later answer. */
export const shownRun = computed(() => {
  const run = runs.value.get(modelId.value);
  const isPast = run?.fault && (whyOld(run) || run.began < (lastAnswer.value?.began ?? 0));
  return isPast ? undefined : run;
});

/** The last answer makes way only while a solve is under way. */
export const shownAnswer = computed(() =>
  shownRun.value && !shownRun.value.fault ? undefined : lastAnswer.value,
);

const isRunning = (model: string) => runs.value.get(model)?.stop !== undefined;

function setRun(model: string, run: Run | undefined): void {
  const changed = new Map(runs.value);
  if (run) changed.set(model, run);
  else changed.delete(model);
  runs.value = changed;
}

function endRun(model: string, { answer, ...run }: Ending): void {
  batch(() => {
    if (answer) setAnswer(model, answer);
    setRun(model, answer ? undefined : run);
  });
}

export function forgetRun(model: string): void {
  runs.value.get(model)?.stop?.();
  setRun(model, undefined);
  setAnswer(model, undefined);
}

/** A solve counts as later than the saved answer, even if the clock has been set back. */
const startTime = (model: string) =>
  Math.max(Date.now(), (entries.value.get(model)?.solved ?? 0) + 1);

function begin({ draft, input, settings }: Plan): Journey {
  const [choices, began] = [choicesOf(settings), startTime(draft.id.value)];
  return { input, choices, server: null, began, stages: {}, progress: [] };
}

/** Whether the solve may go on, with the form's model in the files. */
async function takeForm(model: string): Promise<boolean> {
  const { promise: cancelled, resolve } = Promise.withResolvers<false>();
  setRun(model, { ...begin(currentPlan()), stop: () => resolve(false), isSavingForm: true });
  const isSaved = await Promise.race([saveForm(), cancelled]);
  setRun(model, undefined);
  return isSaved;
}

export async function solve(): Promise<void> {
  if (isRunning(modelId.value)) return;
  if (isFormChanged.value && !(await takeForm(modelId.value))) return;
  draft.value.claimEntry();
  const [model, asked] = [modelId.value, currentPlan()];
  const journey = begin(asked);
  const { value: plan, fault } = await agree(asked, (controls) =>
    setRun(model, { ...journey, ...controls, isSeekingLeaks: true }),
  );
  if (!plan) return setRun(model, fault && { ...journey, fault });
  const go = (trip: TripSettings, leg?: Leg) =>
    travel(model, { ...journey, server: trip.server ?? null }, trip, { leg });
  if (plan.settings.where !== "auto") return endRun(model, await go(tripSettings(plan.settings)));
  setRun(model, { ...journey, stop: () => undefined });
  endRun(model, await automatically(plan, (leg) => go(leg.trip, leg)));
}

/** Fetches the answer to a job that was sent earlier. Unasked, it spares a later solve's answer. */
export async function collect(key: string, isAsked = true): Promise<void> {
  const pending = await transact((records) => records.get(`ticket/${key}`));
  const job = jobs.value.get(key);
  if (!pending || !job?.model || job.state !== "waiting" || isRunning(job.model)) return;
  if (!isAsked && (entries.value.get(job.model)?.solved ?? 0) > pending.began) return;
  const { ticket, ...journey } = pending;
  const { server } = job;
  const { mask } = { ...settings.value, ...journey.choices };
  const knownKey = knownServer(server).solverKey;
  const trip = { server, mask, knownKey, ...credentialsFor(server), token: tokenOf(job) };
  const began = isAsked ? startTime(job.model) : journey.began;
  const sent = { key, ticket };
  endRun(job.model, await travel(job.model, { ...journey, began, progress: [] }, trip, { sent }));
}

/** Shows a trip as it goes, and returns it as it ended. */
async function travel(
  model: string,
  begun: Journey,
  trip: TripSettings,
  { sent, leg }: { sent?: { key: string; ticket: Ticket }; leg?: Leg } = {},
): Promise<Ending> {
  let [journey, link]: [Journey, Link?] = [begun];
  const errand = new Errand(trip, { model, journey: () => journey });
  const keep = () => (void errand.keepTheBest(), show());
  const show = () => {
    journey = { ...journey, reason: leg?.reason ?? journey.reason };
    if (leg?.isShown === false) return;
    const isSearching = journey.stages.solve?.seconds === undefined && !errand.isKeeping;
    const hasPlan = isSearching && Number.isFinite(journey.progress.at(-1)?.search?.best);
    setRun(model, {
      ...journey,
      ...errand.controls,
      link,
      keepTheBest: hasPlan ? keep : undefined,
      isStopping: errand.isKeeping,
    });
  };
  leg?.begin(errand, show);
  const listener = errand.listener((news) => {
    if ("link" in news) link = news.link;
    journey = advance(journey, news);
    leg?.hear(news);
    show();
  });
  show();
  if (sent) await errand.follow(sent.key, sent.ticket);
  let outcome = await errand.run((tasks) => tasks.solve(begun.input, trip, listener, sent?.ticket));
  const { kept } = errand;
  if (kept && outcome.fault) {
    outcome = await once((tasks) => tasks.conclude(begun.input, kept));
    for (const stage of ["solve", "unmask", "check"] as const) {
      journey = advance(journey, { stage: { stage, seconds: outcome.value?.seconds[stage] } });
    }
  }
  const sentInVain = await leg?.end(outcome.fault);
  journey = { ...journey, reason: leg?.reason ?? journey.reason };
  const { value: report, fault } = outcome;
  if (report && journey.reason) report.where_reason = journey.reason;
  if (report && sentInVain) report.sent = sentInVain;
  const answer = report && (errand.isKeeping ? asStopped(journey, report) : { ...journey, report });
  await errand.finish(fault, answer && ((records) => saveAnswer(records, model, answer)));
  if (answer?.report.sent && (await errand.receipt())?.erased) {
    answer.report.sent.erased = true;
    await transact((records) => saveAnswer(records, model, answer));
  }
  return { ...journey, fault, answer };
}

export function restoreRuns(): void {
  void attendToJobs((key) => void collect(key, false));
  followSavedAnswers();
}

function advance(now: Journey, news: News): Journey {
  if ("progress" in news) return { ...now, progress: extend(now.progress, news.progress) };
  if (!("stage" in news)) return now;
  const stages = { ...now.stages, [news.stage.stage]: news.stage };
  // A check that led to one more job is over, though it reports no time.
  if (news.stage.stage === "upload" || news.stage.stage === "solve") delete stages.check;
  return { ...now, stages };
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
