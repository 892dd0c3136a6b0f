// A search over integer variables shows how it stands, and can be stopped with its best plan.

import assert from "node:assert/strict";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { ENDLESS } from "./support/models.js";
import { makeIdentity, startService } from "./support/servers.js";

const site = useBrowser({ serving: ["--identity", makeIdentity().file, "--threads", "1"] });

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
    assert.match(verdict, /^Stopped by you[^]*not proved optimal\s+-?\d+$/);
    assert.doesNotMatch(verdict, /limit/);
    assert.match(verdict, /nothing is better than 1000[\d.]*, which is at most \d/);
    await visitor.sees("They meet the constraints");

    const [{ report, progress }] = await visitor.saved("result");
    assert.equal(report.status, "limit");
    assert.match(report.message, /^You stopped/);
    assert.ok(report.variables.slice(0, 60).every(({ value }) => value === 0 || value === 1));
    const { best, bound } = progress.at(-1).search;
    assert.ok(report.objective > best - 1e-6, best);
    for (const above of [bound, report.bound]) assert.ok(Math.abs(above - 1000) < 0.001);
    for (const id of proxy.jobIds()) await until(() => site.isErased(id), "its erasure");
  });
}

test("a local optimum comes with an offer to search on, which finds the best", async (t) => {
  const { visitor, page } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.press("Settings");
  await page.getByRole("combobox", { name: "Look beyond" }).selectOption("local");
  await visitor.press("Save");
  const valleys = "var x >= -3, <= 2, := 1; minimize f: 3*x^4 + 4*x^3 - 12*x^2;";
  await visitor.openFiles({ "valleys.mod": valleys });
  assert.match(await visitor.solve(), /^Solved: a local optimum[^]*-5$/);
  await visitor.press("Search on for the best possible");
  await visitor.sees("Solved: the best possible answer");
  assert.match(await visitor.verdict(), /-32$/);
  assert.equal(await page.getByRole("button", { name: "Search on" }).count(), 0);
});

test("a server's own time limit leaves its best plan, which is kept", async (t) => {
  const service = await startService(["--max-solve-time", "2s", "--threads", "1"]);
  t.after(() => service.stop());
  const { visitor, page } = await site.visit(t, {}, service);
  await visitor.openFiles({ "near.mod": ENDLESS });
  const verdict = await visitor.solve("Send anyway");
  assert.match(verdict, /^Stopped at the server’s time limit[^]*not proved optimal\s+-?\d+$/);
  await page.reload();
  assert.equal(await visitor.verdict(), verdict);
});

test("Cancel leaves the last answer in sight", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.openFiles({ "near.mod": ENDLESS });
  await visitor.start("Stop and keep the best");
  const [kept, values] = [await visitor.verdict(), await visitor.rows("Variables")];
  await visitor.start("Cancel");
  const verdict = await visitor.verdict();
  assert.ok(verdict.startsWith("Cancelled") && verdict.endsWith(kept), verdict);
  assert.deepEqual(await visitor.rows("Variables"), values);
  assert.equal(JSON.parse(await visitor.download("Download JSON")).variables.length, 74);
});

test("a sweep keeps the plan of a point that met the time limit", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.changeSettings({ "Time limit": 1 });
  await visitor.openFiles({ "near.mod": ENDLESS });
  await visitor.sweep({ From: 1000, To: 1100, Points: 2 });
  const [first, second] = await visitor.pointsOfSweep(2);
  assert.match(String(first), /^1000,limit,-?[\d.]+,feasible, not proved optimal/);
  assert.match(String(second), /^1100,limit,-?[\d.]+,feasible, not proved optimal/);
  assert.match(
    String(await visitor.download("Download the sweep")),
    /^1000,limit,,-?\d.*(,[01]){60}/m,
  );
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
