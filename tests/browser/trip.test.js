// The trip to the server and back: what is shown, what is sent, and what goes wrong.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, BAKERY_NAMES, RUGGED, SHARES } from "./support/models.js";
import {
  forgeEncrypted,
  root,
  startProxy,
  startService,
  temporaryFolder,
} from "./support/servers.js";

const site = useBrowser();
const toTheSolver = (proxy) => proxy.requests.filter(({ url }) => url.startsWith("/v1/"));

test("one press of Solve gives a checked answer, and shows each stage", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  assert.match(await visitor.solve(), /Solved: the best possible answer[^]*Objective\s+\d/);

  const stages = await page.getByRole("list", { name: "The trip" }).locator("li").allInnerTexts();
  assert.deepEqual(
    stages.map((text) =>
      /^(\w+)\s+(\w+)\s+[<\d][ \d.]* m?s\s+[\d.]+ k?B$/.exec(text)?.slice(1).join(" "),
    ),
    [
      "Read device",
      "Key device",
      "Mask device",
      "Upload encrypted",
      "Solve server",
      "Unmask device",
      "Check device",
    ],
  );
  await until(() => site.isErased(proxy.jobIds()[0]), "the collected job to be erased");
});

test("the gallery describes every example, and each one solves", async (t) => {
  const { visitor, page } = await site.visit(t);
  const models = readdirSync(`${root}/examples`).filter((name) =>
    /\.(mod|nl|lp|[mq]ps|xlsx)$/.test(name),
  );
  const opened = [];
  for (const index of models.keys()) {
    await visitor.press("Examples");
    const card = page.getByRole("dialog").getByRole("listitem").nth(index);
    assert.match(await card.locator("span").innerText(), /^\w.{20,}\.$/);
    await card.click();
    await page.getByRole("dialog").waitFor({ state: "detached" });
    opened.push(await page.getByRole("tablist", { name: "Files" }).innerText());
    assert.match(await visitor.solve(), /^Solved(?![^]*has changed)/, opened.at(-1));
  }
  assert.deepEqual(opened.sort(), models.sort());
});

test("no request holds the model's text, a name from it or the key", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  let key;
  proxy.hold = async ({ url }) => {
    if (url.endsWith("/events"))
      key = Buffer.from((await visitor.saved("ticket"))[0].ticket.key.bytes);
  };
  await visitor.openFiles({ "secret_bakery.mod": BAKERY });
  assert.match(await visitor.solve("Send anyway"), /^Solved[^]*Objective\s+50$/);
  await until(() => site.isErased(proxy.jobIds()[0]), "the last request");

  const sent = Buffer.concat(
    proxy.requests.flatMap(({ url, headers, body }) => [
      Buffer.from(url + JSON.stringify(headers)),
      body,
    ]),
  );
  const wasSent = (bytes) =>
    [bytes, ...["hex", "base64"].map((code) => bytes.toString(code).replace(/.?=+$/, ""))].some(
      (form) => sent.includes(form),
    );
  for (const secret of [...BAKERY_NAMES, "secret_bakery", ...BAKERY.trim().split("\n")]) {
    assert.ok(!wasSent(Buffer.from(secret)), `${secret} was sent`);
  }
  const windows = Array.from({ length: key.length - 15 }, (_, at) => key.subarray(at, at + 16));
  assert.ok(!windows.some(wasSent), "a part of the key, or the job's own tag, was sent");
  assert.ok(wasSent(Buffer.from("VEILEJB")));
  assert.deepEqual(
    visitor.addresses.filter((url) => !url.startsWith(proxy.url)),
    [],
  );
});

test("the user's own model is sent only after a named warning", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await visitor.openFiles({ "shares.mod": SHARES });
  await visitor.start();
  assert.match(await page.getByRole("dialog").innerText(), /not encryption[^]*Budget row: share/);
  await visitor.press("Solve on this device");
  assert.match(await visitor.verdict(), /^Solved[^]*0\.54545454/);
  assert.deepEqual(toTheSolver(proxy), []);

  await visitor.press("On the server", "radio");
  assert.match(await visitor.solve("Send anyway"), /^Solved/);
  assert.match(await visitor.solve(), /^Solved/);
  assert.equal(proxy.jobIds().length, 2);

  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.start("Close");
  await visitor.sees("Ready");
  assert.equal(proxy.jobIds().length, 2);
});

