// The model that this tab has open, and the ways to change it or open another.

import { batch, computed, effect, signal } from "@preact/signals";
import type { Input, Source } from "veilopt";
import { once } from "../background/background.ts";
import { BLANK, examples } from "../model/examples.ts";
import { filesOf, isAmplName, isModelName, isWorkbookName, sameFiles } from "../model/files.ts";
import { askToKeep, entries, transact } from "../storage/database.ts";
import { migrate } from "../storage/migration.ts";
import { keepModel } from "../storage/models.ts";
import type { Choices, Journey } from "../storage/records.ts";
import { Draft } from "./draft.ts";
import { settings } from "./settings.ts";

const firstExample = () => new Draft(examples[0]?.files ?? [BLANK]);

export const draft = signal(firstExample());
export const modelId = computed(() => draft.value.id.value);
export const files = computed(() => draft.value.files.value);
export const form = computed(() => draft.value.form.value);
export const isFormChanged = computed(
  () => JSON.stringify(form.value?.dialog) !== JSON.stringify(form.value?.saved),
);
export const shownName = signal("");
/** The data of the model before this one, which the user may want with this one too. */
export const leftBehind = signal<Source[]>([]);

export const input = computed<Input>(() => {
  const [model = BLANK, ...data] = files.value;
  return { model, data, encoding: files.value[0]?.encoding };
});

export const shownFile = computed(
  () => files.value.find(({ name }) => name === shownName.value) ?? input.value.model,
);

/** Why a result is no longer that of what the page shows, if it is not. */
export function whyOld(of: Partial<Pick<Journey, "input" | "choices">>): string | undefined {
  if (of.input && !sameFiles(filesOf(of.input), files.value)) return "The model has changed";
  if (of.input && isFormChanged.value) return "The Solver form has changed";
  const chosen = Object.entries(of.choices ?? {}) as [keyof Choices, unknown][];
  const isAsChosen = chosen.every(([name, value]) => settings.value[name] === value);
  return isAsChosen ? undefined : "A setting has changed";
}

function show(opened: Draft): void {
  batch(() => {
    draft.value = opened;
    shownName.value = "";
    leftBehind.value = [];
  });
}

export async function restoreWork(): Promise<void> {
  // A tab that is loaded again returns to its own model, whatever the others have opened since.
  const own: unknown = history.state;
  const opened = await transact(async (records) => {
    await migrate(records);
    const again = typeof own === "string" ? await Draft.load(records, own) : undefined;
    return again ?? Draft.load(records, (await records.get("latest"))?.model ?? "");
  });
  if (opened) show(opened);
  effect(() => history.replaceState(modelId.value, ""));
  if ([...entries.value.values()].some((entry) => !entry.isExample)) void askToKeep();
}

export async function openSaved(id: string): Promise<void> {
  const opened = await transact((records) => {
    records.put("latest", { model: id });
    return Draft.load(records, id);
  });
  if (opened) show(opened);
}

/** Opens these files as a model of the library, which is a new one unless it has them already. */
export async function openModel(incoming: Source[]): Promise<void> {
  await openSaved(await transact((records) => keepModel(records, incoming)));
}

export function closeModel(): void {
  show(firstExample());
}

/** A workbook by itself is data only for an AMPL model, and only if it has no Solver model saved. */
async function workbookModel([workbook, ...others]: Source[]): Promise<Source | undefined> {
  if (!workbook || others.length > 0 || !isWorkbookName(workbook.name)) return undefined;
  if (!isAmplName(input.value.model.name)) return workbook;
  const { value: view } = await once((tasks) => tasks.viewSheet(workbook));
  return view?.dialog.variables ? workbook : undefined;
}

/** Files with a model among them are opened as a model; data files alone are added to this one. */
export async function addFiles(incoming: Source[]): Promise<void> {
  const model = incoming.find(({ name }) => isModelName(name)) ?? (await workbookModel(incoming));
  if (!model) return addData(incoming);
  const own = incoming.filter((file) => file !== model);
  const { model: before, data = [] } = input.value;
  // The names that go with a .nl file fit no other text.
  const spare =
    own.length === 0 && [before, model].every(({ name }) => isAmplName(name)) ? data : [];
  const isNewText = model.name === before.name;
  await openModel([model, ...own, ...(isNewText ? spare : [])]);
  if (!isNewText) leftBehind.value = spare;
  void askToKeep();
}

/** The model's files before and after data was last added. */
let addition: { before: Source[]; after: Source[] } | undefined;

/** Opens a data file as a model. If it came here only on its way there, this model is put back. */
export function openAsModel(workbook: Source, isUsedHere: boolean): Promise<void> {
  const { before = [], after } = addition ?? {};
  if (after === files.value && !before.includes(workbook) && !isUsedHere) {
    const isOwn = (file: Source) => file.name === workbook.name;
    draft.value.change(after.flatMap((file) => (isOwn(file) ? before.filter(isOwn) : file)));
  }
  return openModel([workbook]);
}

export function addData(incoming: Source[]): void {
  const kept = files.value.filter(({ name }) => !incoming.some((file) => file.name === name));
  const isReplacing = kept.length < files.value.length;
  const after = [...kept, ...incoming];
  addition = { before: files.value, after };
  batch(() => {
    draft.value[isReplacing ? "replace" : "change"](after);
    shownName.value = incoming[0]?.name ?? "";
    leftBehind.value = [];
  });
}

export function removeFile(name: string): void {
  draft.value.replace(files.value.filter((file) => file.name !== name));
}

export function editFile(name: string, content: string, isReplacing: boolean): void {
  const edited = files.value.map((file) => (file.name === name ? { ...file, content } : file));
  draft.value[isReplacing ? "replace" : "change"](edited);
}
