import type { TargetedSubmitEvent } from "preact";
import { useState } from "preact/hooks";
import type { Summary } from "veilopt/internal";
import { formatNumber } from "../format.ts";
import { input } from "../state/work.ts";
import { sweep } from "./sweeping.ts";

/** Twelve digits keep 0.1 + 0.2 from being shown, or sent, as 0.30000000000000004. */
const DIGITS = 12;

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

export function Range({ parameters, objective, isReady }: Summary & { isReady: boolean }) {
  const [wanted, setWanted] = useState("");
  // Each parameter has ends of its own.
  const [typed, setTyped] = useState<Record<string, string>>({});
  const parameter = parameters.find(({ name }) => name === wanted) ?? parameters[0];
  if (!parameter) {
    return (
      <p class="note plain">
        This model has no parameter to sweep. In a .mod file, declare one without subscripts, such
        as <code>param budget := 100;</code>
      </p>
    );
  }
  const { name, value, is_whole: isWhole } = parameter;
  const onGrid = (at: number) => (isWhole ? Math.round(at) : Number(at.toPrecision(DIGITS)));
  const [low, high] = suggestedRange(name, value);
  const field = (key: string, suggested: number) => ({
    value: typed[key] ?? formatNumber(suggested),
    onInput: ({ currentTarget: { value } }: { currentTarget: HTMLInputElement }) =>
      setTyped((before) => ({ ...before, [key]: value })),
  });
  const fields = [
    field(`from ${name}`, onGrid(low)),
    field(`to ${name}`, onGrid(high)),
    field("points", 11),
  ];
  const submit = (event: TargetedSubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    const [one = 0, other = 0, count = 0] = fields.map(({ value }) => Number(value));
    const [from, to] = [Math.min(one, other), Math.max(one, other)];
    const at = (k: number) => onGrid(from + ((to - from) * k) / (count - 1));
    void sweep(name, objective, [...new Set(Array.from({ length: count }, (_, k) => at(k)))]);
  };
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
      {["From", "To"].map((label, end) => (
        <label key={label}>
          {label}
          <input type="number" step={isWhole ? 1 : "any"} required {...fields[end]} />
        </label>
      ))}
      <label>
        Points
        <input type="number" min="2" max="200" required {...fields[2]} />
      </label>
      <button class="primary" disabled={!isReady}>
        Run the sweep
      </button>
    </form>
  );
}
