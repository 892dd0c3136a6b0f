import { useMemo, useState } from "preact/hooks";
import type { Progress, Report } from "veilopt";
import { once } from "../background/background.ts";
import type { Fault } from "../background/outcome.ts";
import { Plot } from "../charts/Plot.tsx";
import { FaultNote } from "../controls/FaultNote.tsx";
import { formatCount, formatNumber } from "../format.ts";
import { download } from "../model/files.ts";
import { run } from "../state/run.ts";
import { settings } from "../state/settings.ts";
import { type Column, ResultTable } from "./ResultTable.tsx";
import { SolutionChart } from "./SolutionChart.tsx";
import { Stages } from "./Stages.tsx";

const VARIABLE_COLUMNS: Column<"value" | "reduced_cost" | "lower" | "upper">[] = [
  ["value", "Value"],
  ["reduced_cost", "Reduced cost"],
  ["lower", "Lower"],
  ["upper", "Upper"],
];

const CONSTRAINT_COLUMNS: Column<"value" | "dual" | "slack" | "lower" | "upper">[] = [
  ["value", "Value"],
  ["dual", "Shadow price"],
  ["slack", "Slack"],
  ["lower", "Lower"],
  ["upper", "Upper"],
];

/** Errors below this are rounding, and zero has no place on a logarithmic axis. */
const PLOT_FLOOR = 1e-16;

export function AnswerPanel() {
  const current = run.value;
  const report = current?.outcome?.value;
  const isRemote = current ? current.server !== null : settings.value.where === "server";
  return (
    <>
      <Stages stages={current?.stages ?? {}} isRemote={isRemote} isOver={!!current?.outcome} />
      {!current && (
        <p class="hint">
          This device reads the model, masks it with a fresh key, and checks the answer against the
          original, so a wrong answer is caught. A mask is not encryption:{" "}
          <em>What the server sees</em> shows what gets through, before anything is sent.
        </p>
      )}
      {report && report.variables.length > 0 && (
        <Solution report={report} stem={current.input.model.name.replace(/\..*/, "")} />
      )}
      {current && current.progress.length > 1 && (
        <Convergence progress={current.progress} report={report} />
      )}
    </>
  );
}

function Solution({ report, stem }: { report: Report; stem: string }) {
  const [fault, setFault] = useState<Fault | undefined>(undefined);
  // What is left of a binding constraint's slack is rounding.
  const constraints = useMemo(
    () => report.constraints.map((row) => (row.binding ? { ...row, slack: 0 } : row)),
    [report],
  );
  const save = async (format: "csv" | "xlsx" | "json") => {
    const file = await once((tasks) => tasks.exportReport(report, format));
    setFault(file.fault);
    if (file.value) download(`${stem}-answer.${format}`, file.value);
  };
  return (
    <>
      {report.status !== "solved" && (
        <p class="note warn">
          These values are not an optimum.{" "}
          {report.check.feasible ? "They meet the constraints." : "They break constraints."}
        </p>
      )}
      <SolutionChart variables={report.variables} />
      <ResultTable title="Variables" rows={report.variables} columns={VARIABLE_COLUMNS} />
      {report.constraints.length > 0 && (
        <ResultTable title="Constraints" rows={constraints} columns={CONSTRAINT_COLUMNS}>
          A shadow price is how much the objective changes when that constraint’s bound rises by
          one.
        </ResultTable>
      )}
      <div class="toolbar" role="group" aria-label="Downloads">
        {(["csv", "xlsx", "json"] as const).map((format) => (
          <button key={format} type="button" onClick={() => void save(format)}>
            Download {format === "xlsx" ? format : format.toUpperCase()}
          </button>
        ))}
      </div>
      {fault && <FaultNote fault={fault} />}
    </>
  );
}

function Convergence({ progress, report }: { progress: Progress[]; report: Report | undefined }) {
  const iterations = useMemo(() => progress.map(({ iteration }) => iteration), [progress]);
  const series = (["infeasibility", "optimality"] as const).map((error) => ({
    label: error === "optimality" ? "Optimality error" : "Infeasibility",
    values: progress.map((at) => (at[error] === null ? null : Math.max(at[error], PLOT_FLOOR))),
  }));
  return (
    <section>
      <h3>Convergence</h3>
      <Plot
        description="The solver’s infeasibility and optimality error at each iteration"
        x={{ label: "Iteration", values: iterations, whole: true }}
        series={series.reverse()}
        logarithmic
      />
      <p class="hint">
        The plot is the solver’s own account of the masked problem.
        {report?.check.optimality != null &&
          ` After ${formatCount(report.iterations, "iteration")}, the check on this device measured ` +
            `an infeasibility of ${formatNumber(report.check.feasibility, 2)} and an optimality ` +
            `error of ${formatNumber(report.check.optimality, 2)}, against a tolerance of ` +
            `${formatNumber(report.check.tolerance)}.`}
      </p>
    </section>
  );
}
