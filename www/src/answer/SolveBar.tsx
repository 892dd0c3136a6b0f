import { Prose } from "../controls/Prose.tsx";
import { formatNumber } from "../format.ts";
import { sameFiles } from "../model/files.ts";
import { cancel, collect, isBusy, type Run, run } from "../state/run.ts";
import { changeSettings, serverAddress, settings } from "../state/settings.ts";
import { files } from "../state/work.ts";
import { type Advice, adviseOnFault, adviseOnReport } from "./advice.ts";

/** As many as the check's default tolerance and the solver's margin below it can bear. */
const OBJECTIVE_DIGITS = 9;

const PLACES = [
  ["server", "On the server"],
  ["device", "On this device"],
] as const;

interface Props {
  onSolve: () => void;
  onSettings: () => void;
}

function advise(current: Run | undefined): Advice {
  const plain = { tone: "plain", next: "" } as const;
  if (current?.outcome?.value) return adviseOnReport(current.outcome.value, !!current.server);
  if (current?.outcome?.fault) return adviseOnFault(current.outcome.fault);
  if (current) {
    const cause = current.ticket
      ? "You can close this tab. The answer is collected when you return."
      : "Each step shows below.";
    return { ...plain, title: "Working…", cause };
  }
  const cause =
    settings.value.where === "server"
      ? `A masked copy of the model goes to ${new URL(serverAddress.value).host}. ` +
        "The model and the key stay here."
      : "Nothing will leave this device.";
  return { ...plain, title: "Ready", cause };
}

export function SolveBar({ onSolve, onSettings }: Props) {
  const latest = run.value;
  const solved = latest && [latest.input.model, ...(latest.input.data ?? [])];
  const hasChanged = solved && !sameFiles(solved, files.value);
  // A fault is of no more interest once the model has changed, but an answer is.
  const current = hasChanged && latest.outcome?.fault && !latest.ticket ? undefined : latest;
  const { tone, title, cause, next } = advise(current);
  const { value: report, fault } = current?.outcome ?? {};
  const isStale = report && hasChanged;
  const solveHere = () => {
    changeSettings({ where: "device" });
    onSolve();
  };
  return (
    <section class="card solve-bar" aria-label="Run">
      <div class="toolbar">
        <button
          type="button"
          class="primary large"
          aria-keyshortcuts="Control+Enter"
          aria-disabled={isBusy.value}
          onClick={onSolve}
        >
          Solve
        </button>
        <div class="choice" role="radiogroup" aria-label="Where">
          {PLACES.map(([where, label]) => (
            <label key={where}>
              <input
                type="radio"
                name="where"
                checked={settings.value.where === where}
                onChange={() => changeSettings({ where })}
              />
              {label}
            </label>
          ))}
        </div>
        {current && !current.outcome && (
          <button type="button" onClick={cancel}>
            Cancel
          </button>
        )}
      </div>
      <div class={`verdict ${isStale ? "plain" : tone}`} role="status">
        <div>
          <h2>{title}</h2>
          <p>
            <Prose text={cause} />
          </p>
          {next && (
            <p>
              <Prose text={next} />
            </p>
          )}
          {isStale && <p class="stale">The model has changed since this answer.</p>}
        </div>
        {report?.check.feasible && report.status !== "unbounded" && (
          <p class="objective">
            <span>
              {report.status === "solved" ? "Objective" : "Objective, not verified as optimal"}{" "}
            </span>
            <strong>{formatNumber(report.objective, OBJECTIVE_DIGITS)}</strong>
          </p>
        )}
      </div>
      {current?.server && (fault?.kind === "server" || report?.status === "rejected") && (
        <div class="toolbar">
          {current.ticket && (
            <button type="button" onClick={() => void collect()}>
              Collect the answer
            </button>
          )}
          <button type="button" onClick={solveHere}>
            Try on this device
          </button>
          <button type="button" onClick={onSettings}>
            Change the server
          </button>
        </div>
      )}
    </section>
  );
}
