// The Web Worker. Everything that reads a model or holds a key runs here, off the page's thread.

import { expose } from "comlink";
import { type Input, leaks, ModelError, ServerError, type SolveOptions } from "veilopt";
import {
  type Progress,
  type Report,
  type Sent,
  type Source,
  type StageEvent,
  unmask,
  writeBack,
} from "veilopt";
import * as client from "veilopt/internal";
import type { Fault, Outcome } from "./outcome.ts";

export interface TripSettings extends Omit<SolveOptions, "signal" | "onStage" | "onProgress"> {
  /** The key that the server is remembered with. */
  knownKey?: string;
}
/** What a trip has to show. */
export type News = { stage: StageEvent } | { progress: Progress[] } | { link: client.Link };
/** A trip waits for the page to record a key, an upload or a ticket. The page erases every job. */
export type Listener = (
  event:
    | News
    | { solverKey: string }
    | { upload: string }
    | { sent: Sent }
    | { ticket: client.Ticket }
    | { interim: client.Interim },
) => Promise<void>;

/** Iterations are passed on in batches, so that a fast solver cannot flood the page. */
const BATCH_MS = 60;

let benchmark: client.Benchmark | undefined;
/** A sweep has a worker to itself. */
let lastOptimum: Report | undefined;

/** Starts from the sweep's last optimum, and again from the model's own start if that goes wrong. */
async function solveNextPoint(input: Input, options: client.Options): Promise<Report> {
  let report = await client.start(input, { ...options, warmStart: lastOptimum });
  if (lastOptimum && ["failed", "rejected"].includes(report.status)) {
    report = await client.start(input, options);
  }
  if (report.status === "solved") lastOptimum = report;
  return report;
}

function asFault(error: unknown): Fault {
  const message = error instanceof Error ? error.message : String(error);
  if (error instanceof ModelError) {
    return { kind: "model", message, file: error.file, place: error.place, help: error.help };
  }
  if (error instanceof ServerError) {
    return { kind: "server", message, reason: error.reason, status: error.status };
  }
  // A panic gives its reason, which leaves a failed allocation as what traps without one.
  const trapped = error instanceof WebAssembly.RuntimeError;
  return { kind: "device", message: trapped ? `memory ran out (${message})` : message };
}

function task<Arguments extends unknown[], T>(work: (...given: Arguments) => Promise<T>) {
  return (...given: Arguments): Promise<Outcome<T>> =>
    work(...given).then(
      (value) => ({ value }),
      (error: unknown) => ({ fault: asFault(error) }),
    );
}

/** Runs a trip, and returns only when the page has heard all of its events. */
async function relaying<T>(
  settings: TripSettings,
  listener: Listener,
  trip: (options: client.Options) => Promise<T>,
) {
  let batch: Progress[] = [];
  let sent = 0;
  const flush = () => {
    const progress = batch;
    [batch, sent] = [[], performance.now()];
    return listener({ progress });
  };
  try {
    return await trip({
      ...settings,
      // The page has asked the user before any trip to a server begins.
      allowLeaks: true,
      keeper: {
        known: { solverKey: settings.knownKey },
        onKey: (solverKey) => listener({ solverKey }),
        onSent: (sent) => void listener({ sent }),
        onUpload: (upload) => listener({ upload }),
        onTicket: (ticket) => listener({ ticket }),
      },
      onInterim: (interim) => void listener({ interim }),
      onLink: (link) => void listener({ link }),
      onStage: (stage) => void listener({ stage }),
      onProgress(progress) {
        batch.push(progress);
        if (performance.now() - sent > BATCH_MS) void flush();
      },
    });
  } finally {
    await flush();
  }
}

const tasks = {
  watchReading: client.watchReading,
  summarise: task(client.summarise),
  compare: task(client.compare),
  tables: task(client.tables),
  pastedTable: task(client.pastedTable),
  csvTable: task(client.csvTable),
  exportReport: task(client.exportReport),
  readSolverKey: task(client.readSolverKey),
  leaks: task(leaks),
  viewSheet: task(client.viewSheet),
  withDialog: task(client.withDialog),

  solvedWorkbook: task(async (workbook: Source, report: Report) => {
    const content = await writeBack(workbook, report);
    return content && { content, view: await client.viewSheet({ ...workbook, content }) };
  }),

  solve: task((input: Input, settings: TripSettings, listener: Listener, ticket?: client.Ticket) =>
    relaying(settings, listener, (options) => client.start(input, options, ticket)),
  ),

  conclude: task(async (input: Input, { key, answer }: client.Interim): Promise<Report> => {
    return { ...(await unmask(input, answer, key)), where: "device" };
  }),

  solvePoint: task((input: Input, settings: TripSettings, listener: Listener) =>
    relaying(settings, listener, (options) => solveNextPoint(input, options)),
  ),

  prepareBenchmark: task(async (kind: "dense" | "search", n: number, solvedHere: boolean) => {
    const generate = kind === "dense" ? client.paperBenchmark : client.searchBenchmark;
    benchmark = await generate(n, solvedHere);
  }),

  runBenchmark: task((settings: TripSettings, listener: Listener) =>
    relaying(settings, listener, async (options) => {
      if (!benchmark) throw new Error("no benchmark was prepared");
      const { report, memoryBytes } = await benchmark.run(options);
      const { status, objective, claim } = report;
      return { status, objective, claim, planted: benchmark.planted, memoryBytes };
    }),
  ),
};

export type Tasks = typeof tasks;

expose(tasks);
