import { useMemo } from "preact/hooks";
import type { Range, Report } from "veilopt";
import { type Column, ResultTable } from "./ResultTable.tsx";

const COLUMNS: Column<"from" | "to">[] = [
  ["from", "From"],
  ["to", "To"],
];

const rowOf = (name: string, range: Range | undefined) =>
  range ? [{ name, from: range[0], to: range[1] }] : [];

/** How far a linear model's costs and right sides can move. `isDue` if it should have such ranges. */
export function Sensitivity({ report, isDue }: { report: Report; isDue: boolean }) {
  const { costs, sides } = useMemo(
    () => ({
      costs: report.variables.flatMap((one) => rowOf(one.name, one.cost_range)),
      sides: report.constraints.flatMap((one) => rowOf(one.name, one.rhs_range)),
    }),
    [report],
  );
  if (costs.length === 0) {
    return isDue ? (
      <p class="note plain">
        The sensitivity ranges of the costs and right sides were left out: this model is too large,
        or too degenerate, to work them out quickly.
      </p>
    ) : null;
  }
  return (
    <details>
      <summary>Sensitivity</summary>
      <div class="stack">
        <ResultTable title="Costs" rows={costs} columns={COLUMNS}>
          The answer stays optimal while one coefficient of the objective moves within its range. A
          blank is no limit.
        </ResultTable>
        {sides.length > 0 && (
          <ResultTable title="Right sides" rows={sides} columns={COLUMNS}>
            A shadow price holds while its constraint’s bound alone moves within its range.
          </ResultTable>
        )}
      </div>
    </details>
  );
}
