// The npm package, installed from its tarball in an empty project and used from Node.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";
import { BAKERY, RUGGED, SHARES } from "./support/models.js";
import {
  binary,
  forge,
  makeIdentity,
  root,
  startProxy,
  startService,
  temporaryFolder,
} from "./support/servers.js";

const project = temporaryFolder();
const bakery = { model: { name: "bakery.mod", content: BAKERY } };
const shares = { model: { name: "shares.mod", content: SHARES } };
const inProject = (name) => join(project, name);
const run = (command, args, options) =>
  execFileSync(command, args, { cwd: project, encoding: "utf8", stdio: "pipe", ...options });
let veilopt, service;

function assertBakery(report) {
  assert.deepEqual([report.status, report.claim], ["solved", "global"]);
  assert.ok(Math.abs(report.objective - 50) < 1e-6);
  assert.equal(report.variables[1].name, "almond_croissants");
}

before(async () => {
  const pack = ["pack", "--silent", "--workspace", "client-wasm", "--pack-destination", project];
  const tarball = run("npm", pack, { cwd: root }).trim();
  writeFileSync(inProject("package.json"), '{ "type": "module" }');
  run("npm", ["install", "--prefer-offline", "--no-audit", `./${tarball}`]);
  writeFileSync(inProject("api.js"), 'export * from "veilopt";');
  veilopt = await import(pathToFileURL(inProject("api.js")));
  service = await startService();
});
after(() => service?.stop());

test("it exports the small API and no more", () => {
  assert.deepEqual(Object.keys(veilopt), [
    "ModelError",
    "NotSentError",
    "ServerError",
    "leaks",
    "mask",
    "solve",
    "unmask",
    "writeBack",
  ]);
});

test("it solves through a server, and in this thread", async () => {
  assertBakery(await veilopt.solve(bakery, { server: service.url, allowLeaks: true }));
  assertBakery(await veilopt.solve(bakery));
  const quarter = await veilopt.solve({ ...bakery, parameters: { oven_hours: 25 } });
  assert.ok(Math.abs(quarter.objective - 25) < 1e-6);
});

test("jobs, keys and answers pass between it and the command line", async () => {
  const { job, key } = await veilopt.mask(bakery);
  writeFileSync(inProject("bakery.mod"), BAKERY);
  writeFileSync(inProject("js.job"), await job.bytes());
  writeFileSync(inProject("js.key"), key, { mode: 0o600 });
  run(binary, ["run", "js.job", "-o", "js.answer"]);
  const answer = readFileSync(inProject("js.answer"));
  assertBakery(await veilopt.unmask(bakery, answer, key));
  assert.equal((await veilopt.unmask(bakery, forge(answer), key)).status, "rejected");
  assertBakery(
    JSON.parse(run(binary, ["unmask", "bakery.mod", "js.answer", "--key", "js.key", "--json"])),
  );
  await assert.rejects(
    veilopt.unmask(bakery, answer, (await veilopt.mask(bakery)).key),
    /another job/,
  );
});

test("faults come as errors that say where and why", async () => {
  const misspelt = { model: { name: "a.mod", content: "var x;\nminimize f: y;" } };
  const place = { line: 2, column: 13, length: 1 };
  await assert.rejects(veilopt.solve(misspelt), { name: "ModelError", file: "a.mod", place });
  await assert.rejects(veilopt.solve(bakery, { tolerance: 2 }), /tolerance must be/);
  await assert.rejects(veilopt.solve(bakery, { server: "nowhere" }), veilopt.ServerError);
});

test("a job with a leak is sent only after agreement, and its report says what was sent", async (t) => {
  const proxy = await startProxy(service.url);
  t.after(proxy.stop);
  const solve = (options) => veilopt.solve(shares, { server: proxy.url, ...options });
  const { warnings } = await veilopt.leaks(shares);
  const message = /share[^]*this device[^]*allowLeaks[^]*veilopt trust/;
  await assert.rejects(solve(), { name: "NotSentError", message, leaks: warnings });
  assert.deepEqual(proxy.requests, []);
  assert.equal((await veilopt.solve(shares)).sent, null);

  const figures = [];
  const { sent } = await solve({
    allowLeaks: true,
    onProgress: (at) => figures.push(at.objective),
  });
  const { solver_key } = await (await fetch(`${service.url}/v1/encryption`)).json();
  const bytes = proxy.uploads()[0].body.length;
  assert.deepEqual(sent, { server: proxy.url, solver_key, bytes, leaks: warnings, erased: true });
  assert.ok(figures.every(Number.isFinite));
  assert.equal(run(binary, ["trust", "--list"]).split(`${proxy.url} ${solver_key} seen`).length, 2);

  run(binary, ["trust", proxy.url, "--solver-key", solver_key]);
  assert.equal((await solve()).status, "solved");
  const uploads = proxy.uploads().length;
  for (const key of [makeIdentity().publicKey, null]) {
    proxy.alter = () => Buffer.from(JSON.stringify({ solver_key: key }));
    await assert.rejects(solve(), { reason: "key", message: key ? /has changed/ : /no key/ });
  }
  assert.equal(proxy.uploads().length, uploads);
  run(binary, ["trust", "--forget", proxy.url]);
});

