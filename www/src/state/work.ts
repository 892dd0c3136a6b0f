// The files that the user is working on.

import { batch, computed, signal } from "@preact/signals";
import type { Input, Source } from "veilopt";
import { examples } from "../model/examples.ts";
import { isModelName, sameFiles } from "../model/files.ts";
import { settings } from "./settings.ts";
import { load, save } from "./store.ts";

const BLANK: Source = { name: "model.mod", content: "" };

/** The model, then its data. */
export const files = signal<Source[]>(examples[0]?.files ?? [BLANK]);
export const shownName = signal("");
export const shelf = signal<Source[][]>([]);
/** What the user has agreed may be sent of these files, and where. */
export const consent = signal("");

export const input = computed<Input>(() => {
  const [model = BLANK, ...data] = files.value;
  return { model, data };
});

export const shownFile = computed(
  () => files.value.find(({ name }) => name === shownName.value) ?? input.value.model,
);

export const isOwnModel = computed(
  () => !examples.some((example) => sameFiles(example.files, files.value)),
);

export async function restoreWork(): Promise<void> {
  const [work, shelved, chosen] = await Promise.all([
    load("work"),
    load("shelf"),
    load("settings"),
  ]);
  if (work) [files.value, consent.value] = [work.files, work.consent];
  if (shelved) shelf.value = shelved.models;
  settings.value = { ...settings.value, ...chosen };
}

let saving = Promise.resolve();
let isSaveWaiting = false;

/** Saves at once, but never queues more than one write behind another. */
function change(newFiles: Source[], newConsent: string): void {
  [files.value, consent.value] = [newFiles, newConsent];
  if (isSaveWaiting) return;
  isSaveWaiting = true;
  saving = saving.then(() => {
    isSaveWaiting = false;
    return save("work", { files: files.value, consent: consent.value });
  });
}

/** Keeps the user's own files in the gallery before any of them is replaced or removed. */
function shelve(incoming: Source[]): void {
  const current = files.value;
  const worthKeeping = isOwnModel.value && current.some(({ content }) => content.length > 0);
  const others = shelf.value.filter((kept) => ![current, incoming].some((f) => sameFiles(f, kept)));
  shelf.value = worthKeeping ? [current, ...others] : others;
  void save("shelf", { models: shelf.value });
}

export function openModel(incoming: Source[] = [BLANK]): void {
  batch(() => {
    shelve(incoming);
    change(incoming, "");
    shownName.value = "";
  });
}

/** Files with a model among them replace the work; data files alone are added to it. */
export function addFiles(incoming: Source[]): void {
  const model = incoming.find(({ name }) => isModelName(name));
  if (model) return openModel([model, ...incoming.filter((file) => file !== model)]);
  const kept = files.value.filter(({ name }) => !incoming.some((file) => file.name === name));
  batch(() => {
    if (kept.length < files.value.length) shelve([]);
    change([...kept, ...incoming], "");
    shownName.value = incoming[0]?.name ?? "";
  });
}

export function removeFile(name: string): void {
  shelve([]);
  change(
    files.value.filter((file) => file.name !== name),
    consent.value,
  );
}

export function editFile(name: string, content: string): void {
  change(
    files.value.map((file) => (file.name === name ? { name, content } : file)),
    consent.value,
  );
}

export function giveConsent(to: string): void {
  change(files.value, to);
}
