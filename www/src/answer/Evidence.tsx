// How the solver got there, and what the check on this device found.

import { useMemo } from "preact/hooks";
import type { Progress, Report } from "veilopt";
import { Plot } from "../charts/Plot.tsx";
import { formatCount, formatNumber } from "../format.ts";
import { boxOf } from "./optimality.ts";
import { type Column, ResultTable } from "./ResultTable.tsx";

/** Errors below this are rounding, and zero has no place on a logarithmic axis. */
const PLOT_FLOOR = 1e-16;

const METHODS: Record<string, string> = { grg: "GRG", "interior-point": "Interior point" };

const SIDES: Column<"lower" | "upper">[] = [
  ["lower", "Lower"],
  ["upper", "Upper"],
];

export function Convergence({ progress }: { progress: Progress[] }) {
  return progress.at(-1)?.search ? <Closing progress={progress} /> : <Errors progress={progress} />;
}

function Closing({ progress }: { progress: Progress[] }) {
  const points = useMemo(
    () => progress.filter((at) => Number.isFinite(at.search?.best)),
    [progress],
  );
  const nodes = useMemo(() => points.map(({ iteration }) => iteration), [points]);
  if (points.length < 2) return null;
  const best = { label: "Best plan", values: points.map(({ search }) => search?.best ?? null) };
  const bound = { label: "Bound", values: points.map(({ search }) => search?.bound ?? null) };
  const hasBound = bound.values.some((value) => value !== null);
  return (
    <section>
      <h3>The search</h3>
      <Plot
        description="The objective of the best plan, and its bound, as the search goes on"
        x={{ label: "Nodes", values: nodes, whole: true }}
        series={hasBound ? [best, bound] : [best]}
      />
      <p class="hint">
        The plot is the solver’s own account.{" "}
        {hasBound ? "No plan is better than the bound." : "No bound is known for this model."}
      </p>
    </section>
  );
}

function Errors({ progress }: { progress: Progress[] }) {
  const iterations = useMemo(() => progress.map(({ iteration }) => iteration), [progress]);
  if (progress.filter(({ optimality }) => Number.isFinite(optimality)).length < 2) return null;
  const series = (["optimality", "infeasibility"] as const).map((error) => ({
    label: error === "optimality" ? "Optimality error" : "Infeasibility",
    values: progress.map((at) =>
      Number.isFinite(at[error]) ? Math.max(at[error] ?? 0, PLOT_FLOOR) : null,
    ),
  }));
  return (
    <section>
      <h3>Convergence</h3>
      <Plot
        description="The solver’s infeasibility and optimality error at each iteration"
        x={{ label: "Iteration", values: iterations, whole: true }}
        series={series}
        logarithmic
      />
      <p class="hint">The plot is the solver’s own account of the masked problem.</p>
    </section>
  );
}

export function Findings({ report }: { report: Report }) {
  const { check, bound, gap, method } = report;
  if (check.feasibility === null) return null;
  const iterations = formatCount(report.iterations, "iteration");
  const box = boxOf(report);
  const whose = report.bound_checked ? "proved on this device" : "the solver’s word";
  const findings = {
    Infeasibility: formatNumber(check.feasibility, 2),
    "Optimality error": check.optimality !== null && formatNumber(check.optimality, 2),
    Tolerance: formatNumber(check.tolerance),
    "Worst violation":
      !!check.worst?.violation &&
      `${formatNumber(check.worst.violation, 2)} in ${check.worst.name}`,
    [`Bound, ${whose}`]: bound !== null && formatNumber(bound, 9),
    Gap: gap !== null && formatNumber(gap, 2),
    Search: !!report.nodes && formatCount(report.nodes, "node"),
    Solver: method ? `${METHODS[method] ?? method}, ${iterations} in all` : iterations,
  };
  return (
    <section aria-label="The check">
      <h3>The check on this device</h3>
      <dl class="figures findings">
        {Object.entries(findings).map(
          ([name, finding]) =>
            finding && (
              <div key={name}>
                <dt>{name}</dt>
                <dd>{finding}</dd>
              </div>
            ),
        )}
      </dl>
      {box && (
        <details>
          <summary>The box that the proof covers</summary>
          <ResultTable title="Box" rows={box} columns={SIDES}>
            These variables lack a bound that the proof needs. Give them bounds of your own, and it
            covers every point.
          </ResultTable>
        </details>
      )}
    </section>
  );
}
