// The user's models.

import { computed } from "@preact/signals";
import { formatCount } from "../format.ts";
import { bytesOf, checkSize } from "../model/files.ts";
import { askToKeep, entries, transact } from "../storage/database.ts";
import { importWork } from "../storage/import.ts";
import { release } from "./jobs.ts";
import { forgetRun } from "./run.ts";
import { closeModel, modelId, openSaved } from "./work.ts";

/** The open model first, and then the latest. */
export const library = computed(() =>
  [...entries.value]
    .map(([id, entry]) => ({ id, ...entry }))
    .filter(({ isExample }) => !isExample)
    .sort((a, b) => +(b.id === modelId.value) - +(a.id === modelId.value) || b.changed - a.changed),
);

export function renameModel(id: string, name: string): Promise<void> {
  return transact((records) => records.amend(`model/${id}`, { name }));
}

/** Deletes a model with its result and its jobs. */
export async function deleteModel(id: string): Promise<void> {
  forgetRun(id);
  if (id === modelId.value) closeModel();
  await transact(async (records) => {
    for (const kind of ["model", "files", "result"] as const) records.delete(`${kind}/${id}`);
    for (const [key, job] of await records.all("job")) {
      if (job.model === id) await release(records, key);
    }
  });
}

/** Adds an export to the library, opens its latest model, and says what it brought. */
export async function openExport(zip: File): Promise<string> {
  checkSize(zip.size);
  const { models, known, jobs } = await importWork(await bytesOf(zip)).catch((error: Error) => {
    throw new Error(`${zip.name} cannot be opened as an export of this page: ${error.message}.`);
  });
  if (models[0]) await openSaved(models[0]);
  void askToKeep();
  return [
    `Added ${formatCount(models.length - known, "model")} from ${zip.name} to My models.`,
    known > 0 && `${known} more ${known === 1 ? "was" : "were"} there already.`,
    jobs > 0 && `Left out: ${formatCount(jobs, "job")} whose answer had not been collected.`,
  ]
    .filter(Boolean)
    .join(" ");
}
