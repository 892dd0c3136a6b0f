// Solver's form, while it is open. What it holds is the model on the screen.

import { batch, computed, signal } from "@preact/signals";
import type { SheetView, SolverDialog } from "veilopt/internal";
import { once } from "../background/background.ts";
import type { Draft } from "./draft.ts";
import { draft, form, isFormChanged, shownName } from "./work.ts";

/** Only the form that was refused shows why. */
const refused = signal<{ dialog: SolverDialog; cause: string } | undefined>(undefined);
export const refusal = computed(() =>
  refused.value?.dialog === form.value?.dialog ? refused.value?.cause : undefined,
);

/** Resolves when the form that is being saved has been. */
export const saving = signal<Promise<boolean> | undefined>(undefined);

export function openForm({ name, dialog }: SheetView): void {
  draft.value.form.value = { sheet: name, saved: dialog, dialog };
}

export function changeForm(change: Partial<SolverDialog>): void {
  const now = form.value;
  if (now) draft.value.form.value = { ...now, dialog: { ...now.dialog, ...change } };
}

export function closeForm(): void {
  draft.value.form.value = undefined;
}

/** Puts the form's model into the workbook. Returns whether the files now hold what is shown. */
export async function saveForm(): Promise<boolean> {
  if (!isFormChanged.value) return true;
  saving.value ??= write(draft.value).finally(() => (saving.value = undefined));
  return saving.value;
}

async function write(open: Draft): Promise<boolean> {
  const [typed, [workbook, ...data]] = [open.form.value, open.files.value];
  if (!typed || !workbook) return true;
  const { dialog, sheet } = typed;
  // Only blank lines at the end are dropped, so that a refusal counts as the form does.
  const count = 1 + dialog.constraints.findLastIndex(({ left, right }) => (left + right).trim());
  const constraints = dialog.constraints.slice(0, count);
  const { value: changed, fault } = await once((tasks) =>
    tasks.withDialog(workbook, sheet, { ...dialog, constraints }),
  );
  // The user has typed on, discarded the form, or opened another model.
  if (open.form.value !== typed || open !== draft.value) return false;
  batch(() => {
    if (fault) {
      refused.value = { dialog, cause: fault.message };
      shownName.value = workbook.name;
    } else {
      open.form.value = undefined;
      open.replace([changed, ...data]);
    }
  });
  return !fault;
}
