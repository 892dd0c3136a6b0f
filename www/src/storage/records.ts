// The records of the page's saved work. docs/formats.md describes them.

import type {
  Input,
  Mask,
  MaskOptions,
  Progress,
  Report,
  Source,
  Stage,
  StageEvent,
} from "veilopt";
import type { JobName, KnownServer, Ticket } from "veilopt/internal";

export const VERSION = 2;

/** The settings that shape an answer. */
export interface Choices {
  mask: Exclude<Mask, "none">;
  tolerance: number;
  timeLimit: number | null;
  starts: number;
  search: NonNullable<MaskOptions["search"]>;
  gap: number;
}

/** The first of a model's files has the encoding that the user named for them. */
export interface SavedFile extends Source {
  encoding?: string;
}

export interface Credentials {
  token: string;
  /** The pinned public key, if there is one. */
  solverKey?: string;
}

export interface Settings extends Choices {
  where: "server" | "device" | "auto";
  /** Empty for the server that the page came from. */
  server: string;
  /** By address, so that no server is shown another's. */
  credentials: Record<string, Credentials>;
  /** By address too. */
  servers?: Record<string, KnownServer>;
}

/** What the library lists of a model. */
export interface Entry {
  name: string;
  /** This and the other times are in milliseconds since 1970. */
  changed: number;
  /** New at each change of the files. A tab writes only over a revision that it knows. */
  revision: string;
  fileNames: string[];
  size: number;
  preview: string;
  /** An example as it comes, which has results but is not listed. */
  isExample: boolean;
  /** When the solve began whose result is saved. */
  solved?: number;
}

/** What the user agreed may be sent, and where. */
export interface Consent {
  server: string;
  mask: Mask;
  leaks: string[];
  /** The files at that time. Earlier releases saved their `text`. */
  files?: Source[];
  text?: string;
}

/** One press of Solve. */
export interface Journey {
  input: Input;
  /** Version 1 did not save them, and the first pages of version 2 had fewer. */
  choices?: Partial<Choices>;
  /** Null on this device. */
  server: string | null;
  /** Why it is there, if the user left that to the page. */
  reason?: string;
  began: number;
  stages: Partial<Record<Stage, StageEvent>>;
  progress: Progress[];
}

/** A journey that ended with a report. */
export interface Answer extends Journey {
  report: Report;
  /** Whether the user stopped the search, which the report's status has as a limit. */
  wasStopped?: boolean;
}

/** A job that a server may hold, from before its first byte is sent until it is known to be gone. */
export interface Job extends JobName {
  server: string;
  /** Only the token that sent a job can see it. */
  token: string;
  /** The tab that attends to it. */
  owner: string;
  /**
   * `passing`: its key is not saved, so it ends with its tab. `followed`: its tab awaits the answer.
   * `waiting`: its answer can be collected. `unwanted`: it is to be erased.
   */
  state: "passing" | "followed" | "waiting" | "unwanted";
  /** The model whose answer it will be. */
  model?: string;
  /** Present once an attempt to erase it has failed. */
  erasure?: "failed";
}

export interface Records {
  settings: Partial<Settings>;
  /** The model that a new tab opens. */
  latest: { model: string };
  /** Tells the other tabs that everything was erased. */
  erased: { at: number };
  [model: `model/${string}`]: Entry;
  /** The model's file comes first. */
  [model: `files/${string}`]: { files: SavedFile[]; consent?: Consent };
  [model: `result/${string}`]: Answer;
  [job: `job/${string}`]: Job;
  [job: `ticket/${string}`]: Journey & { ticket: Ticket };

  // Only version 1 writes the rest.
  work: { files: Source[]; consent: string };
  shelf: { models: Source[][] };
  result: Omit<Journey, "began"> & { report: Report };
  job: Omit<Journey, "began"> & { ticket: Ticket };
}

/** `crypto.randomUUID` is missing from a page that came over plain HTTP. */
export const newId = () => crypto.getRandomValues(new BigUint64Array(2)).join("-");
