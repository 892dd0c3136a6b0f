// The Web Worker. Everything that reads a model or holds a key runs here, off the page's thread.

import { expose } from "comlink";
import { type Input, leaks, ModelError, ServerError, type SolveOptions } from "veilopt";
import type { Progress, Report, StageEvent } from "veilopt";
import * as client from "veilopt/internal";
import type { Fault, Outcome } from "./outcome.ts";

export type TripSettings = Omit<SolveOptions, "signal" | "onStage" | "onProgress">;
export type TripEvent =
  { stage: StageEvent } | { progress: Progress[] } | { ticket: client.Ticket };
type Listener = (event: TripEvent) => Promise<void> | void;

/** Iterations are passed on in batches, so that a fast solver cannot flood the page. */
const BATCH_MS = 60;

const stopping = new AbortController();
let benchmark: client.Benchmark | undefined;

function asFault(error: unknown): Fault {
  const message = error instanceof Error ? error.message : String(error);
  if (error instanceof ModelError) {
    return { kind: "model", message, file: error.file, place: error.place, help: error.help };
  }
  if (error instanceof ServerError) return { kind: "server", message, status: error.status };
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
async function relaying<T>(listener: Listener, trip: (hooks: SolveOptions) => Promise<T>) {
  let batch: Progress[] = [];
  let sent = 0;
  const flush = () => {
    const progress = batch;
    [batch, sent] = [[], performance.now()];
    return listener({ progress });
  };
  try {
    return await trip({
      signal: stopping.signal,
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
  summarise: task(client.summarise),
  compare: task(client.compare),
  tables: task(client.tables),
  exportReport: task(client.exportReport),
  leaks: task(leaks),

  /** The page stores the ticket that it is told of, and erases the job when it has the report. */
  solve: task((input: Input, settings: TripSettings, listener: Listener, ticket?: client.Ticket) =>
    relaying(listener, (hooks): Promise<Report> => {
      const onTicket = (ticket: client.Ticket) => listener({ ticket });
      return client.start(input, { ...settings, ...hooks, onTicket }, ticket);
    }),
  ),

  solvePoint: task(async (input: Input, settings: TripSettings) => {
    const options = { ...settings, signal: stopping.signal };
    const { status, objective } = await client.start(input, options);
    return { status, objective };
  }),

  prepareBenchmark: task(async (n: number, solvedHere: boolean) => {
    benchmark = await client.paperBenchmark(n, solvedHere);
  }),

  runBenchmark: task((settings: TripSettings, listener: Listener) =>
    relaying(listener, async (hooks) => {
      if (!benchmark) throw new Error("no benchmark was prepared");
      const { report, memoryBytes } = await benchmark.run({ ...settings, ...hooks });
      const { status, objective } = report;
      return { status, objective, planted: benchmark.planted, memoryBytes };
    }),
  ),

  stop: () => stopping.abort(),
};

export type Tasks = typeof tasks;

expose(tasks);
