/** What veilopt's own page needs beyond the API. Any release may change it. */

export { type Benchmark, paperBenchmark, searchBenchmark } from "./benchmark.ts";
export { compare, exportReport, readSolverKey, summarise, tables } from "./inspect.ts";
export { csvTable, pastedTable } from "./inspect.ts";
export type * from "./inspect.ts";
export type { Link, Ticket } from "./courier.ts";
export type { KnownServer } from "./known.ts";
export { loadClient } from "./modules.ts";
export { watchReading } from "./read.ts";
export { eraseJob, type JobName, place, type Situation, stopJob } from "./server.ts";
export { type Interim, type Options, start } from "./trip.ts";
export { viewSheet, withDialog } from "./workbook.ts";
export type * from "./workbook.ts";
