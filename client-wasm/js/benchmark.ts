import { loadClient, loadSolver, memoryBytes } from "./modules.ts";
import { Journey, type Options, start } from "./trip.ts";
import type { Report } from "./types.ts";

export interface Benchmark {
  /** The objective at the optimum that the instance was built around, if it was. */
  planted?: number;
  /** Takes the instance on a trip, and then frees it. */
  run(options: Options): Promise<{ report: Report; memoryBytes: number }>;
}

/** Generates the dense problem of Li, Du and Li with `n` variables, unless it cannot fit. */
export async function paperBenchmark(n: number, solvedHere: boolean): Promise<Benchmark> {
  // Fetching the solver is no part of what is timed.
  const [client] = await Promise.all([loadClient(), solvedHere && loadSolver()]);
  const instance = new client.Instance(n, solvedHere);
  const { planted } = instance;
  const model = instance.intoModel();
  return {
    planted,
    async run(options) {
      try {
        const report = await new Journey(client, model, { ...options, isPublic: true }).begin();
        return { report, memoryBytes: memoryBytes() };
      } finally {
        model.free();
      }
    },
  };
}

/** Chu and Beasley's (1998) knapsack, in which values follow weights, so that the tree is large. */
function knapsack(n: number): string {
  // Park and Miller's generator, so that each size is always the same problem.
  let state = n;
  const draw = (most: number) => 1 + ((state = (16807 * state) % 2147483647) % most);
  const total = (numbers: number[]) => numbers.reduce((sum, number) => sum + number);
  const items = Array.from({ length: n }, () => [1000, 1000, 1000, 1000, 1000].map(draw));
  const sum = (each: number[]) => each.map((number, j) => `${number} * x[${j + 1}]`).join(" + ");
  const values = items.map((weights) => Math.round(total(weights) / weights.length) + draw(500));
  const limits = [0, 1, 2, 3, 4].map((i) => {
    const weights = items.map((item) => item[i] ?? 0);
    return `s.t. limit${i}: ${sum(weights)} <= ${Math.round(total(weights) / 2)};`;
  });
  return [`var x {1..${n}} binary;`, `maximize value: ${sum(values)};`, ...limits].join("\n");
}

/** Generates a search over `n` binary variables. */
export async function searchBenchmark(n: number, solvedHere: boolean): Promise<Benchmark> {
  await Promise.all([loadClient(), solvedHere && loadSolver()]);
  const model = { name: "knapsack.mod", content: knapsack(n) };
  return {
    run: async (options) => ({
      report: await start({ model }, { ...options, isPublic: true }),
      memoryBytes: memoryBytes(),
    }),
  };
}
