// "Automatic": on the device when that is quick, and otherwise on the server, if the user agrees.

import assert from "node:assert/strict";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, RUGGED } from "./support/models.js";
import { never } from "./support/servers.js";

const site = useBrowser();

const apiCalls = (proxy) => proxy.requests.filter(({ url }) => url.startsWith("/v1/"));

async function automatically(t, files, settings) {
  const { visitor, proxy, page } = await site.visit(t);
  await visitor.press("Automatic", "radio");
  await visitor.openFiles(files);
  if (settings) await visitor.changeSettings(settings);
  return { visitor, proxy, page };
}

test("a quick solve and a quick sweep ask nothing of the server, and say so", async (t) => {
  const { visitor, proxy, page } = await automatically(t, { "bakery.mod": BAKERY });
  assert.match(await visitor.solve(), /^Solved[^]*On this device, as that was quick/);
  const report = JSON.parse(await visitor.download("Download JSON"));
  assert.equal(report.where, "device");
  assert.match(report.where_reason, /quick/);

  await page.reload();
  assert.match(await visitor.verdict(), /that was quick/);
  await visitor.sweep({ From: 25, To: 100, Points: 2 });
  assert.deepEqual(
    (await visitor.pointsOfSweep(2)).map(([, , optimum]) => Math.round(optimum)),
    [25, 50],
  );
  assert.deepEqual(apiCalls(proxy), []);
});

const slowly = (t) => automatically(t, { "rugged.mod": RUGGED }, { "Start points": 10000 });

test("a slow solve asks without taking the keyboard, and moves only if the user agrees", async (t) => {
  const { visitor, page, proxy } = await slowly(t);
  await visitor.start();
  await visitor.editor.focus();
  await visitor.sees("Nothing has been sent yet");
  assert.ok(await visitor.editor.evaluate((editor) => editor.matches(":focus")));
  assert.equal(await page.getByRole("dialog").count(), 0);
  await visitor.press("Solve on this device");
  await visitor.sees(
    /On this device, as sending it needs your agreement: a server could work out x/,
  );
  await visitor.press("Cancel");
  assert.match(await visitor.verdict(), /^Cancelled/);
  assert.deepEqual(apiCalls(proxy), []);

  await visitor.start("Send anyway");
  await visitor.sees(/On 127\.0\.0\.1:\d+, as this device had not finished after 2\.0 s/);
  const [id] = proxy.jobIds();
  await visitor.press("Cancel");
  await until(() => site.isErased(id), "its erasure");
});

test("the device works on until the server has taken the job", async (t) => {
  const { visitor, proxy } = await slowly(t);
  const iteration = async () => +/iteration (\d+)/.exec(await visitor.status.innerText())?.[1];
  const goesOn = async () => {
    const before = await until(iteration, "an iteration");
    await until(async () => (await iteration()) > before, "a later one");
    return before;
  };
  let refuse;
  proxy.hold = ({ method }) => method === "POST" && new Promise((pass) => (refuse = pass));
  proxy.alter = ({ method }, body) => (method === "POST" ? Buffer.from("{}") : body);
  await visitor.start("Send anyway");
  await until(() => refuse, "the upload");
  const during = await goesOn();
  refuse();
  await visitor.sees("On this device, as no server could take it");
  assert.ok((await goesOn()) > during);
  await visitor.press("Cancel");

  // A device that finishes first has the answer, and owns up to the upload.
  proxy.hold = ({ method }) => method === "POST" && never();
  await visitor.changeSettings({ "Time limit": 8 });
  assert.match(await visitor.solve(), /On this device, as it finished before the server/);
  const { where, sent } = JSON.parse(await visitor.download("Download JSON"));
  assert.deepEqual([where, sent.server, sent.erased], ["device", proxy.url, true]);
});
