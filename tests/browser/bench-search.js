// What a server saves on long searches: `./dev bench search FILE...`.
//
// The command line and Chromium send each model to an encrypting service on two threads, with the
// proof and without. Then Chromium solves it alone. A cluster of one-thread workers solves it too.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { createInterface } from "node:readline";
import { launch, openPackage } from "./support/browser.js";
import { heading, line, median } from "./support/figures.js";
import {
  binary,
  makeIdentity,
  startService,
  startStaticHost,
  temporaryFolder,
} from "./support/servers.js";

const TIME_LIMIT = 120;
/** Each key leads to another tree, which can be twice as large. */
const CLUSTER_RUNS = 3;
const MEGABITS = [10, 100];
const CLIENT_STAGES = ["read", "key", "mask", "unmask", "check"];

const files = process.argv.slice(2);
const identity = ["--identity", makeIdentity().file];
const nameOf = (file) => `\`${basename(file).split(".")[0]}\``;
const share = ({ client, solve }) => `1/${(solve / client).toFixed(0)}`;

function onCommandLine(file, server, ...options) {
  const words = ["solve", file, "--json", "--allow-leaks", "--server", server, ...options];
  words.push("--search", "global");
  const report = JSON.parse(execFileSync(binary, words, { stdio: "pipe", maxBuffer: Infinity }));
  const { read, mask, solve, unmask, check } = report.seconds;
  return { claim: report.claim, solve, client: read + mask + unmask + check };
}

function medianRun(file, server) {
  const runs = Array.from({ length: CLUSTER_RUNS }, () => onCommandLine(file, server));
  return median(runs, (run) => run.solve);
}

async function inChromium(browser, host, file, options, megabits) {
  const page = await openPackage(browser, host);
  await page.evaluate(async () => {
    const { loadClient, loadSolver } = await import("/client-wasm/dist/modules.js");
    await Promise.all([loadClient(), loadSolver(), import("/client-wasm/dist/index.js")]);
  });
  const run = await page.evaluate(
    async ([name, bytes, options]) => {
      const { solve } = await import("/client-wasm/dist/index.js");
      const stages = {};
      const onStage = (event) => (stages[event.stage] = event);
      const began = performance.now();
      const model = { name, content: new Uint8Array(bytes) };
      const { status, claim, seconds } = await solve({ model }, { ...options, onStage });
      return {
        stages,
        status,
        claim,
        solve: seconds.solve,
        wall: (performance.now() - began) / 1000,
      };
    },
    [
      basename(file),
      [...readFileSync(file)],
      { timeLimit: TIME_LIMIT, search: "global", ...options },
    ],
  );
  await page.close();
  const { stages, wall } = run;
  const bits = 8 * ((stages.upload?.bytes ?? 0) + stages.solve.bytes);
  return {
    ...run,
    client: CLIENT_STAGES.reduce((sum, stage) => sum + stages[stage].seconds, 0),
    over: megabits?.map((rate) => wall + bits / rate / 1e6),
  };
}

async function besideChromium() {
  const host = await startStaticHost(".");
  const service = await startService(["--allow-origin", host.url, ...identity]);
  const browser = await launch();
  const links = MEGABITS.map((rate) => `${rate} Mbit/s`);
  heading(
    "Problem",
    "Solver, s",
    "Command line, no proof",
    "With it",
    "Chromium, no proof",
    "With it",
    "Claim",
    "Answer, MB",
    ...links,
    "In Chromium",
  );
  try {
    for (const file of files) {
      const native = [["--no-proof"], []].map((each) => onCommandLine(file, service.url, ...each));
      const bare = await inChromium(browser, host, file, {
        server: service.url,
        allowLeaks: true,
        proof: false,
      });
      const proved = await inChromium(
        browser,
        host,
        file,
        { server: service.url, allowLeaks: true },
        MEGABITS,
      );
      const here = await inChromium(browser, host, file, {});
      line(
        nameOf(file),
        proved.solve.toFixed(1),
        ...[...native, bare, proved].map(share),
        proved.claim ?? proved.status,
        (proved.stages.solve.bytes / 1e6).toFixed(1),
        ...proved.over.map((seconds) => seconds.toFixed(1)),
        `${here.status === "solved" ? "" : "over "}${here.wall.toFixed(1)}`,
      );
    }
  } finally {
    await Promise.all([browser.close(), service.stop(), host.stop()]);
  }
}

/** Returns the process, and what its first such line of log has after `words`. */
async function startUntil(words, program, ...options) {
  const child = spawn(program, options, { stdio: ["ignore", "ignore", "pipe"] });
  for await (const logged of createInterface(child.stderr)) {
    if (logged.includes(words)) return [child.stderr.resume() && child, logged.split(words)[1]];
  }
  throw new Error(`${program} did not start`);
}

async function acrossWorkers() {
  const options = ["-js", "-sd", temporaryFolder(), "-a", "127.0.0.1", "-p", "-1"];
  const [broker, address] = await startUntil("client connections on ", "nats-server", ...options);
  const nats = ["--nats", `nats://${address}`];
  const service = await startService(nats);
  const [children, reports] = [[broker], []];
  try {
    for (let workers = 1; workers <= 2; workers++) {
      const worker = ["worker", "--threads", "1", ...nats, ...identity];
      children.push((await startUntil("worker ready", binary, ...worker))[0]);
      reports.push(files.map((file) => medianRun(file, service.url)));
    }
  } finally {
    await service.stop();
    for (const child of children.reverse()) await (child.kill() && once(child, "exit"));
  }
  heading("Problem", "One worker, s", "Two, s", "Ratio", "Claim of two");
  files.forEach((file, k) => {
    const [one, two] = reports.map((each) => each[k].solve);
    line(nameOf(file), one.toFixed(1), two.toFixed(1), (one / two).toFixed(2), reports[1][k].claim);
  });
}

await acrossWorkers();
console.log();
await besideChromium();
