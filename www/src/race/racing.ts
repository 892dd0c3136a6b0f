// The race: one instance of the paper's benchmark, solved here and outsourced at the same time.

import { signal } from "@preact/signals";
import { proxy } from "comlink";
import type { Report } from "veilopt";
import { Background } from "../background/background.ts";
import type { Outcome } from "../background/outcome.ts";
import type { TripEvent, TripSettings } from "../background/worker.ts";
import { tripSettings } from "../state/settings.ts";
import type { Journey } from "../state/store.ts";

export interface Finish extends Pick<Report, "status" | "objective"> {
  planted: number;
  memoryBytes: number;
}

export interface Lane {
  stages: Journey["stages"];
  /** From `performance.now()`. Generating the instance is not part of the race. */
  began?: number;
  ended?: number;
  outcome?: Outcome<Finish>;
}

export const here = signal<Lane | undefined>();
export const outsourced = signal<Lane | undefined>();
/** Present while a race runs. */
export const stopRace = signal<(() => void) | undefined>();

export async function race(n: number): Promise<void> {
  const runners = [
    { lane: here, trip: { ...tripSettings("device"), mask: "none" } satisfies TripSettings },
    { lane: outsourced, trip: tripSettings("server") },
  ].map((runner) => ({ ...runner, background: new Background() }));
  const stop = ({ background, lane }: (typeof runners)[number]) =>
    background.cancel(lane === outsourced);
  stopRace.value = () => runners.forEach(stop);

  const prepared = await Promise.all(
    runners.map(({ lane, background }) => {
      lane.value = { stages: {} };
      return background.run((tasks) => tasks.prepareBenchmark(n, lane === here));
    }),
  );
  await Promise.all(
    runners.map(async (runner, index) => {
      const { lane, trip, background } = runner;
      const fault = prepared[index]?.fault;
      let now: Lane = (lane.value = { stages: {}, began: fault ? undefined : performance.now() });
      const hear = (event: TripEvent) => {
        if (!("stage" in event) || now.outcome) return;
        lane.value = now = { ...now, stages: { ...now.stages, [event.stage.stage]: event.stage } };
      };
      const outcome = fault
        ? { fault }
        : await background.run((tasks) => tasks.runBenchmark(trip, proxy(hear)));
      lane.value = now = { ...now, outcome, ended: performance.now() };
      stop(runner);
    }),
  );
  stopRace.value = undefined;
}
