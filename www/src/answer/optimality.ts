// Whether an answer is the best possible, or how far from it at most.

import type { Report } from "veilopt";
import { formatNumber } from "../format.ts";

/** To two digits. An upper limit stays one. */
function roundedUp(value: number): string {
  if (value === 0) return "0";
  const unit = 10 ** (Math.floor(Math.log10(value)) - 1);
  return formatNumber(Math.ceil(Number((value / unit).toPrecision(12))) * unit, 2);
}

/** Such as "12 (1.3%)". A share of an objective near 0 would mean nothing. */
export function distanceToBound({ objective, bound }: Report): string | undefined {
  if (objective === null || bound === null) return undefined;
  const distance = Math.abs(objective - bound);
  const share = distance / Math.abs(objective);
  return roundedUp(distance) + (share < 1 ? ` (${roundedUp(100 * share)}%)` : "");
}

export const hasPlan = ({ status, check }: Report) =>
  check.feasible && ["solved", "limit", "failed"].includes(status);

/** The box that the report's proof covers, if it does not cover every point. */
export const boxOf = ({ within }: Report) => (within?.length ? within : undefined);

/** In the objective's units. The report's message has the share, and names the box. */
export function howNear(report: Report): string | undefined {
  const { objective, bound, claim, gap, check } = report;
  if (!hasPlan(report) || objective === null) return undefined;
  if (claim === "global" && (gap ?? 0) <= check.tolerance) return undefined;
  if (bound === null) return "How far it is from the best possible is not known.";
  const nothing = boxOf(report) ? "nothing in the box" : "nothing";
  const distance = roundedUp(Math.abs(objective - bound));
  const finding = `${nothing} is better than ${formatNumber(bound, 9)}, which is at most ${distance} away`;
  return report.bound_checked
    ? `This device proved that ${finding}.`
    : `The solver says that ${finding}. This device has not proved that.`;
}
