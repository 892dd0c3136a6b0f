// Whether an answer is the best possible, or how far from it at most, and over which box.

import type { Report } from "veilopt";
import { formatNumber } from "../format.ts";

const MOST_NAMED = 3;

/** To two digits. An upper limit stays one. */
function roundedUp(value: number): string {
  const unit = 10 ** (Math.floor(Math.log10(value)) - 1);
  return formatNumber(Math.ceil(Number((value / unit).toPrecision(12))) * unit, 2);
}

/** Such as "12 (1.3%)". A share of an objective near 0 would mean nothing. */
export function distanceToBound({ objective, bound }: Report): string | undefined {
  if (objective === null || bound === null) return undefined;
  const distance = Math.abs(objective - bound);
  if (distance === 0) return "0";
  const share = distance / Math.abs(objective);
  return roundedUp(distance) + (share < 1 ? ` (${roundedUp(100 * share)}%)` : "");
}

export const hasPlan = ({ status, check }: Report) =>
  check.feasible && ["solved", "limit", "failed"].includes(status);

/** The box that the report's proof covers, if it does not cover every point. */
export const boxOf = ({ within }: Report) => (within?.length ? within : undefined);

export function howNear(report: Report): string | undefined {
  if (!hasPlan(report)) return undefined;
  const [distance, where] = [distanceToBound(report), boxOf(report) ? " in the box" : ""];
  if (report.claim === "global") {
    const isExact = !distance || (report.gap ?? 0) <= report.check.tolerance;
    return isExact ? undefined : `Nothing${where} can beat it by more than ${distance}.`;
  }
  if (!distance) return "How far it is from the best possible is not known.";
  const finding = `it is at most ${distance} from the best possible${where}`;
  const reason = `nothing is better than ${formatNumber(report.bound, 9)}`;
  return report.bound_checked
    ? `This device proved that ${finding}: ${reason}.`
    : `The solver says that ${finding}: ${reason}. This device has not proved that.`;
}

export function whichBox(report: Report): string | undefined {
  const box = boxOf(report);
  if (!box) return undefined;
  const end = (value: number | null, none: string) => (value === null ? none : formatNumber(value));
  const sides = box
    .slice(0, MOST_NAMED)
    .map(({ name, lower, upper }) => `\`${name}\` from ${end(lower, "-∞")} to ${end(upper, "∞")}`);
  const more = box.length > MOST_NAMED ? `, and ${box.length - MOST_NAMED} more` : "";
  return `The proof covers this box, and nothing beyond: ${sides.join(", ")}${more}.`;
}