test("it encrypts to the solver's key, and sends nothing to a solver without a pinned one", async (t) => {
  const { file, publicKey } = makeIdentity();
  const solver = await startService(["--identity", file]);
  const proxy = await startProxy(solver.url);
  t.after(() => Promise.all([proxy.stop(), solver.stop()]));
  const solve = (options) =>
    veilopt.solve(bakery, { server: proxy.url, allowLeaks: true, ...options });

  await assert.rejects(solve({ solverKey: readFileSync(file, "utf8") }), /private key/);
  assert.deepEqual(proxy.requests, []);
  await assert.rejects(solve({ solverKey: makeIdentity().publicKey }), { reason: "key" });
  assert.deepEqual(proxy.uploads(), []);
  for (const solverKey of [undefined, publicKey]) {
    const stages = {};
    assertBakery(await solve({ solverKey, onStage: (event) => (stages[event.stage] = event) }));
    assert.equal(stages.upload.encrypted, true);
  }
});

test("a signal erases the server's job", async (t) => {
  const proxy = await startProxy(service.url);
  t.after(proxy.stop);
  const stopping = new AbortController();
  proxy.alter = ({ method }, body) => (method === "POST" && stopping.abort(), body);
  const options = { server: proxy.url, allowLeaks: true, signal: stopping.signal };
  const solving = veilopt.solve(bakery, options);
  await assert.rejects(solving, { name: "AbortError" });
  const [id, ...others] = proxy.jobIds();
  assert.ok(id && others.length === 0);
  assert.equal((await fetch(`${service.url}/v1/jobs/${id}`)).status, 404);
});

test("a local optimum outlives a search whose answer is spoilt", async (t) => {
  const proxy = await startProxy(service.url);
  t.after(proxy.stop);
  let answers = 0;
  proxy.alter = ({ url }, body) =>
    url.endsWith("/answer") && ++answers > 1 ? body.subarray(0, 20) : body;
  const content = "var x >= -2, <= 2, := 1; minimize f: 3*x^4 + 4*x^3 - 12*x^2;";
  const options = { server: proxy.url, allowLeaks: true };
  const report = await veilopt.solve({ model: { name: "valleys.mod", content } }, options);
  assert.equal(report.claim, "local");
  assert.match(report.warnings.join(), /brought no answer/);
});

test("a signal stops a solve in this thread", async () => {
  const stopping = new AbortController();
  const options = { starts: 10000, signal: stopping.signal, onProgress: () => stopping.abort() };
  const solving = veilopt.solve({ model: { name: "rugged.mod", content: RUGGED } }, options);
  await assert.rejects(solving, { name: "AbortError" });
});

test("it reports what a server would learn", async () => {
  const { warnings } = await veilopt.leaks(shares);
  assert.deepEqual(
    warnings.map(({ kind }) => kind),
    ["budget_row"],
  );
});

test("the manual's examples type-check and run", () => {
  const manual = readFileSync(join(root, "docs/javascript.md"), "utf8");
  const examples = [...manual.matchAll(/```js\n([^]*?)```/g)].map(([, code]) => code);
  writeFileSync(
    inProject("manual.js"),
    examples.join("\n").replaceAll("http://127.0.0.1:8080", service.url),
  );
  const types = ["--types", "node", "--typeRoots", join(root, "node_modules/@types")];
  const checking = ["--strict", "--checkJs", "--noEmit", "--skipLibCheck", "--module", "nodenext"];
  run(join(root, "node_modules/.bin/tsc"), [...checking, ...types, "manual.js"]);
  const env = { ...process.env, PATH: `${join(binary, "..")}:${process.env.PATH}` };
  assert.equal(run("node", ["manual.js"], { env }), "solved global 50.000\nsolved\n");
});
