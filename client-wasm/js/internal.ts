/** What veilopt's own page needs beyond the API. Any release may change it. */

export { type Benchmark, paperBenchmark, searchBenchmark } from "./benchmark.ts";
export { compare, exportReport, readSolverKey, summarise, tables } from "./inspect.ts";
export { csvTable, pastedTable } from "./inspect.ts";
export type * from "./inspect.ts";
export type { Link } from "./connection.ts";
export { watchReading } from "./read.ts";
export { type Erasure, type JobName, Server } from "./server.ts";
export { type Interim, type Options, start, type Ticket } from "./trip.ts";
export { viewSheet, withDialog } from "./workbook.ts";
export type * from "./workbook.ts";
