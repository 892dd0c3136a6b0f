// A sweep: the model solved at each of a parameter's values, as separate jobs.

import { effect, signal } from "@preact/signals";
import type { Input, Report } from "veilopt";
import type { Link } from "veilopt/internal";
import { hasPlan } from "../answer/optimality.ts";
import type { Fault } from "../background/outcome.ts";
import type { TripSettings } from "../background/worker.ts";
import { isUnavailable, reasonToReturn, Trial } from "../state/automatic.ts";
import { agree, currentPlan, type Plan } from "../state/consent.ts";
import type { Draft } from "../state/draft.ts";
import { type Controls, Errand } from "../state/errand.ts";
import { choicesOf, deviceSettings, tripSettings } from "../state/settings.ts";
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

  /** Solves the points that are left in one place. Returns whether they should move on. */
  const proceed = async (trip: TripSettings, trying?: Plan) => {
    const errand = new Errand(trip);
    const explain = () => show({ reason: trial?.reason ?? now.reason });
    const trial: Trial | undefined = trying && new Trial(trying, errand, explain);
    const listener = errand.listener((news) => ("link" in news ? show(news) : trial?.hear(news)));
    show({ ...errand.controls, isSeekingLeaks: false, server: trip.server, fault: undefined });
    let halt: Fault | undefined;
    for (const value of values.slice(now.points.length)) {
      const varied = { ...plan.input, parameters: { [parameter]: value } };
      const { value: report, fault } = await errand.run((tasks) =>
        tasks.solvePoint(varied, trip, listener),
      );
      const status = fault ? statusOf(fault) : report.status;
      if (!status) {
        halt = fault;
        break;
      }
      const point = report ? pointOf(value, report) : { value, status, cause: fault.message };
      show({
        points: [...now.points, point],
        warnings: [...new Set([...now.warnings, ...(report?.warnings ?? [])])],
      });
    }
    const moves = await trial?.movesAfter(halt);
    await errand.finish(halt);
    explain();
    if (!moves) show({ fault: halt });
    return moves;
  };

  const [here, there] = [deviceSettings(plan.settings), tripSettings(plan.settings)];
  const isAutomatic = plan.settings.where === "auto";
  if (!isAutomatic || (await proceed(here, plan))) await proceed(there);
  if (isAutomatic && isUnavailable(now.fault)) {
    show({ reason: reasonToReturn(now.fault) });
    await proceed(here);
  }
  show({ stop: undefined });
}
