// The library of the user's models, and several tabs at once.

import assert from "node:assert/strict";
import { test } from "node:test";
import { strFromU8, unzipSync } from "fflate";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, ITEMS, NEEDS_TABLE, SHARES } from "./support/models.js";

const site = useBrowser();

const savedTexts = async (visitor) =>
  (await visitor.saved("files")).map(({ files }) => files[0].content);
const isSaved = (visitor, ...texts) =>
  until(async () => {
    const saved = await savedTexts(visitor);
    return texts.every((text) => saved.includes(text));
  }, "the texts to be saved");

test("each model has a name, a date and a preview, and can be renamed, exported and deleted", async (t) => {
  const { visitor, page } = await site.visit(t);
  await page.evaluate(() => (navigator.storage.persist = async () => true));
  await visitor.changeSettings({ Token: "a-secret-token" });
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.solve("Solve on this device");
  await visitor.openFiles({ "items.mod": NEEDS_TABLE, "items.csv": ITEMS });
  await visitor.press("My models");
  await visitor.sees("It has agreed to keep them");
  const year = new Date().getFullYear();
  assert.match(
    await visitor.card("bakery.mod").innerText(),
    RegExp(`${year}[^]*confidential plan`),
  );

  await visitor.card("bakery.mod").getByRole("button", { name: "Rename" }).click();
  await page.keyboard.type("../Winter plan\n");
  await visitor.card("../Winter plan").waitFor();
  const zip = unzipSync(await visitor.download("Export everything"));
  const text = (path) => strFromU8(zip[path]);
  assert.equal(text("models/_._Winter plan/bakery.mod"), BAKERY);
  assert.equal(JSON.parse(text("models/_._Winter plan/last solve/answer.json")).status, "solved");
  assert.equal(text("models/items.mod/items.csv"), ITEMS);
  assert.doesNotMatch(text("veilopt.json"), /a-secret-token/);

  await visitor.card("../Winter plan").getByRole("button", { name: "Delete" }).click();
  await visitor.press("Delete for good");
  await visitor.misses("Winter plan");
  assert.doesNotMatch(JSON.stringify(await visitor.savedWork()), /sourdough/);
  await isSaved(visitor, NEEDS_TABLE);
});

test("two tabs never write over each other", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.openFiles({ "shares.mod": SHARES });
  await visitor.openFiles({ "bakery.mod": BAKERY });
  const other = await visitor.inAnotherTab();
  await visitor.append("# One.");
  await other.sees("Another tab has changed this model");
  await other.append("# Two.");
  await other.sees("bakery.mod (2)");
  await other.press("Examples");
  await other.page.getByRole("button", { name: /^Transport/ }).click();
  await visitor.append(" Three.");
  await isSaved(visitor, SHARES, `${BAKERY}# One. Three.`, `${BAKERY}# Two.`);

  for (const [tab, text] of [
    [visitor, "# One. Three."],
    [other, "# Transport"],
  ]) {
    await tab.page.reload();
    await tab.editor.getByText(text).waitFor();
  }
});

test("tabs agree on settings, jobs and erasure", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  const id = await visitor.leaveJobWaiting(proxy);
  const other = await visitor.inAnotherTab();
  await other.sees(/Another tab is waiting for .* to solve bakery.mod/);

  await other.press("Settings");
  await visitor.changeSettings({ "Start points": "7" });
  await other.page.getByLabel("Time limit").fill("9");
  await other.press("Save");
  await until(async () => (await visitor.savedWork()).settings.timeLimit === 9, "the settings");
  assert.equal((await visitor.savedWork()).settings.starts, 7);

  await other.press("Erase the job");
  await visitor.misses("Working");
  await until(() => site.isErased(id), "the job to be erased");
  proxy.hold = undefined;
  await other.press("On this device", "radio");
  await visitor.sees("Nothing will leave this device");
  await visitor.solve();
  await other.sees("Solved");

  await other.eraseEverything();
  await visitor.page.getByRole("tab", { name: "portfolio.mod" }).waitFor();
  assert.deepEqual(Object.keys(await visitor.savedWork()), ["erased"]);
});

