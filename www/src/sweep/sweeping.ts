// A sweep: the model solved at each of a parameter's values, as separate jobs.

import { effect, signal } from "@preact/signals";
import type { Input, Report } from "veilopt";
import type { Link } from "veilopt/internal";
import { hasPlan } from "../answer/optimality.ts";
import type { Fault } from "../background/outcome.ts";
import type { TripSettings } from "../background/worker.ts";
import { automatically, type Leg } from "../state/automatic.ts";
import { agree, currentPlan } from "../state/consent.ts";
import type { Draft } from "../state/draft.ts";
import { type Controls, Errand } from "../state/errand.ts";
import { choicesOf, tripSettings } from "../state/settings.ts";
import { draft } from "../state/work.ts";
import type { Choices } from "../storage/records.ts";

export interface Point {
  value: number;
  status: string;
  /** The best feasible point that was found, if any was. Its report is kept without the tables. */
  plan?: { report: Report; values: Map<string, number> };
  /** What the status leaves unsaid. */
  cause?: string;
}

export interface Sweeping extends Controls {
  draft: Draft;
  input: Input;
  choices: Choices;
  parameter: string;
  objective: string;
  count: number;
  points: Point[];
  /** Those of any point's report. */
  warnings: string[];
  server?: string;
  /** Why it is there, if the user left that to the page. */
  reason?: string;
  link?: Link;
  isSeekingLeaks?: boolean;
  fault?: Fault;
}

export const sweeping = signal<Sweeping | undefined>();

// Opening another model closes the sweep.
effect(() => {
  if (!sweeping.value || sweeping.value.draft === draft.value) return;
  sweeping.value.stop?.();
  sweeping.value = undefined;
});

/** The status of a point whose fault is its own, so that the next may fare better. */
function statusOf(fault: Fault): string | undefined {
  if (fault.kind === "model") return "not allowed";
  const isJobs = fault.kind === "server" && ["time-limit", "failed"].includes(fault.reason);
  return isJobs ? "failed" : undefined;
}

function pointOf(value: number, report: Report): Point {
  const { status, certified, message, variables } = report;
  if (!hasPlan(report)) return { value, status, cause: certified ? undefined : message };
  const values = new Map(variables.map(({ name, value }) => [name, value]));
  return { value, status, plan: { report: { ...report, variables: [], constraints: [] }, values } };
}

export async function sweep(parameter: string, objective: string, values: number[]): Promise<void> {
  const [asked, earlier] = [currentPlan(), sweeping.value];
  if (earlier?.stop) return;
  let now: Sweeping = {
    ...{ draft: asked.draft, input: asked.input, choices: choicesOf(asked.settings) },
    ...{ parameter, objective, count: values.length, points: [], warnings: [] },
  };
  const show = (change: Partial<Sweeping>) => {
    now = { ...now, ...change };
    if (now.draft === draft.value) sweeping.value = now;
  };
  const { value: plan, fault } = await agree(asked, (controls) =>
    show({ ...controls, isSeekingLeaks: true }),
  );
  if (!plan) {
    if (now.draft === draft.value)
      sweeping.value = fault ? { ...now, stop: undefined, fault } : earlier;
    return;
  }

  /** Solves the points that are left in one place. Under Automatic, two may work for a moment. */
  const proceed = async (trip: TripSettings, leg?: Leg) => {
    const errand = new Errand(trip);
    const showPlace = (link?: Link) => {
      if (leg?.isShown === false) return;
      const { server } = trip;
      show({ ...errand.controls, isSeekingLeaks: false, server, link, reason: leg?.reason });
    };
    leg?.begin(errand, showPlace);
    const listener = errand.listener((news) =>
      "link" in news ? showPlace(news.link) : leg?.hear(news),
    );
    showPlace();
    let halt: Fault | undefined;
    for (const [index, value] of values.entries()) {
      if (index < now.points.length) continue;
      const varied = { ...plan.input, parameters: { [parameter]: value } };
      const { value: report, fault } = await errand.run((tasks) =>
        tasks.solvePoint(varied, trip, listener),
      );
      const status = fault ? statusOf(fault) : report.status;
      if (!status) {
        halt = fault;
        break;
      }
      if (index < now.points.length) continue;
      const point = report ? pointOf(value, report) : { value, status, cause: fault.message };
      show({
        points: [...now.points, point],
        warnings: [...new Set([...now.warnings, ...(report?.warnings ?? [])])],
      });
    }
    await leg?.end(halt);
    await errand.finish(halt);
    return { fault: halt, reason: leg?.reason };
  };

  // Each point has the whole time limit, wherever it is solved.
  const timeLimit = plan.settings.timeLimit ?? undefined;
  show({ stop: () => undefined });
  const ending = await (plan.settings.where === "auto"
    ? automatically(plan, (leg) => proceed({ ...leg.trip, timeLimit }, leg))
    : proceed(tripSettings(plan.settings)));
  show({ ...ending, stop: undefined });
}
