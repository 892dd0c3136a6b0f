// A search over integer variables shows how it stands, and can be stopped with its best plan.

import assert from "node:assert/strict";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { ENDLESS } from "./support/models.js";
import { makeIdentity } from "./support/servers.js";

const site = useBrowser({ serving: ["--identity", makeIdentity().file, "--threads", "1"] });

const OPTIMUM = 987.85;

for (const place of ["On this device", "On the server"]) {
  test(`${place}, a search plots its plan and bound, and stops with the best`, async (t) => {
    const { visitor, page, proxy } = await site.visit(t);
    await visitor.openFiles({ "near.mod": ENDLESS });
    await visitor.press(place, "radio");
    await visitor.start(place === "On the server" && "Send anyway");
    await page.getByRole("img", { name: "the best plan, and its bound" }).waitFor();
    await visitor.sees("No plan is better than the bound");
    // The second click of a slow double click meets the page as the first has left it.
    const stop = await page.getByRole("button", { name: "Stop and keep" }).boundingBox();
    await page.mouse.dblclick(stop.x + 20, stop.y + 10, { delay: 40 });
    const verdict = await visitor.verdict();
    assert.match(verdict, /^Stopped by you[^]*not proved optimal\s+987.85$/);
    assert.doesNotMatch(verdict, /limit/);
    assert.match(verdict, /at most [\d.]+ \([\d.]+%\) from the best possible/);
    await visitor.sees("They meet the constraints");

    const [{ report, progress }] = await visitor.saved("result");
    assert.equal(report.status, "limit");
    assert.match(report.message, /^You stopped/);
    assert.ok(report.variables.every(({ value }, j) => value === j + 1));
    const { best, bound } = progress.at(-1).search;
    assert.ok(Math.abs(best - OPTIMUM) < 1e-6, best);
    for (const above of [bound, report.bound]) assert.ok(above > OPTIMUM && above < 1000.001);
    for (const id of proxy.jobIds()) await until(() => site.isErased(id), "its erasure");
  });
}

test("Cancel leaves the last answer in sight", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.openFiles({ "near.mod": ENDLESS });
  await visitor.start("Stop and keep the best");
  await visitor.verdict();
  await visitor.start("Cancel");
  assert.match(await visitor.verdict(), /^Cancelled[^]*The last answer[^]*987.85$/);
  assert.deepEqual((await visitor.rows("Variables"))[1].slice(0, 2), ["x[2]", "2"]);
  assert.equal(JSON.parse(await visitor.download("Download JSON")).variables.length, 60);
});

test("a sweep keeps the plan of a point that met the time limit", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.changeSettings({ "Time limit": 1 });
  await visitor.openFiles({ "near.mod": ENDLESS });
  await visitor.sweep({ From: 1000, To: 1100, Points: 2 });
  const [first, second] = await visitor.pointsOfSweep(2);
  assert.match(String(first), /^1000,limit,987.85,feasible, not proved optimal/);
  assert.match(String(second), /^1100,limit,1087.85,feasible, not proved optimal/);
  assert.match(String(await visitor.download("Download the sweep")), /^1000,limit,,987.*,1,2,3,/m);
});

test("both lanes of the race prove the same optimum of a search", async (t) => {
  const { visitor, page } = await site.visit(t);
  await visitor.press("Race", "tab");
  await page.getByRole("combobox", { name: "Problem" }).selectOption("search");
  const lanes = await visitor.race(30);
  await visitor.sees("times as fast");
  const [here, there] = await Promise.all(
    lanes.map((lane) => lane.locator("dd").last().innerText()),
  );
  assert.match(here, /^[\d,]+, global$/);
  assert.equal(there, here);
});