test("undo survives a change of file tab, and a new text keeps the data", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.openFiles({ "items.mod": NEEDS_TABLE, "items.csv": ITEMS });
  await visitor.retype(SHARES);
  await isSaved(visitor, SHARES, NEEDS_TABLE);
  await visitor.press("items.csv", "tab");
  await visitor.press("items.mod", "tab");
  await visitor.editor.press("Control+Z");
  assert.match(await visitor.solve(), /Objective\s+12$/);

  await visitor.openFiles({ "items.mod": NEEDS_TABLE.replace("miss:", "miss: 2 *") });
  assert.match(await visitor.solve(), /Objective\s+24$/);

  // Another model altogether is only offered the data.
  await visitor.openFiles({
    "other.mod": "set P; param cost {P}; var x >= sum {p in P} cost[p]; minimize least: x;",
  });
  await visitor.press("Use it here");
  assert.match(await visitor.solve(), /Objective\s+4$/);
});

test("a stale tab's answer goes to a copy, and the other tab's stands", async (t) => {
  const { visitor, proxy } = await site.visit(t);
  const objectives = async () =>
    (await visitor.saved("result")).map(({ report }) => Math.round(report.objective)).sort();
  const held = [];
  proxy.hold = ({ url }) => url.endsWith("/answer") && new Promise((pass) => held.push(pass));
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.start("Send anyway");
  const pass = await until(() => held[0], "the answer");
  const [other, idle] = [await visitor.inAnotherTab(), await visitor.inAnotherTab()];
  await other.append("s.t. no_loaves: sourdough_loaves <= 0;");
  await other.press("On this device", "radio");
  assert.match(await other.solve(), /Objective\s+40$/);

  // One solve began before the change, and the other begins after it.
  pass();
  assert.match(await visitor.verdict(), /^Solved(?![^]*has changed)[^]*Objective\s+50$/);
  await until(async () => String(await objectives()) === "40,50", "both answers");
  assert.match(await idle.solve(), /Objective\s+50$/);
  assert.deepEqual(await objectives(), [40, 50, 50]);
  await other.page.reload();
  assert.match(await other.verdict(), /^Solved(?![^]*has changed)[^]*Objective\s+40$/);
});

test("a model that another tab deleted comes back only when asked for", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.openFiles({ "bakery.mod": BAKERY });
  const other = await visitor.inAnotherTab();
  for (const button of ["My models", "Delete", "Delete for good"]) await other.press(button);
  await visitor.sees("Another tab has deleted this model");
  await visitor.solve();
  await visitor.retype(SHARES);
  assert.match(await visitor.solve(), /^Solved/);
  assert.doesNotMatch(JSON.stringify(await visitor.savedWork()), /bakery/);
  await visitor.press("Save it again");
  await isSaved(visitor, SHARES);
});

test("a model keeps its name through undo and redo", async (t) => {
  const { visitor, page } = await site.visit(t);
  const listed = async () =>
    String((await visitor.saved("model")).flatMap((one) => (one.isExample ? [] : one.name)));
  await visitor.append("# Mine.");
  await visitor.press("My models");
  await visitor.press("Rename");
  await page.keyboard.type("Pension\n");
  await visitor.card("Pension").waitFor();
  await visitor.press("Close");
  await visitor.editor.press("Control+Z");
  await until(async () => !(await savedTexts(visitor))[0].includes("# Mine."), "the undo");
  assert.equal(await listed(), "Pension");
  await visitor.editor.press("Control+Y");
  await visitor.editor.press("Control+a");
  await page.keyboard.press("Delete");
  await until(async () => (await listed()).includes("Pension (earlier)"), "the copy");
  await visitor.editor.press("Control+Z");
  await until(async () => (await listed()) === "Pension", "the copy to go");
  assert.match((await savedTexts(visitor))[0], /# Mine\.$/);
});

test("an export opens in another browser, with its names, data and answers", async (t) => {
  const { visitor, page } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.openFiles({ "items: 1.mod": NEEDS_TABLE, "items.csv": ITEMS });
  await visitor.solve();
  await visitor.press("My models");
  await visitor.press("Rename");
  await page.keyboard.type("A/B\n");
  await visitor.card("A/B").waitFor();
  const zip = await visitor.download("Export everything");

  const { visitor: elsewhere } = await site.visit(t);
  await elsewhere.chooseFiles({ "cut.zip": zip.subarray(0, 200) });
  await elsewhere.sees("cut.zip cannot be opened as an export");
  for (const news of ["Added 1 model", "1 more was there already"]) {
    await elsewhere.chooseFiles({ "work.zip": zip });
    await elsewhere.sees(news);
  }
  await elsewhere.sees("A/B");
  assert.match(await elsewhere.verdict(), /^Solved(?![^]*has changed)[^]*Objective\s+12$/);
  assert.deepEqual(await elsewhere.saved("files"), await visitor.saved("files"));
});
