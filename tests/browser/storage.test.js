// Closing the tab, going offline, and work that another release saved.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, SHARES } from "./support/models.js";
import { never, root, startService } from "./support/servers.js";

const site = useBrowser();
const sample = (name) => readFileSync(new URL(`samples/${name}`, import.meta.url));

test("a running job's answer is collected on return, and then kept", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  await visitor.leaveJobWaiting(proxy);
  await visitor.retype(SHARES);
  await until(
    async () => JSON.stringify(await visitor.saved("files")).includes("risk"),
    "the edit",
  );
  proxy.hold = undefined;

  for (let visits = 0; visits < 2; visits++) {
    await visitor.page.close();
    await visitor.open(proxy.url);
    assert.match(await visitor.verdict(), /^Solved[^]*has changed[^]*Objective\s+50$/);
    assert.match(await visitor.editor.innerText(), /minimize risk/);
  }
  assert.equal(proxy.jobIds().length, 1);
  assert.deepEqual(await visitor.saved("ticket"), []);
});

test("after one visit, the page solves on the device with no network", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await page.evaluate(() => navigator.serviceWorker.ready);
  await page.close();
  proxy.stop();
  await visitor.open(proxy.url);
  await visitor.openFiles({ "bakery.mod": BAKERY });
  assert.match(await visitor.solve("Solve on this device"), /^Solved[^]*Objective\s+50$/);
});

test("the page opens from its cache when the network hangs", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await page.evaluate(() => navigator.serviceWorker.ready);
  await page.close();
  proxy.hold = never;
  await visitor.open(proxy.url);
  await visitor.sees(/\d+ variables/);
});

test("work saved in version 1 opens whole", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  const { job, ...others } = JSON.parse(sample("saved-work-v1.json"));
  await visitor.savedWork({ ...others, settings: { ...others.settings, token: "from-version-1" } });
  await page.reload();
  await visitor.sees("This answer is old");
  assert.match(await visitor.verdict(), /^Solved[^]*Objective\s+0\.54545454/);
  assert.deepEqual((await visitor.rows("Constraints"))[0].slice(0, 3), ["whole", "1", "1.09091"]);
  assert.match(await visitor.editor.innerText(), /confidential/);
  await visitor.press("My models");
  assert.match(await visitor.card("shares.mod").innerText(), /minimize risk/);
  await visitor.press("Close");
  await visitor.press("Settings");
  assert.equal(await page.getByLabel("Start points").inputValue(), "3");
  assert.equal(await page.getByLabel(/^Token/).inputValue(), "from-version-1");
  const versions = Object.values(await visitor.savedWork()).map(({ version }) => version);
  assert.deepEqual(new Set(versions), new Set([2]));

  // The sample's job goes to this server, which gives it another id.
  const posted = await fetch(`${site.service.url}/v1/jobs`, {
    method: "POST",
    headers: { "content-type": "application/octet-stream" },
    body: sample("saved-work-v1.job"),
  });
  const ticket = { ...job.ticket, id: (await posted.json()).id };
  await visitor.savedWork({ ...others, job: { ...job, ticket, server: proxy.url } });
  await page.reload();
  await until(() => site.isErased(ticket.id), "the answer to be collected");
  assert.match(await visitor.verdict(), /^Solved(?![^]*has changed)[^]*Objective\s+50$/);
  assert.equal((await visitor.saved("model")).length, 2);
});

/** Version 2's samples were made in one visit. */
async function expectVersion2(visitor) {
  await visitor.openSaved("Spare parts");
  assert.match(await visitor.verdict(), /^Solved(?![^]*model has changed)[^]*Objective\s+12$/);
  assert.equal((await visitor.rows("Variables")).length, 2);
  await visitor.openSaved("shares.mod");
  assert.match(await visitor.verdict(), /model has changed[^]*Objective\s+0\.54545454/);
  assert.match(await visitor.editor.innerText(), /An edit after the answer/);
  await visitor.openSaved("plan.xlsx");
  await visitor.sees("3 variables");
}

test("work saved in version 2 opens whole", async (t) => {
  const key = `${root}/tests/browser/samples/saved-work-v2.solver-key`;
  const service = await startService(["--identity", key]);
  t.after(() => service.stop());
  const { visitor, page, proxy } = await site.visit(t, {}, service);
  const posted = await fetch(`${service.url}/v1/jobs`, {
    method: "POST",
    headers: { "content-type": "application/octet-stream" },
    body: sample("saved-work-v2.job"),
  });
  // The sample's job now has another server and another id.
  const text = String(sample("saved-work-v2.json"));
  const { server, id } = Object.values(JSON.parse(text)).find(({ state }) => state);
  const moved = text.replaceAll(server, proxy.url).replaceAll(id, (await posted.json()).id);
  await visitor.savedWork(JSON.parse(moved));
  await page.reload();
  assert.match(await visitor.verdict(), /^Solved(?![^]*has changed)[^]*Objective\s+50$/);
  await expectVersion2(visitor);
  await visitor.press("Settings");
  assert.equal(await page.getByLabel("Start points").inputValue(), "3");
  assert.equal(await page.getByLabel(/^Token/).inputValue(), "from-version-2");
  assert.match(await page.getByLabel("public key").inputValue(), /^veilopt1q8yy545/);
});

test("an export of version 2 opens, and no server hears of it", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.chooseFiles({ "veilopt-work.zip": sample("export-v2.zip") });
  await visitor.sees(/Added 4 models.*Left out: 1 job/);
  await expectVersion2(visitor);
  assert.ok(!visitor.addresses.some((address) => address.includes("/v1/")));
});

test("work saved by a newer version is left alone", async (t) => {
  const { visitor, page } = await site.visit(t);
  const newer = { settings: { version: 3 }, documents: { version: 3 } };
  await visitor.savedWork(newer);
  await page.reload();
  await visitor.sees("A newer veilopt saved the work");
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.solve("Solve on this device");
  assert.deepEqual(await visitor.savedWork(), newer);
});

test("when the browser is out of room, the page says so and works on", async (t) => {
  const { visitor, page, proxy } = await site.visit(t, { serviceWorkers: "block" });
  const session = await visitor.context.newCDPSession(page);
  await session.send("Storage.overrideQuotaForOrigin", { origin: proxy.url, quotaSize: 1 });
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.sees("Your work is not being saved");
  assert.match(await visitor.solve("Send anyway"), /^Solved[^]*Objective\s+50$/);
  await until(() => site.isErased(proxy.jobIds()[0]), "the job to be erased");
});
