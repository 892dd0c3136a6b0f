// The client in Chromium on the paper's benchmark: `./dev bench browser|race [N...]`.
//
// `browser` times the client's work beside the native client's on the same instance.
// `race` times solving on the device against outsourcing, under Chromium's CPU throttling.

import { execFileSync } from "node:child_process";
import { launch, openPackage } from "./support/browser.js";
import { heading, line } from "./support/figures.js";
import { binary, startService, startStaticHost } from "./support/servers.js";

const THROTTLING = [1, 4, 20];
const CLIENT_STAGES = ["key", "mask", "unmask", "check"];

const BENCHMARKS = {
  browser: [besideNative, [1000, 2000, 4000, 8000]],
  race: [race, [500, 1000]],
};

const [benchmark, usualSizes] = BENCHMARKS[process.argv[2]];
const asked = process.argv.slice(3).map(Number);
const sizes = asked.length > 0 ? asked : usualSizes;

const host = await startStaticHost(".");
const service = await startService(["--allow-origin", host.url]);
const browser = await launch();

/** Runs on a page's own thread, because Chromium does not throttle workers. */
async function measure(n, options, rate = 1) {
  const page = await openPackage(browser, host);
  await page.evaluate(
    async ([n, solvedHere]) => {
      const { paperBenchmark } = await import("/client-wasm/dist/internal.js");
      self.benchmark = await paperBenchmark(n, solvedHere);
    },
    [n, !options.server],
  );
  const session = await page.context().newCDPSession(page);
  await session.send("Emulation.setCPUThrottlingRate", { rate });
  const run = await page.evaluate(async (options) => {
    const stages = {};
    const onStage = (event) => (stages[event.stage] = event);
    const began = performance.now();
    const { report, memoryBytes } = await self.benchmark.run({ ...options, onStage });
    const error = Math.abs(report.objective / self.benchmark.planted - 1);
    const wall = (performance.now() - began) / 1000;
    return { stages, wall, memoryBytes, status: report.status, error };
  }, options);
  await page.close();
  if (run.status !== "solved" || !(run.error < 1e-6)) {
    throw new Error(`n = ${n} ended ${run.status}, ${run.error} from the planted optimum`);
  }
  const client = CLIENT_STAGES.reduce((sum, stage) => sum + run.stages[stage].seconds, 0);
  return { ...run, client };
}

function nativeClientSeconds(n) {
  const options = ["--n", n, "--skip-original", "--json"];
  const output = execFileSync(binary, ["bench", "paper", ...options], { stdio: "pipe" });
  return JSON.parse(output)[0].trip.client_seconds;
}

const megabytes = (bytes) => (bytes / 1e6).toFixed(0);

async function besideNative() {
  heading("n", "Chromium, s", "Native, s", "Ratio", "Upload, s", "Job, MB", "Memory, MB");
  for (const n of sizes) {
    const { client, stages, memoryBytes } = await measure(n, { server: service.url });
    const native = nativeClientSeconds(n);
    const seconds = [client, native, client / native, stages.upload.seconds];
    const bytes = [stages.upload.bytes, memoryBytes];
    line(n, ...seconds.map((value) => value.toFixed(2)), ...bytes.map(megabytes));
  }
}

async function race() {
  heading(
    "n",
    "Throttling",
    "Here, s",
    "Outsourced, s",
    "Of which client, s",
    "Here, MB",
    "Outsourced, MB",
  );
  for (const n of sizes) {
    for (const rate of THROTTLING) {
      const here = await measure(n, { mask: "none" }, rate);
      const sent = await measure(n, { server: service.url }, rate);
      const seconds = [here.wall, sent.wall, sent.client].map((value) => value.toFixed(2));
      line(n, `${rate}×`, ...seconds, megabytes(here.memoryBytes), megabytes(sent.memoryBytes));
    }
  }
}

try {
  await benchmark();
} finally {
  await Promise.all([browser.close(), service.stop(), host.stop()]);
}
