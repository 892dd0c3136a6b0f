import type { TargetedSubmitEvent } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Summary } from "veilopt/internal";
import type { Outcome } from "../background/outcome.ts";
import { Plot } from "../charts/Plot.tsx";
import { FaultNote } from "../controls/FaultNote.tsx";
import { formatNumber } from "../format.ts";
import { input } from "../state/work.ts";
import { type Point, sweep, sweeping } from "./sweeping.ts";

export function Sweep({ summary }: { summary: Outcome<Summary> | undefined }) {
  const current = sweeping.value;
  return (
    <>
      <p>See how the optimum moves as one parameter does, as along an efficient frontier.</p>
      {summary?.fault && <FaultNote fault={summary.fault} />}
      {summary?.value && <Range {...summary.value} />}
      <p class="note warn">
        Each point is a job with a fresh key. Even so, related jobs tell a server more than one job
        does: it can match them up, and see which number moves and what that does. On this device,
        nothing is sent.
      </p>
      {current?.stop && (
        <progress aria-label="Points done" max={current.count} value={current.points.length} />
      )}
      {current?.fault && <FaultNote fault={current.fault} />}
      {current && current.points.length > 0 && <Frontier {...current} />}
    </>
  );
}

/** What a comment on the parameter's declaration says, "from 1 to 5"; or a span around its value. */
function suggestedRange(name: string, value: number): [number, number] {
  const { content } = input.value.model;
  const lines = typeof content === "string" ? content.split("\n") : [];
  const declaration = lines.find((line) => /^\s*param\s+(\w+)/.exec(line)?.[1] === name) ?? "";
  const [, from = "", to = ""] = /#.*\bfrom (\S+) to (\S+)/.exec(declaration) ?? [];
  const [low, high] = [parseFloat(from), parseFloat(to)];
  const reach = Math.abs(value) / 2 || 1;
  return low < high ? [low, high] : [value - reach, value + reach];
}

function Range({ parameters, objective }: Summary) {
  const [wanted, setWanted] = useState(sweeping.value?.parameter);
  const parameter = parameters.find(({ name }) => name === wanted) ?? parameters[0];
  if (!parameter) {
    return (
      <p class="note plain">
        This model has no parameter to sweep. In a .mod file, declare one without subscripts, such
        as <code>param budget := 100;</code>
      </p>
    );
  }
  const { name, value } = parameter;
  const [low, high] = suggestedRange(name, value);
  const submit = (event: TargetedSubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    const ends = [Number(form.get("from")), Number(form.get("to"))];
    const [from, to, count] = [Math.min(...ends), Math.max(...ends), Number(form.get("points"))];
    // Twelve digits keep 0.1 + 0.2 from being shown, or sent, as 0.30000000000000004.
    const at = (k: number) => Number((from + ((to - from) * k) / (count - 1)).toPrecision(12));
    void sweep(name, objective, [...new Set(Array.from({ length: count }, (_, k) => at(k)))]);
  };
  const end = (field: string, label: string, suggested: number) => (
    <label key={`${field} ${name} ${suggested}`}>
      {label}
      <input
        name={field}
        type="number"
        step="any"
        required
        defaultValue={formatNumber(suggested)}
      />
    </label>
  );
  const stop = sweeping.value?.stop;
  return (
    <form class="inline-fields" onSubmit={submit}>
      <label>
        Parameter
        <select value={name} onChange={(event) => setWanted(event.currentTarget.value)}>
          {parameters.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </label>
      {end("from", "From", low)}
      {end("to", "To", high)}
      <label>
        Points
        <input name="points" type="number" min="2" max="200" required defaultValue="11" />
      </label>
      {stop ? (
        <button key="stop" type="button" onClick={stop}>
          Stop the sweep
        </button>
      ) : (
        <button key="run" class="primary">
          Run the sweep
        </button>
      )}
    </form>
  );
}

function Frontier(props: { parameter: string; objective: string; points: Point[] }) {
  const { parameter, objective, points } = props;
  const values = useMemo(() => points.map(({ value }) => value), [points]);
  const optima = points.map((point) => (point.status === "solved" ? point.objective : null));
  return (
    <>
      <Plot
        description={`The optimal ${objective} against ${parameter}`}
        x={{ label: parameter, values }}
        series={[{ label: objective, values: optima }]}
        height={280}
      />
      <div class="scroller" role="region" aria-label="Points of the sweep" tabIndex={0}>
        <table>
          <thead>
            <tr>
              <th scope="col">{parameter}</th>
              <th scope="col">Status</th>
              <th scope="col" class="number">
                {objective}
              </th>
            </tr>
          </thead>
          <tbody>
            {points.map(({ value, status }, index) => (
              <tr key={value}>
                <th scope="row">{formatNumber(value)}</th>
                <td>{status}</td>
                <td class="number">{formatNumber(optima[index], 9)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}
