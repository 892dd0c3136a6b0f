import type { TargetedEvent } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { Relation, SolverDialog } from "veilopt/internal";
import { Prose } from "../controls/Prose.tsx";
import { Working } from "../controls/Working.tsx";
import { changeForm, closeForm, refusal, saveForm, saving } from "../state/form.ts";
import { form, isFormChanged } from "../state/work.ts";
import { afterPick, COMPARISONS, type Field, type How, idOf } from "./fields.ts";
import { rolesIn, textIn, withText } from "./fields.ts";
import type { Sheet } from "./sheet.ts";
import { SheetGrid } from "./SheetGrid.tsx";

/** A pick must not overwrite a filled field that the user never chose. */
function firstField({ objective, variables }: SolverDialog): Field | undefined {
  if (variables) return undefined;
  return { part: objective ? "variables" : "objective" };
}

/** Solver's dialog above the sheet. Cells that are picked go into the field that is ringed. */
export function SolverForm({ dialog, sheet }: { dialog: SolverDialog; sheet: Sheet }) {
  const [target, setTarget] = useState(firstField(dialog));
  const targetId = target && idOf(target);
  const focus = () => document.getElementById(targetId ?? "")?.focus();
  useLayoutEffect(focus, [dialog.constraints.length]);

  const cells = (field: Field) => ({
    id: idOf(field),
    class: idOf(field) === targetId ? "target" : "",
    value: textIn(dialog, field),
    spellcheck: false,
    autocomplete: "off",
    onFocus: () => setTarget(field),
    onInput: ({ currentTarget: { value } }: TargetedEvent<HTMLInputElement>) =>
      changeForm(withText(dialog, field, value)),
  });
  const pick = (range: string, how: How) => {
    const now = form.value?.dialog;
    if (!target || !now) return;
    changeForm(withText(now, target, afterPick(textIn(now, target), range, how)));
    focus();
  };
  const setLines = (constraints: SolverDialog["constraints"], next?: Field) => {
    changeForm({ constraints });
    setTarget(next);
  };
  const save = (event: Event) => {
    event.preventDefault();
    if (isFormChanged.value) void saveForm();
    else closeForm();
  };
  const lines = dialog.constraints;

  return (
    <>
      <form class="solver-form" aria-label="Solver model" noValidate onSubmit={save}>
        <small>
          Choose a field, then click or drag in the sheet, or type. Ctrl adds a further range. Solve
          saves the form.
        </small>
        <div class="inline-fields">
          <label>
            Objective
            <input {...cells({ part: "objective" })} />
          </label>
          <label>
            To
            <select
              value={dialog.goal}
              onInput={({ currentTarget }) =>
                changeForm({ goal: currentTarget.value as SolverDialog["goal"] })
              }
            >
              <option value="max">Max</option>
              <option value="min">Min</option>
              <option value="value">Value of</option>
            </select>
          </label>
          {dialog.goal === "value" && (
            <label>
              Value
              <input
                type="number"
                step="any"
                required
                defaultValue={Number.isNaN(dialog.target) ? "" : dialog.target}
                onFocus={() => setTarget(undefined)}
                onInput={({ currentTarget }) => changeForm({ target: currentTarget.valueAsNumber })}
              />
            </label>
          )}
          <label>
            Variable cells
            <input required {...cells({ part: "variables" })} />
          </label>
        </div>
        {lines.map(({ left, relation, right }, line) => (
          <div key={line} class="toolbar" role="group" aria-label={`Constraint ${line + 1}`}>
            <small aria-hidden="true">{line + 1}</small>
            <input aria-label="Cells" required {...cells({ part: "left", line })} />
            <select
              aria-label="Relation"
              value={relation}
              onInput={({ currentTarget }) => {
                const relation = currentTarget.value as Relation;
                const isCompared = COMPARISONS.includes(relation);
                const part = !left ? "left" : isCompared && !right ? "right" : undefined;
                setLines(lines.with(line, { left, relation, right }), part && { part, line });
              }}
            >
              {[...COMPARISONS, "int", "bin", "dif"].map((relation) => (
                <option key={relation}>{relation}</option>
              ))}
            </select>
            {COMPARISONS.includes(relation) && (
              <input aria-label="Limit" required {...cells({ part: "right", line })} />
            )}
            <button type="button" class="quiet" onClick={() => setLines(lines.toSpliced(line, 1))}>
              Delete
            </button>
          </div>
        ))}
        <label>
          <input
            type="checkbox"
            checked={dialog.non_negative}
            onInput={({ currentTarget }) => changeForm({ non_negative: currentTarget.checked })}
          />{" "}
          Make unconstrained variables non-negative
        </label>
        {refusal.value && (
          <p class="note bad" role="alert" ref={bringIntoView}>
            <Prose text={refusal.value} />
          </p>
        )}
        <div class="toolbar">
          <button
            type="button"
            onClick={() =>
              setLines([...lines, { left: "", relation: "<=", right: "" }], {
                part: "left",
                line: lines.length,
              })
            }
          >
            Add a constraint
          </button>
          <button type="submit">Save the model</button>
          <button type="button" class="quiet" onClick={closeForm}>
            Discard
          </button>
          {saving.value && <Working>Saving…</Working>}
        </div>
      </form>
      <SheetGrid
        label="Sheet"
        sheet={sheet}
        picking={{ field: targetId, onPick: pick, roleOf: rolesIn(dialog) }}
      />
    </>
  );
}

function bringIntoView(note: HTMLElement | null): void {
  note?.scrollIntoView({ block: "nearest" });
}
