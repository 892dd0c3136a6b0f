import type { Source } from "veilopt";
import { useLatest } from "../background/latest.ts";
import { Working } from "../controls/Working.tsx";
import { openForm } from "../state/form.ts";
import { draft, files, form } from "../state/work.ts";
import { formatted } from "./sheet.ts";
import { SheetGrid } from "./SheetGrid.tsx";
import { SolverForm } from "./SolverForm.tsx";

/** A workbook that is the model: one of its sheets, and the way to change that sheet's model. */
export function WorkbookPane({ workbook }: { workbook: Source }) {
  const { outcome, cancel } = useLatest(
    async (tasks) => {
      const { value, fault } = await tasks.viewSheet(workbook);
      return fault ? { fault } : { value: await formatted(value) };
    },
    [workbook.content, workbook.sheet],
  );
  if (!outcome) {
    return (
      <div class="workbook">
        <Working cancel={{ label: "Cancel the preview", action: cancel }}>
          Opening the workbook…
        </Working>
      </div>
    );
  }
  const { value: view, fault } = outcome;
  if (fault) return <p class="unshown">The sheet is not shown: {fault.message}.</p>;
  return (
    <div class="workbook">
      {form.value ? (
        <SolverForm dialog={form.value.dialog} sheet={view} />
      ) : (
        <>
          <div class="toolbar">
            <select
              aria-label="Which sheet"
              value={view.name}
              onInput={({ currentTarget }) =>
                draft.value.change(files.value.with(0, { ...workbook, sheet: currentTarget.value }))
              }
            >
              {view.sheets.map(([name, hasModel]) => (
                <option key={name} value={name}>
                  {hasModel ? name : `${name} (no model)`}
                </option>
              ))}
            </select>
            <button type="button" onClick={() => openForm(view)}>
              {view.dialog.variables ? "Change the model" : "Set up a model"}
            </button>
          </div>
          <SheetGrid label="Sheet" sheet={view} />
        </>
      )}
    </div>
  );
}
