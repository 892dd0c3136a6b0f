// Closing the tab, going offline, and erasing.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, SHARES } from "./support/models.js";

const site = useBrowser();
const sample = (name) => readFileSync(new URL(`samples/${name}`, import.meta.url));

/** Sends the bakery, and returns while the page still waits to hear of its job. */
async function leaveJobWaiting(visitor, proxy) {
  proxy.hold = ({ url }) => url.endsWith("/events") && new Promise(() => {});
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.start("Send anyway");
  await until(() => proxy.requests.some(({ url }) => url.endsWith("/events")), "the job");
}

test("a running job's answer is collected on return, and then kept", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  await leaveJobWaiting(visitor, proxy);
  await visitor.retype(SHARES);
  await until(async () => (await visitor.savedWork()).work.files[0].content === SHARES, "the edit");
  proxy.hold = undefined;

  for (let visits = 0; visits < 2; visits++) {
    await visitor.page.close();
    await visitor.open(proxy.url);
    assert.match(await visitor.verdict(), /^Solved[^]*has changed[^]*Objective\s+50$/);
    assert.match(await visitor.editor.innerText(), /minimize risk/);
  }
  assert.equal(proxy.jobIds().length, 1);
  assert.equal((await visitor.savedWork()).job, undefined);
});

test("a model that another replaces is kept in the gallery", async (t) => {
  const { visitor, page } = await site.visit(t);
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.openFiles({ "shares.mod": SHARES });
  await visitor.press("Examples");
  await page.getByRole("button", { name: /^bakery\.mod/ }).click();
  await visitor.editor.getByText("confidential").waitFor();
});

test("one button erases the saved work and the server's job", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await leaveJobWaiting(visitor, proxy);
  assert.ok((await visitor.savedWork()).job);
  await visitor.press("Settings");
  await Promise.all([page.waitForEvent("load"), visitor.press("Erase everything")]);
  await page.getByRole("tab", { name: "portfolio.mod" }).waitFor();
  assert.deepEqual(await visitor.savedWork(), {});
  assert.ok(await site.isErased(proxy.jobIds()[0]));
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

test("work saved in version 1 opens whole", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  const { job, ...others } = JSON.parse(sample("saved-work-v1.json"));
  await visitor.savedWork(others);
  await page.reload();
  assert.match(await visitor.verdict(), /^Solved[^]*Objective\s+0\.54545454/);
  assert.match(await visitor.editor.innerText(), /confidential/);
  await visitor.press("Examples");
  await visitor.sees("shares.mod");
  await visitor.press("Close");
  await visitor.press("Settings");
  assert.equal(await page.getByLabel("Start points").inputValue(), "3");

  // The sample's job goes to this server, which gives it another id.
  const posted = await fetch(`${site.service.url}/v1/jobs`, {
    method: "POST",
    headers: { "content-type": "application/octet-stream" },
    body: sample("saved-work-v1.job"),
  });
  const ticket = { ...job.ticket, id: (await posted.json()).id };
  await visitor.savedWork({ job: { ...job, ticket, server: proxy.url } });
  await page.reload();
  assert.match(await visitor.verdict(), /^Solved(?![^]*has changed)[^]*Objective\s+50$/);
});

test("work saved by a newer version is left alone", async (t) => {
  const { visitor, page } = await site.visit(t);
  const newer = { work: { version: 2, documents: [] } };
  await visitor.savedWork(newer);
  await page.reload();
  await visitor.sees("A newer veilopt saved the work");
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.solve("Solve on this device");
  assert.deepEqual(await visitor.savedWork(), newer);
});
