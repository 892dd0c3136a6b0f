// The main jobs in Firefox and in Chromium, over HTTPS, with the page on another origin than the
// solver's, which is behind nginx, and with a real clipboard.

import assert from "node:assert/strict";
import { test } from "node:test";
import { launch, launchFirefox, until, Visitor } from "./support/browser.js";
import { NEEDS_TABLE, RUGGED } from "./support/models.js";
import {
  makeCertificate,
  makeIdentity,
  startNginx,
  startService,
  startStaticHost,
} from "./support/servers.js";

const TOKEN = "a-token-for-this-test";
const SHEET = `<table><tr><td>item<td>target<td>cost
  <tr><td>nuts<td>1.5<td>1<tr><td>bolts<td>-2<td>3</table>`;

/** Copies all of a page that holds `html`, as one would from another program. */
async function copy(visitor, html) {
  const source = await visitor.context.newPage();
  await source.setContent(html);
  await source.locator("body").click();
  await source.keyboard.press("Control+a");
  await source.keyboard.press("Control+c");
  await source.close();
  await visitor.page.bringToFront();
}

for (const [name, start] of [
  ["Firefox", launchFirefox],
  ["Chromium", () => launch(["--ignore-certificate-errors"])],
]) {
  test(`${name}: paste, send, solve here, sweep, cancel and return`, async (t) => {
    const [certificate, identity] = [makeCertificate(), makeIdentity()];
    const host = await startStaticHost("www/dist", certificate);
    t.after(host.stop);
    const access = ["--allow-origin", host.url, "--token", TOKEN];
    const service = await startService([...access, "--identity", identity.file]);
    t.after(() => service.stop());
    const solver = await startNginx(service.url, certificate);
    t.after(solver.stop);
    const browser = await start();
    t.after(() => browser.close());
    const visitor = new Visitor(await browser.newContext({ ignoreHTTPSErrors: true }));
    await visitor.open(host.url);
    const { page } = visitor;
    await visitor.changeSettings({ "Server address": solver.url, Token: TOKEN });

    const model = `param weight default 1;\n${NEEDS_TABLE.replace("miss:", "miss: weight *")}`;
    await copy(visitor, `<pre>${model}</pre>`);
    await visitor.editor.press("Control+a");
    await page.keyboard.press("Control+v");
    await copy(visitor, SHEET);
    await visitor.press("Paste a table");
    await page.getByLabel("Cells").press("Control+v");
    await page.getByRole("dialog").locator("td.number", { hasText: "1.5" }).waitFor();
    await visitor.press("Add to the model");
    assert.match(await visitor.solve("Send anyway"), /^Solved[^]*Objective\s+12$/);
    await visitor.sees("encrypted");
    await visitor.sweep({ From: 1, To: 2, Points: 2 });
    assert.deepEqual((await visitor.pointsOfSweep(2))[1], [
      "2",
      "solved",
      "24",
      "the best possible",
    ]);

    await page.reload();
    assert.match(await visitor.verdict(), /^Solved[^]*Objective\s+12$/);
    await visitor.press("On this device", "radio");
    assert.match(await visitor.solve(), /^Solved[^]*Objective\s+12$/);
    await visitor.sees("skipped");

    await visitor.press("On the server", "radio");
    await visitor.openFiles({ "rugged.mod": RUGGED });
    await visitor.changeSettings({ "Start points": "10000" });
    await visitor.start("Send anyway");
    await visitor.sees("You can close this tab");
    await page.reload();
    await visitor.sees(/Solving, iteration \d+/);
    await visitor.press("Cancel");
    await until(async () => (await visitor.saved("job")).length === 0, "the job to be erased");

    await visitor.open(solver.url);
    await visitor.changeSettings({ Token: TOKEN });
    assert.match(await visitor.solve(), /^Solved/, "the service's own page, through nginx");
    assert.deepEqual(visitor.troubles, []);
  });
}
