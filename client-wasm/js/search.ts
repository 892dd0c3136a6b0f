// A search's progress in the model's own units.

import type { Trip } from "../wasm/client.js";
import type { Progress } from "./types.ts";

/** The factor from the job's objective to the model's, and 1 if the model is minimised or −1. */
export type SearchUnits = number[];

/** The solver gives the best plan's objective, and its distance from the bound as `optimality`. */
export function inUnits(progress: Progress, units: SearchUnits | undefined): Progress {
  if (!units) return progress;
  const [factor = NaN, sign = NaN] = units;
  const best = factor * (progress.objective ?? NaN);
  const bound = best - sign * Math.abs(factor) * (progress.optimality ?? NaN);
  const known = (value: number) => (Number.isFinite(value) ? value : null);
  return { ...progress, search: { best: known(best), bound: known(bound) } };
}

export function searchUnitsOf(trip: Trip): SearchUnits | undefined {
  const units = trip.searchUnits();
  return units && Array.from(units);
}
