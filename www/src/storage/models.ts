// Writing and finding the library's models.

import type { Source } from "veilopt";
import { isExample } from "../model/examples.ts";
import { sameFiles } from "../model/files.ts";
import { type Answer, type Consent, type Entry, newId } from "./records.ts";
import type { Transaction } from "./transaction.ts";

const PREVIEW_LINES = 3;
const PREVIEW_WIDTH = 120;

const sizeOf = (files: Source[]) => files.reduce((sum, { content }) => sum + content.length, 0);

function preview({ content }: Source): string {
  const lines = typeof content === "string" ? content.slice(0, 2000).split("\n") : [];
  const shown = lines.map((line) => line.trim().slice(0, PREVIEW_WIDTH)).filter(Boolean);
  return shown.slice(0, PREVIEW_LINES).join("\n");
}

export function distinctName(name: string, taken: Set<string>): string {
  let distinct = name;
  for (let count = 2; taken.has(distinct); count++) distinct = `${name} (${count})`;
  return distinct;
}

/** Saves a new revision. A model that is not yet listed takes `name`, or its file's. */
export async function putModel(
  records: Transaction,
  id: string,
  contents: { files: Source[]; consent?: Consent },
  name?: string,
): Promise<Entry> {
  const { files } = contents;
  const [model = { name: "", content: "" }] = files;
  const listed = new Map([...(await records.all("model"))].filter(([, e]) => !e.isExample));
  const taken = new Set([...listed.values()].map((entry) => entry.name));
  const own = listed.get(id)?.name;
  const entry = {
    ...(await records.get(`model/${id}`)),
    name: own ?? distinctName(name ?? model.name, taken),
    changed: Date.now(),
    revision: newId(),
    fileNames: files.map((file) => file.name),
    size: sizeOf(files),
    preview: preview(model),
    // A model that has a name of its own stays listed, even if it is emptied or undone to an example.
    isExample: isExample(files) && (own ?? name ?? model.name) === model.name,
  };
  records.put(`model/${id}`, entry);
  records.put(`files/${id}`, contents);
  return entry;
}

/** Saves a model's answer, unless it has a later one. */
export async function putAnswer(records: Transaction, id: string, answer: Answer): Promise<void> {
  if (((await records.get(`model/${id}`))?.solved ?? 0) > answer.began) return;
  records.put(`result/${id}`, answer);
  await records.amend(`model/${id}`, { solved: answer.began });
}

/** The id of the model that has just these files. An example is never taken for the user's own. */
export async function findModel(records: Transaction, files: Source[]) {
  for (const [id, entry] of await records.all("model")) {
    const isAlike = entry.size === sizeOf(files) && entry.isExample === isExample(files);
    const stored = isAlike && (await records.get(`files/${id}`));
    if (stored && sameFiles(stored.files, files)) return id;
  }
  return undefined;
}

/** The id of the model that has these files, which is added if there is none. */
export async function keepModel(records: Transaction, files: Source[], name?: string) {
  const found = await findModel(records, files);
  if (found) return found;
  const id = newId();
  await putModel(records, id, { files }, name);
  return id;
}
