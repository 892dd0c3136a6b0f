// All saved work as one zip file, with a folder for each model.

import type { Source } from "veilopt";
import { download, filesOf } from "../model/files.ts";
import { transact } from "./database.ts";
import { distinctName } from "./models.ts";
import { type Answer, type SavedFile, VERSION } from "./records.ts";
import type { Transaction } from "./transaction.ts";

export const [MANIFEST, LAST_SOLVE, ANSWER] = ["veilopt.json", "last solve", "answer.json"];

export interface ExportedFile extends Omit<SavedFile, "content"> {
  path: string;
}

export interface Manifest {
  version: number;
  /** The first exports have neither `files` nor `solve`. */
  models: {
    name: string;
    folder: string;
    changed: string;
    files?: ExportedFile[];
    solve?: Pick<Answer, "choices" | "wasStopped"> & { began: string; files: ExportedFile[] };
  }[];
  jobs: unknown[];
}

const dateOf = (time: number) => new Date(time).toISOString();
const json = (value: unknown) => JSON.stringify(value, null, 2) + "\n";

/** A name that any system unpacks, and that cannot lead out of its folder. */
const safe = (name: string) => name.replace(/[\\/:*?"<>|\p{Cc}]|^\.|[. ]$/gu, "_");

async function gather(records: Transaction): Promise<Map<string, Source["content"]>> {
  const contents = new Map<string, Source["content"]>();
  const add = (folder: string, files: Source[]) =>
    files.map(({ content, ...file }): ExportedFile => {
      const path = distinctName(`${folder}/${safe(file.name)}`, new Set(contents.keys()));
      contents.set(path, content);
      return { ...file, path };
    });
  // An answer goes with the files that it is the answer to, which may have been edited since.
  const addAnswer = (folder: string, { report, input, began, choices, wasStopped }: Answer) => {
    add(folder, [{ name: ANSWER, content: json(report) }]);
    return { began: dateOf(began), choices, wasStopped, files: add(folder, filesOf(input)) };
  };
  const folders = new Set<string>();
  const models: Manifest["models"] = [];
  for (const [id, { name, changed, isExample }] of await records.all("model")) {
    if (isExample) continue;
    const folder = distinctName(`models/${safe(name)}`, folders);
    folders.add(folder);
    const files = add(folder, (await records.get(`files/${id}`))?.files ?? []);
    const answer = await records.get(`result/${id}`);
    const solve = answer && addAnswer(`${folder}/${LAST_SOLVE}`, answer);
    models.push({ name, folder, changed: dateOf(changed), files, solve });
  }
  const jobs = [];
  for (const [key, { server, id }] of await records.all("job")) {
    const pending = await records.get(`ticket/${key}`);
    if (!pending) continue;
    const { input, ticket } = pending;
    jobs.push({ server, id, folder: `jobs/${id}` });
    add(`jobs/${id}`, [...filesOf(input), { name: "key", content: ticket.key }]);
    if (ticket.secret) add(`jobs/${id}`, [{ name: "secret", content: ticket.secret }]);
  }
  const settings = { ...(await records.get("settings")), credentials: undefined };
  return contents.set(MANIFEST, json({ version: VERSION, models, jobs, settings }));
}

export async function exportEverything(): Promise<void> {
  const [contents, { strToU8, zipSync }] = await Promise.all([transact(gather), import("fflate")]);
  const bytes = (content: Source["content"]) =>
    typeof content === "string" ? strToU8(content) : content;
  const files = Object.fromEntries([...contents].map(([path, content]) => [path, bytes(content)]));
  // Compressing hundreds of megabytes would hold up the page.
  download("veilopt-work.zip", zipSync(files, { level: 0 }));
}
