import { useMemo } from "preact/hooks";
import type { Report } from "veilopt";
import { boxOf, distanceToBound } from "../answer/optimality.ts";
import { Plot } from "../charts/Plot.tsx";
import { Figure } from "../controls/Figure.tsx";
import { Prose, Warnings } from "../controls/Prose.tsx";
import { whereAndWhy } from "../state/automatic.ts";
import type { Point, Sweeping } from "./sweeping.ts";

const CLAIMS = {
  global: "the best possible",
  local: "a local optimum",
  stationary: "a stationary point",
  feasible: "feasible, not proved optimal",
};

function claimOf(report: Report): string {
  const claim = CLAIMS[report.claim ?? "feasible"];
  const where = boxOf(report) ? " within a box" : "";
  if (report.claim === "global") return claim + where;
  const distance = report.bound_checked && distanceToBound(report);
  return distance ? `${claim}; at most ${distance} from the best${where}` : claim;
}

const isOptimum = ({ plan }: Point) => (plan?.report.claim ?? "feasible") !== "feasible";

export function Frontier({ parameter, objective, points, warnings, server, reason }: Sweeping) {
  const values = useMemo(() => points.map(({ value }) => value), [points]);
  const series = (label: string, belongs: (point: Point) => boolean) => ({
    label,
    values: points.map((point) => (belongs(point) ? (point.plan?.report.objective ?? null) : null)),
  });
  const unproved = series("not proved optimal", (point) => !isOptimum(point));
  const hasUnproved = unproved.values.some((value) => value !== null);
  return (
    <>
      <Warnings warnings={warnings} />
      {reason && (
        <p class="hint">
          <Prose text={whereAndWhy(server, reason)} />
        </p>
      )}
      <Plot
        description={`The optimal ${objective} against ${parameter}`}
        x={{ label: parameter, values }}
        series={[series(objective, isOptimum), ...(hasUnproved ? [unproved] : [])]}
        height={280}
      />
      <div class="scroller" role="region" aria-label="Points of the sweep" tabIndex={0}>
        <table class="points">
          <thead>
            <tr>
              <th scope="col">{parameter}</th>
              <th scope="col">Status</th>
              <th scope="col" class="number">
                {objective}
              </th>
              <th scope="col">Claim</th>
            </tr>
          </thead>
          <tbody>
            {points.map((point) => (
              <tr key={point.value}>
                <th scope="row">
                  <Figure value={point.value} digits={9} />
                </th>
                <td class={point.status === "solved" ? "" : "warn"}>
                  {point.status}
                  {point.cause && (
                    <small>
                      <Prose text={point.cause} />
                    </small>
                  )}
                </td>
                <td class="number">
                  <Figure value={point.plan?.report.objective ?? null} digits={9} />
                </td>
                <td class="claim">{point.plan ? claimOf(point.plan.report) : "–"}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}
