// Opening an export again. Its settings and jobs are left out, so that no file chooses a server.

import type { Report, Source } from "veilopt";
import { once } from "../background/background.ts";
import { checkSize, sourceOf } from "../model/files.ts";
import { transact } from "./database.ts";
import { ANSWER, type ExportedFile, LAST_SOLVE, type Manifest, MANIFEST } from "./export.ts";
import { findModel, putAnswer, putModel } from "./models.ts";
import { type Answer, newId, VERSION } from "./records.ts";

type Contents = Record<string, Uint8Array>;

export interface Imported {
  /** The ids of the export's models, the latest first. */
  models: string[];
  /** How many of them were here already. */
  known: number;
  jobs: number;
}

const parse = (bytes: Uint8Array): unknown => JSON.parse(new TextDecoder().decode(bytes));

async function unzip(bytes: Uint8Array): Promise<Contents> {
  const { unzipSync } = await import("fflate");
  let total = 0;
  return unzipSync(bytes, {
    filter: ({ originalSize }) => (checkSize((total += originalSize)), true),
  });
}

/** The first exports list no files, but hold them in order, with the model first. */
function filesIn(contents: Contents, folder: string, listed?: ExportedFile[]): Source[] {
  const found = Object.keys(contents)
    .map((path) => (path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : ""))
    .filter((name) => name && name !== ANSWER && !name.includes("/"))
    .map((name): ExportedFile => ({ name, path: `${folder}/${name}` }));
  const files = (listed ?? found).map(({ path, ...file }) => {
    const bytes = contents[path];
    if (!bytes) throw new Error(`it lacks ${path}`);
    return { ...file, ...sourceOf(file.name, bytes) };
  });
  if (files.length === 0) throw new Error(`it lacks the files of ${folder}`);
  return files;
}

async function answerOf(contents: Contents, listed: Manifest["models"][number]) {
  const folder = `${listed.folder}/${LAST_SOLVE}`;
  const bytes = contents[`${folder}/${ANSWER}`];
  if (!bytes) return undefined;
  const report = parse(bytes) as Report;
  // The client reads a report strictly, so a damaged one never reaches the page's views.
  const { fault } = await once((tasks) => tasks.exportReport(report, "csv"));
  if (fault) throw new Error(`${folder}/${ANSWER} is no report: ${fault.message}`);
  const { files, began = listed.changed, choices, wasStopped } = listed.solve ?? {};
  const [model, ...data] = filesIn(contents, folder, files) as [Source];
  const trip = { server: null, began: Math.min(timeOf(began), Date.now()), stages: {} };
  return { ...trip, input: { model, data }, choices, wasStopped, progress: [], report } as Answer;
}

function timeOf(date: string): number {
  const time = Date.parse(date);
  if (Number.isNaN(time)) throw new Error(`${date} is no date`);
  return time;
}

/** Adds an export's models and answers to the library: all of them, or none if it is damaged. */
export async function importWork(zip: Uint8Array): Promise<Imported> {
  const contents = await unzip(zip);
  const listing = contents[MANIFEST];
  if (!listing) throw new Error(`it has no ${MANIFEST}. Unpack it, and open the files inside`);
  const manifest = parse(listing) as Manifest;
  if (manifest.version > VERSION) throw new Error("a newer veilopt wrote it");
  const read: { name: string; changed: number; files: Source[]; answer?: Answer }[] = [];
  for (const listed of manifest.models) {
    const files = filesIn(contents, listed.folder, listed.files);
    const [name, changed] = [String(listed.name), timeOf(listed.changed)];
    read.push({ name, changed, files, answer: await answerOf(contents, listed) });
  }
  read.sort((a, b) => b.changed - a.changed);
  return transact(async (records) => {
    const known = await Promise.all(read.map(({ files }) => findModel(records, files)));
    const models = [];
    for (const [k, { name, changed, files, answer }] of read.entries()) {
      const id = known[k] ?? newId();
      if (!known[k]) {
        await putModel(records, id, { files }, name);
        await records.amend(`model/${id}`, { changed });
      }
      if (answer) await putAnswer(records, id, answer);
      models.push(id);
    }
    return { models, known: known.filter(Boolean).length, jobs: manifest.jobs.length };
  });
}
