import { shownAnswer, shownRun } from "../state/run.ts";
import { changeSettings, settings } from "../state/settings.ts";
import { Verdict } from "./Verdict.tsx";

const PLACES = [
  ["server", "On the server"],
  ["device", "On this device"],
  ["auto", "Automatic"],
] as const;

interface Props {
  onSolve: () => void;
  onSettings: () => void;
}

export function SolveBar({ onSolve, onSettings }: Props) {
  const [run, answer] = [shownRun.value, shownAnswer.value];
  const isServerAtFault = run
    ? run.server && run.fault?.kind === "server"
    : answer?.server && answer.report.status === "rejected";
  const solveHere = () => {
    changeSettings({ where: "device" });
    onSolve();
  };
  const isOpen = answer?.report.status === "solved" && answer.report.claim !== "global";
  const searchOn = () => {
    changeSettings({ search: "global" });
    onSolve();
  };
  return (
    <section class="card solve-bar" aria-label="Run">
      <div class="toolbar">
        <button
          type="button"
          class="primary large"
          aria-keyshortcuts="Control+Enter"
          aria-disabled={run?.stop !== undefined}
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
        {/* Cancel comes first, so that it never slides under a pointer that aims for the other. */}
        {run?.stop && (
          <button type="button" onClick={run.stop}>
            Cancel
          </button>
        )}
        {(run?.keepTheBest || run?.isStopping) && (
          <button type="button" aria-disabled={run.isStopping} onClick={run.keepTheBest}>
            Stop and keep the best
          </button>
        )}
      </div>
      <Verdict run={run} answer={answer} />
      {isOpen && !run && settings.value.search !== "global" && (
        <div class="toolbar">
          <button type="button" onClick={searchOn}>
            Search on for the best possible
          </button>
        </div>
      )}
      {isServerAtFault && (
        <div class="toolbar">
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
