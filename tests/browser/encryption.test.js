// Jobs are always encrypted, to a key that the page shows and remembers.

import assert from "node:assert/strict";
import { test } from "node:test";
import { useBrowser } from "./support/browser.js";
import { makeIdentity } from "./support/servers.js";

const identity = makeIdentity();
const site = useBrowser({
  serving: ["--identity", identity.file, "--allow-anonymous"],
  browserOptions: ["--host-resolver-rules=MAP plans.test 127.0.0.1"],
});

/** A plain job holds the check's tolerance as it is. */
const TOLERANCE = Buffer.from(new Float64Array([1e-6]).buffer);
const isReadable = (proxy) => proxy.uploads().some(({ body }) => body.includes(TOLERANCE));

test("a job is encrypted, and its answer is decrypted after a reload unless it was changed", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await visitor.leaveJobWaiting(proxy);
  assert.ok(!isReadable(proxy));
  proxy.alter = ({ url }, body) =>
    url.endsWith("/answer") ? body.map((byte, at) => byte ^ (at === body.length - 20)) : body;
  await page.goto("about:blank");
  proxy.hold = undefined;
  await page.goto(proxy.url);
  assert.match(await visitor.verdict(), /gave no answer[^]*encrypted answer[^]*changed/);
  proxy.alter = undefined;
  await visitor.press("Collect the answer");
  await visitor.misses("gave no answer");
  assert.match(await visitor.verdict(), /^Solved[^]*Objective\s+50$/);
});

test("with a pinned key, a job is encrypted to it or is not sent", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await visitor.press("Settings");
  await page.getByLabel("public key").fill(identity.publicKey.slice(0, -1));
  await visitor.press("Save");
  await visitor.sees("a wrong or missing character");
  await visitor.press("Close");
  await visitor.changeSettings({ "public key": makeIdentity().publicKey });
  assert.match(await visitor.solve(), /^The job cannot be encrypted to this solver/);
  assert.deepEqual(proxy.uploads(), []);
  await visitor.changeSettings({ "public key": identity.publicKey });
  assert.match(await visitor.solve(), /^Solved/);
});

test("the server's key is shown and remembered, and no job goes to another key or to none", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  assert.match(await visitor.solve(), /^Solved/);
  const receipt = await page.getByRole("region", { name: "What was sent" }).innerText();
  assert.match(receipt, RegExp(`${identity.publicKey}[^]*has erased the job`));
  const { sent } = JSON.parse(await visitor.download("Download JSON"));
  assert.deepEqual(
    [sent.server, sent.solver_key, sent.bytes, sent.erased],
    [proxy.url, identity.publicKey, proxy.uploads()[0].body.length, true],
  );

  await page.reload();
  const offer = (solver_key) => (request, body) =>
    request.url === "/v1/encryption" ? Buffer.from(JSON.stringify({ solver_key })) : body;
  proxy.alter = offer(makeIdentity().publicKey);
  assert.match(await visitor.solve(), /key has changed[^]*Ask the operator/);
  for (const button of ["Settings", "Forget", "Close"]) await visitor.press(button);
  proxy.alter = offer(null);
  await visitor.start();
  await visitor.sees("offers no key");
  assert.equal(proxy.uploads().length, 1);
});

test("a job in several parts is encrypted", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  const [, outsourced] = await visitor.race(1000);
  await outsourced.getByText("solved").waitFor();
  assert.ok(proxy.uploads().length > 2 && !isReadable(proxy));
});

test("a page over plain HTTP, which has no WebCrypto and no locks, encrypts and collects", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await page.goto(proxy.url.replace("127.0.0.1", "plans.test"));
  assert.equal(await page.evaluate(() => isSecureContext), false);
  await visitor.leaveJobWaiting(proxy);
  const other = await visitor.inAnotherTab();
  await other.sees("Another tab is waiting");
  await page.close();
  proxy.hold = undefined;
  assert.match(await other.verdict(), /^Solved[^]*Objective\s+50$/);
  assert.ok(!isReadable(proxy));
});
