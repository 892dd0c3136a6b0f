// No means no.

import assert from "node:assert/strict";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, SHARES } from "./support/models.js";
import { never, startProxy, startService, startStaticHost } from "./support/servers.js";
import { workbookOf } from "./support/workbooks.js";

const site = useBrowser();

/** Holds the upload with this number, and returns it once it is on its way. */
async function holdUpload(proxy, number, begin) {
  proxy.hold = (request) => request === proxy.uploads()[number] && never();
  await begin();
  return until(() => proxy.uploads()[number], "the upload");
}

test("choosing this device breaks off a solve's, a sweep's and a race's upload", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  await visitor.openFiles({ "bakery.mod": BAKERY });
  const other = await visitor.inAnotherTab();
  for (const [number, begin, chooser] of [
    [0, () => visitor.start("Send anyway"), visitor],
    [2, () => visitor.sweep({}), other],
    [3, () => visitor.race(1000), visitor],
  ]) {
    await visitor.press("On the server", "radio");
    const upload = await holdUpload(proxy, number, begin);
    await chooser.press("On this device", "radio");
    await until(() => upload.isAbandoned, "the upload to be broken off");
    await visitor.sees("You chose this device, so nothing more is sent");
    await until(async () => (await visitor.saved("job")).length === 0, "the erasure");
    assert.equal(proxy.uploads().length, number + 1);
    // The next one's message must be its own.
    await visitor.page.reload();
  }

  const [here] = await visitor.race(200);
  await here.getByText("solved").waitFor();
  assert.equal(proxy.uploads().length, 4);
});

test("agreement covers the exact model that it was given for", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.solve("Send anyway");
  await page.reload();
  assert.match(await visitor.solve(), /^Solved/);

  for (const change of [
    () => visitor.retype(BAKERY.replace("100", "121")),
    () => visitor.append("# x"),
    () => visitor.openFiles({ "more.dat": "# No data." }),
  ]) {
    await change();
    const requests = proxy.requests.filter(({ url }) => url.startsWith("/v1/")).length;
    await visitor.start();
    await visitor.sees("Nothing has been sent yet");
    assert.match(await page.getByRole("dialog").innerText(), /encrypted to veilopt1/);
    assert.equal(proxy.requests.filter(({ url }) => url.startsWith("/v1/")).length, requests);
    await visitor.press("Send anyway");
    await visitor.verdict();
  }
});

test("agreement for one sheet of a workbook does not cover another", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  const model = { adj: "Plan!$A$1", opt: "Plan!$A$1", typ: 2, neg: 1, num: 0 };
  await visitor.openFiles({ "two.xlsx": workbookOf({ A1: [3] }, model, ["Plan", "Wages"]) });
  assert.match(await visitor.solve("Send anyway"), /^Solved/);
  await page.getByRole("combobox", { name: "Sheet" }).selectOption("Wages");
  await visitor.start();
  await visitor.sees("Nothing has been sent yet");
  assert.equal(proxy.uploads().length, 1);
});

test("agreement for a server covers every model there, until it is forgotten", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.solve("Always send to this server");
  await visitor.openFiles({ "shares.mod": SHARES });
  assert.match(await visitor.solve(), /^Solved/);
  await visitor.changeSettings({ "Server address": "http://localhost:1" });
  await visitor.start("Close");
  for (const button of ["Settings", "Forget", "Close"]) await visitor.press(button);
  await visitor.changeSettings({ "Server address": proxy.url });
  await visitor.start();
  await visitor.sees("Nothing has been sent yet");
});

test("a token is kept for its own server, and is not sent to the next", async (t) => {
  const token = "the-first-server's-token";
  const host = await startStaticHost("www/dist");
  const service = await startService(["--allow-origin", host.url, "--token", token]);
  const [first, next] = [await startProxy(service.url), await startProxy(service.url)];
  t.after(() => Promise.all([host, service, first, next].map(({ stop }) => stop())));
  const visitor = await site.newVisitor(t);
  await visitor.open(host.url);

  await visitor.changeSettings({ "Server address": first.url, Token: token });
  assert.match(await visitor.solve(), /^Solved/);
  await visitor.changeSettings({ "Server address": next.url });
  assert.match(await visitor.solve(), /Check the token/);
  assert.ok(
    next.requests.length > 0 && next.requests.every(({ headers }) => !headers.authorization),
  );
  await visitor.changeSettings({ "Server address": `${first.url}/` });
  assert.match(await visitor.solve(), /^Solved/);
});