test("what the server sees is shown without sending anything", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  const [own, masked] = ["Your model", "The masked problem"].map((name) =>
    page.getByRole("region", { name }),
  );
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.press("What the server sees", "tab");
  await own.getByText("sourdough_loaves² + almond_croissants² ≤ 100").waitFor();
  assert.match(await masked.innerText(), /minimise[^]*z1²/);
  assert.doesNotMatch(await masked.innerText(), /sourdough|oven|100\b/);
  await visitor.sees("Shows through");

  await visitor.openFiles({ "rugged.mod": RUGGED });
  for (const side of [own, masked]) await side.getByRole("img").first().waitFor();
  assert.deepEqual(toTheSolver(proxy), []);
});

test("a server that alters its answer is rejected", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  let secret;
  proxy.hold = async ({ url }) => {
    if (url.endsWith("/answer")) secret = (await visitor.saved("ticket"))[0].ticket.secret.bytes;
  };
  proxy.alter = ({ url }, body) =>
    url.endsWith("/answer") ? forgeEncrypted(body, Buffer.from(secret)) : body;
  await visitor.openFiles({ "bakery.mod": BAKERY });
  assert.match(await visitor.solve("Send anyway"), /^Rejected[^]*Do not use this answer/);
  await visitor.press("Try on this device");
  assert.match(await visitor.verdict(), /^Solved[^]*Objective\s+50$/);
});

test("an answer that is damaged, or far too long, is refused", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  proxy.alter = ({ url }, body) => (url.endsWith("/answer") ? body.subarray(0, 40) : body);
  assert.match(await visitor.solve(), /gave no answer[^]*cut short/);
  proxy.alter = ({ url }, body) => (url.endsWith("/answer") ? Buffer.alloc(64 << 20) : body);
  assert.match(await visitor.solve(), /gave no answer[^]*larger than/);
});

test("infeasible, unbounded, limit and unreachable each say what to do", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  await visitor.openFiles({
    "clash.mod": `${BAKERY}subject to order: sourdough_loaves + almond_croissants >= 20;`,
  });
  assert.match(await visitor.solve("Send anyway"), /^Infeasible[^]*oven_capacity[^]*loosen one/);
  await visitor.openFiles({
    "open.mod": "var x >= 0; var y; maximize gain: x + y; s.t. link: y <= x;",
  });
  assert.match(await visitor.solve("Send anyway"), /^Unbounded[^]*probably missing/);
  await visitor.openFiles({ "rugged.mod": RUGGED });
  await visitor.changeSettings({ "Time limit": "0.000001" });
  assert.match(await visitor.solve("Send anyway"), /^Stopped at a limit[^]*a higher time limit/);
  proxy.hold = ({ url }) => assert.ok(!url.startsWith("/v1/"));
  assert.match(await visitor.solve(), /^The server is unreachable[^]*Check its address/);
});

test("the plot is live, and Cancel stops the server's job or the device's", async (t) => {
  const { visitor, page, proxy } = await site.visit(t);
  await visitor.openFiles({ "rugged.mod": RUGGED });
  await visitor.changeSettings({ "Start points": "10000" });
  const plot = page.getByRole("img", { name: /at each iteration/ });
  await visitor.start("Send anyway");
  await plot.waitFor();
  const [id] = proxy.jobIds();
  assert.equal((await (await fetch(`${site.service.url}/v1/jobs/${id}`)).json()).state, "running");
  await visitor.press("Cancel");
  assert.match(await visitor.verdict(), /^Cancelled/);
  await until(() => site.isErased(id), "the cancelled job to be erased");

  await visitor.press("On this device", "radio");
  await visitor.start();
  await page.locator(".stages .device.active", { hasText: "Solve" }).waitFor();
  await plot.waitFor();
  await visitor.press("Cancel");
  assert.match(await visitor.verdict(), /^Cancelled/);
});

test("an upload whose reply is lost is retried, and makes one job", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  proxy.alter = ({ method }, body) => {
    assert.ok(method !== "POST" || proxy.jobIds().length > 2, "drops the reply");
    return body;
  };
  assert.match(await visitor.solve(), /^Solved/);
  assert.equal(proxy.jobIds().length, 3);
  assert.equal(new Set(proxy.jobIds()).size, 1);
});

test("the page rides out a crash and restart of the server", async (t) => {
  const options = ["--data-dir", temporaryFolder()];
  let service = await startService(options);
  const proxy = await startProxy(service.url);
  t.after(() => Promise.all([proxy.stop(), service.stop()]));
  const visitor = await site.newVisitor(t);
  await visitor.open(proxy.url);
  proxy.hold = ({ url }) => url.startsWith("/v1/jobs/") && service.stop("SIGKILL");
  await visitor.start();
  await visitor.sees(/connection to .* was lost. Reconnecting/);
  proxy.hold = undefined;
  service = await startService(options, new URL(service.url).port);
  assert.match(await visitor.verdict(), /^Solved/);
  assert.equal(proxy.jobIds().length, 1);
});
