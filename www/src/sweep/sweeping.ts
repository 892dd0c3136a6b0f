// A sweep: the model solved at each of a parameter's values, as separate jobs.

import { signal } from "@preact/signals";
import type { Report } from "veilopt";
import { Background } from "../background/background.ts";
import type { Fault } from "../background/outcome.ts";
import { chooseDestination } from "../state/destination.ts";
import { tripSettings } from "../state/settings.ts";
import { input } from "../state/work.ts";

export interface Point extends Pick<Report, "status" | "objective"> {
  value: number;
}

interface Sweeping {
  parameter: string;
  objective: string;
  count: number;
  points: Point[];
  fault?: Fault;
  /** Present while it runs. */
  stop?: () => void;
}

export const sweeping = signal<Sweeping | undefined>();

export async function sweep(parameter: string, objective: string, values: number[]): Promise<void> {
  const model = input.value;
  const { value: where, fault } = await chooseDestination();
  if (sweeping.value?.stop || !(where ?? fault)) return;
  let now: Sweeping = { parameter, objective, count: values.length, points: [], fault };
  if (where) {
    const background = new Background();
    const trip = tripSettings(where);
    const stop = () => background.cancel(where === "server");
    for (const value of values) {
      sweeping.value = { ...now, stop };
      const varied = { ...model, parameters: { [parameter]: value } };
      const point = await background.run((tasks) => tasks.solvePoint(varied, trip));
      if (point.fault) {
        now = { ...now, fault: point.fault };
        break;
      }
      now = { ...now, points: [...now.points, { value, ...point.value }] };
    }
    stop();
  }
  sweeping.value = now;
}
