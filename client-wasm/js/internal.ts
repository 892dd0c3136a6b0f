/** What veilopt's own page needs beyond the API. Any release may change it. */

export { paperBenchmark, type Benchmark } from "./benchmark.ts";
export { compare, exportReport, summarise, tables } from "./inspect.ts";
export type * from "./inspect.ts";
export { Server } from "./server.ts";
export { start, type Ticket } from "./trip.ts";
