import { useMemo, useState } from "preact/hooks";
import type { ConstraintReport, Report } from "veilopt";
import type { Summary } from "veilopt/internal";
import { once } from "../background/background.ts";
import type { Fault } from "../background/outcome.ts";
import { FaultNote } from "../controls/FaultNote.tsx";
import { Result } from "../controls/Result.tsx";
import { download, isWorkbookName, stemOf } from "../model/files.ts";
import { Receipt } from "../privacy/Receipt.tsx";
import { shownAnswer, shownRun } from "../state/run.ts";
import { settings } from "../state/settings.ts";
import { whyOld } from "../state/work.ts";
import type { Answer } from "../storage/records.ts";
import { SolvedWorkbook } from "../workbook/SolvedWorkbook.tsx";
import { Convergence, Findings } from "./Evidence.tsx";
import { type Column, ResultTable } from "./ResultTable.tsx";
import { Sensitivity } from "./Sensitivity.tsx";
import { SolutionChart } from "./SolutionChart.tsx";
import { Stages } from "./Stages.tsx";

const VARIABLE_COLUMNS: Column<"value" | "std_error" | "reduced_cost" | "lower" | "upper">[] = [
  ["value", "Value"],
  ["std_error", "Standard error"],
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

/** A slack this small beside the row's value, or beside 1, is the solver's rounding. */
const ROUNDING = 1e-9;

function withoutRounding(row: ConstraintReport): ConstraintReport {
  const noise = ROUNDING * Math.max(Math.abs(row.value ?? 0), 1);
  return row.binding && Math.abs(row.slack ?? 0) <= noise ? { ...row, slack: 0 } : row;
}

/** `summary` is that of the model on the screen. */
export function AnswerPanel({ summary }: { summary: Summary | undefined }) {
  const [run, answer] = [shownRun.value, shownAnswer.value];
  if (answer) return <Details answer={answer} isLinear={!!summary?.is_linear_program} />;
  if (!run || run.isSavingForm || run.isSeekingLeaks) {
    return (
      <>
        <Stages stages={{}} isRemote={settings.value.where === "server"} isOver />
        <p class="hint">
          This device reads the model, masks it with a fresh key, and checks the answer against the
          original, so a wrong answer is caught. A mask is not encryption:{" "}
          <em>What the server sees</em> shows what gets through, before anything is sent.
        </p>
      </>
    );
  }
  return (
    <Result noun="solve" whyOld={whyOld(run)}>
      <Stages stages={run.stages} isRemote={run.server !== null} isOver={!!run.fault} />
      <Convergence progress={run.progress} />
    </Result>
  );
}

function Details({ answer, isLinear }: { answer: Answer; isLinear: boolean }) {
  const [{ report, input, stages, progress }, old] = [answer, whyOld(answer)];
  const hasValues = report.variables.length > 0;
  return (
    <Result noun="answer" whyOld={old}>
      {stages.read && <Stages stages={stages} isRemote={answer.server !== null} isOver />}
      {!old && isWorkbookName(input.model.name) && (
        <SolvedWorkbook workbook={input.model} report={report} />
      )}
      {hasValues && <Solution report={report} />}
      <Sensitivity report={report} isDue={isLinear && !old && report.status === "solved"} />
      {hasValues && !old && <Downloads report={report} stem={stemOf(input.model.name)} />}
      <Convergence progress={progress} />
      {report.sent && <Receipt sent={report.sent} />}
      <Findings report={report} />
    </Result>
  );
}

function Solution({ report }: { report: Report }) {
  const constraints = useMemo(() => report.constraints.map(withoutRounding), [report]);
  return (
    <>
      {report.status !== "solved" && (
        <p class="note warn">
          {!report.check.feasible
            ? "These values break constraints."
            : report.status === "unbounded"
              ? "These values meet the constraints, and can be bettered."
              : "These values are not proved optimal. They meet the constraints."}
        </p>
      )}
      <SolutionChart variables={report.variables} />
      <ResultTable title="Variables" rows={report.variables} columns={VARIABLE_COLUMNS} />
      {report.constraints.length > 0 && (
        <ResultTable title="Constraints" rows={constraints} columns={CONSTRAINT_COLUMNS}>
          {report.status === "solved" &&
            "A shadow price is how much the objective changes when that constraint’s bound rises by one."}
        </ResultTable>
      )}
    </>
  );
}

function Downloads({ report, stem }: { report: Report; stem: string }) {
  const [fault, setFault] = useState<Fault | undefined>(undefined);
  const save = async (format: "csv" | "xlsx" | "json") => {
    const file = await once((tasks) => tasks.exportReport(report, format));
    setFault(file.fault);
    if (file.value) download(`${stem}-answer.${format}`, file.value);
  };
  return (
    <>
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
