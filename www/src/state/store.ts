// The page's saved work, in IndexedDB. docs/page.md describes the records.

import { signal } from "@preact/signals";
import * as database from "idb-keyval";
import type { Input, Mask, Progress, Report, Source, Stage, StageEvent } from "veilopt";
import type { Ticket } from "veilopt/internal";

const VERSION = 1;

export interface Settings {
  where: "server" | "device";
  /** Empty for the server that the page came from. */
  server: string;
  token: string;
  mask: Exclude<Mask, "none">;
  tolerance: number;
  timeLimit: number | null;
  starts: number;
}

export interface Journey {
  input: Input;
  /** Null on this device. */
  server: string | null;
  stages: Partial<Record<Stage, StageEvent>>;
  progress: Progress[];
}

interface Records {
  /** The model comes first. `consent` names what the user has agreed to send where. */
  work: { files: Source[]; consent: string };
  /** The user's own models that another has replaced, newest first. */
  shelf: { models: Source[][] };
  settings: Settings;
  job: Journey & { ticket: Ticket };
  result: Journey & { report: Report };
}

const store = database.createStore("veilopt", "records");
let frozen = false;

/** Why work is not being saved. */
export const storageTrouble = signal("");

function complain(error: unknown): undefined {
  storageTrouble.value = `Your work is not being saved in this browser (${String(error)}).`;
}

export async function load<Name extends keyof Records>(
  name: Name,
): Promise<Records[Name] | undefined> {
  const record = await database
    .get<Records[Name] & { version: number }>(name, store)
    .catch(complain);
  if (!record || record.version <= VERSION) return record;
  frozen = true;
  storageTrouble.value =
    "A newer veilopt saved the work in this browser. It is left as it is, and nothing is saved.";
}

export async function save<Name extends keyof Records>(name: Name, record: Records[Name]) {
  if (!frozen) await database.set(name, { ...record, version: VERSION }, store).catch(complain);
}

export async function forget(name: keyof Records): Promise<void> {
  if (!frozen) await database.del(name, store).catch(complain);
}

/** Erases every record, and saves nothing more until the page is loaded again. */
export async function eraseStore(): Promise<void> {
  frozen = true;
  await database.clear(store).catch(complain);
}
