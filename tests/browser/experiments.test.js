// The sweep and the race.

import assert from "node:assert/strict";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY } from "./support/models.js";

const site = useBrowser();

test("a sweep plots the optimum against a parameter, with a fresh key for each job", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await visitor.openFiles({ "bakery.mod": BAKERY.replace("100;", "100; # try from 50 to 64.") });
  await visitor.sweep({ From: -32, Points: 3 }, "Send anyway");
  await visitor.sees("related jobs tell a server more than one job does");
  assert.deepEqual(await visitor.pointsOfSweep(3), [
    ["-32", "infeasible", "–", "–"],
    ["16", "solved", "20", "the best possible"],
    ["64", "solved", "40", "the best possible"],
  ]);
  await page.getByRole("img", { name: "The optimal weekly_profit against oven_hours" }).waitFor();

  // A job's own public key follows the signature and the solver's.
  const jobs = proxy.requests.filter(({ method }) => method === "POST");
  assert.ok(jobs.length >= 3);
  assert.equal(new Set(jobs.map(({ body }) => body.toString("hex", 44, 76))).size, jobs.length);
  for (const id of proxy.jobIds()) await until(() => site.isErased(id), "its erasure");
});

test("a sweep marks a value that the model does not allow, and goes on", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.openFiles({ "bakery.mod": BAKERY.replace(":= 100", "> 0, default 100") });
  await visitor.sweep({ From: -32, To: 64, Points: 3 }, "Solve on this device");
  const [refused, ...others] = await visitor.pointsOfSweep(3);
  assert.match(refused[1], /^not allowed.*oven_hours is -32/);
  assert.deepEqual(others, [
    ["16", "solved", "20", "the best possible"],
    ["64", "solved", "40", "the best possible"],
  ]);
});

test("under CPU throttling, both lanes of the race reach the planted optimum", async (t) => {
  const { visitor, page } = await site.visit(t);
  const session = await visitor.context.newCDPSession(page);
  await session.send("Emulation.setCPUThrottlingRate", { rate: 4 });
  const lanes = await visitor.race(200);
  await visitor.sees("times as fast");
  for (const lane of lanes) {
    const [wall, work, memory, , error] = await lane.locator("dd").allInnerTexts();
    for (const time of [wall, work]) assert.match(time, /^[\d.]+ m?s$/);
    assert.match(memory, /^[\d.]+ MB$/);
    assert.ok(Number(error) < 1e-6, error);
  }
});

test("a large job goes up in parts, and again if the server has lost one", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  const parts = () => proxy.requests.filter(({ method }) => method === "PUT");
  proxy.hold = (request) => {
    const isFirstPost = request.method === "POST" && parts().length === 2;
    if (isFirstPost) request.headers["upload-parts"] = "3";
  };
  const [, outsourced] = await visitor.race(1000);
  // At this size the answer carries a certificate of convexity, and is megabytes long.
  await outsourced.getByText("solved").waitFor();
  assert.deepEqual(
    parts().map(({ url }) => url.at(-1)),
    ["0", "1", "0", "1"],
  );
  assert.equal(parts()[0].body.length, parts()[2].body.length);
  assert.equal(proxy.jobIds().length, 1);
});

test("a sweep steps a whole number by whole numbers, and can be downloaded", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.press("On this device", "radio");
  const models = {
    "declared.mod": "param n integer := 3; var x {1..2} >= n; minimize sum_: x[1] + x[2];",
    "counted.mod": "param n := 3; var x {1..n} >= 2; minimize sum_: sum {i in 1..n} x[i];",
  };
  for (const [name, text] of Object.entries(models)) {
    await visitor.openFiles({ [name]: text });
    await visitor.sweep({ From: 1, To: 4 });
    const points = (await visitor.pointsOfSweep(4)).map(([n, , sum]) => `${n}: ${sum}`);
    assert.deepEqual(points, ["1: 2", "2: 4", "3: 6", "4: 8"]);
  }
  const [heading, , second] = String(await visitor.download("Download the sweep")).split("\n");
  assert.equal(heading, "n,status,claim,sum_,proved bound,box,x[1],x[2],x[3],x[4]");
  assert.match(second, /^2,solved,global,4,[\d.]+,,2,2,,$/);
});
