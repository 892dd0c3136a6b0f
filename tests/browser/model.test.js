// Getting a model and its data into the page, and its answer out.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, manyRows, NEEDS_TABLE } from "./support/models.js";
import { binary, root, temporaryFolder } from "./support/servers.js";

const site = useBrowser();
const near = (text, value) => assert.ok(Math.abs(text - value) < 1e-6, `${text} is not ${value}`);

async function visitOnDevice(t) {
  const visit = await site.visit(t);
  await visit.visitor.press("On this device", "radio");
  return visit;
}

test("an error is marked at its place as one types", async (t) => {
  const { visitor, page } = await visitOnDevice(t);
  await visitor.retype("var width >= 1;\nminimize area: widht^2;");
  assert.equal(await page.locator(".cm-lintRange-error").innerText(), "widht");
  await visitor.sees(/:2:16: .*did you mean width/);
  const colour = (part) => part.evaluate((element) => getComputedStyle(element).color);
  assert.notEqual(
    await colour(visitor.editor.getByText("minimize", { exact: true })),
    await colour(visitor.editor),
  );
  assert.match(await visitor.solve(), /^The model cannot be read[^]*:2:16/);

  await visitor.press("Show me");
  await page.keyboard.type("width");
  await page.locator(".cm-lintRange-error").waitFor({ state: "detached" });
  assert.match(await visitor.solve(), /^Solved[^]*Objective\s+1$/);
});

test("a spent Show me never selects text again", async (t) => {
  const { visitor, page } = await visitOnDevice(t);
  await visitor.openFiles({ "typo.mod": "var width >= 1;\nminimize area: widht^2;" });
  await visitor.press("Show me");
  await visitor.openFiles({ "wide.mod": Buffer.from(`\ufeff${BAKERY}`, "utf16le") });
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.sees("2 variables");
  await visitor.editor.focus();
  await page.keyboard.type("#");
  await until(
    async () =>
      (await visitor.saved("files")).some(({ files }) => files[0].content === `#${BAKERY}`),
    "the whole text",
  );
});

for (const [locale, own, other] of [
  ["en-GB", ["3", "1234"], "3000 (decimal comma)"],
  ["de-DE", ["3000", "1.234"], "3 (decimal point)"],
]) {
  test(`in ${locale}, pasted numbers follow the locale unless the user says otherwise`, async (t) => {
    const { visitor, page } = await site.visit(t, { locale });
    const shows = (cells) =>
      until(async () => String(await visitor.rows("Preview")) === `nuts,${cells}`, cells);
    await visitor.press("On this device", "radio");
    await visitor.openFiles({ "items.mod": NEEDS_TABLE });
    await visitor.press("Paste a table");
    await page.getByLabel("Cells").fill("item\ttarget\tcost\nnuts\t3.000\t1,234\n");
    await shows(own);
    await page.getByLabel("Read 3.000 as").selectOption({ label: other });
    await visitor.press("Add to the model");
    await page.getByRole("dialog").waitFor({ state: "detached" });
    await shows(own[0] === "3" ? ["3000", "1.234"] : ["3", "1234"]);
    await visitor.solve();
    near((await visitor.rows("Variables"))[0][1], parseFloat(other));
  });
}

test("the user can name the encoding of a file that is not UTF-8", async (t) => {
  const { visitor, page } = await visitOnDevice(t);
  const table = Buffer.from("item,target,cost\n\xa3\xf3d\x9f,1,1\n", "latin1");
  await visitor.openFiles({ "items.mod": NEEDS_TABLE, "items.csv": table });
  await visitor.press("items.csv", "tab");
  await page.getByLabel("Encoding").selectOption("windows-1250");
  await page.getByRole("region", { name: "Preview" }).getByText("Łódź").waitFor();
  await page.reload();
  await visitor.solve();
  assert.match((await visitor.rows("Variables"))[0][0], /Łódź/);
});

test("a model of each format opens and solves", async (t) => {
  const { visitor } = await visitOnDevice(t);
  const folder = temporaryFolder();
  writeFileSync(`${folder}/bakery.mod`, BAKERY);
  const written = (name) => {
    const options = ["--mask", "none", "--key", `${name}.key`, "-o", name];
    execFileSync(binary, ["mask", "bakery.mod", ...options], { cwd: folder, stdio: "pipe" });
    return readFileSync(`${folder}/${name}`);
  };
  const files = {
    "bakery.nl": written("bakery.nl"),
    "bakery.mps.gz": gzipSync(written("bakery.mps")),
    "bakery.lp": "Maximize\n 3 a + 4 b\nSubject To\n oven: [ a^2 + b^2 ] <= 100\nEnd\n",
    "wide.mod": Buffer.from(`\ufeff${BAKERY}`, "utf16le"),
  };
  for (const [name, content] of Object.entries(files)) {
    await visitor.openFiles({ [name]: content });
    assert.match(await visitor.solve(), /^Solved(?![^]*has changed)[^]*Objective\s+-?50$/, name);
  }
});

test("data comes by drop, as a workbook, or pasted with a preview", async (t) => {
  const { visitor, page, proxy } = await visitOnDevice(t);
  const dataTransfer = await page.evaluateHandle(
    (files) => {
      const transfer = new DataTransfer();
      for (const [name, text] of files) transfer.items.add(new File([text], name));
      return transfer;
    },
    [
      ["items.dat", "param: ITEMS: target cost := nuts 2 1 bolts -3 2;"],
      ["items.mod", NEEDS_TABLE],
    ],
  );
  await page.dispatchEvent("main", "drop", { dataTransfer });
  await visitor.press("items.dat", "tab");
  assert.match(await visitor.solve(), /Objective\s+18$/);
  await visitor.press("Remove");

  await visitor.press("Paste a table");
  await page.getByLabel("Cells").fill("item\ttarget\tcost\nnuts\t1.5\t1\nbolts\t-2\t3\n");
  await page.getByRole("dialog").locator("td.number", { hasText: "1.5" }).waitFor();
  assert.deepEqual(await visitor.rows("Preview"), [
    ["nuts", "1.5", "1"],
    ["bolts", "-2", "3"],
  ]);
  await visitor.press("Add to the model");
  assert.match(await visitor.solve(), /Objective\s+12$/);
  await visitor.press("Remove");

  const hasSpreadsheetCode = () => proxy.requests.some(({ url }) => url.includes("spreadsheets"));
  assert.ok(!hasSpreadsheetCode());
  await visitor.openFiles({
    "items.xlsx": readFileSync(`${root}/tests/browser/samples/items.xlsx`),
  });
  await visitor.sees("washers");
  assert.match(await visitor.solve(), /Objective\s+20$/);
  assert.ok(hasSpreadsheetCode());
});

test("results have the user's names, shadow prices, a chart and three downloads", async (t) => {
  const { visitor, page } = await visitOnDevice(t);
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.solve();
  const [loaves, croissants] = await visitor.rows("Variables");
  assert.deepEqual([loaves[0], croissants[0]], ["sourdough_loaves", "almond_croissants"]);
  near(loaves[1], 6);
  const [[name, , price]] = await visitor.rows("Constraints");
  assert.equal(name, "oven_capacity");
  near(price, 0.25);
  const widths = await page
    .locator(".bars .track > span")
    .evaluateAll((bars) => bars.map((bar) => parseFloat(bar.style.width)));
  assert.deepEqual(widths.map(Math.round), [75, 100]);

  const report = JSON.parse(await visitor.download("Download JSON"));
  near(report.objective, 50);
  near(report.constraints[0].dual, 0.25);
  const csv = (await visitor.download("Download CSV")).toString();
  assert.ok(csv.includes("oven_capacity") && csv.includes(String(report.variables[0].value)));
  await visitor.openFiles({ "answer.xlsx": await visitor.download("Download xlsx") });
  await page.getByRole("region", { name: "Preview" }).getByText("oven_capacity").waitFor();
});

test("a table of 100,000 rows draws only those in view, and can be searched", async (t) => {
  const { visitor, page } = await site.visit(t);
  await visitor.openFiles({ "many.mod": manyRows(100_000) });
  assert.match(await visitor.solve("Send anyway"), /^Solved[^]*Objective\s+100000$/);
  const table = page.getByRole("region", { name: "Constraints" });
  await table.evaluate((scroller) => scroller.scrollTo(0, scroller.scrollHeight));
  await table.getByText("cap[100000]").waitFor();
  assert.ok((await visitor.rows("Constraints")).length < 50);

  await page.getByLabel("Search the constraints").fill("[54321]");
  await until(async () => (await visitor.rows("Constraints")).length === 1, "one row");
  const [[name, value, price]] = await visitor.rows("Constraints");
  assert.deepEqual([name, value], ["cap[54321]", "54321"]);
  near(price, -2);
});

test("names from files stay text", async (t) => {
  const { visitor, page } = await visitOnDevice(t);
  const markup = "<img src=x class=injected>";
  await visitor.openFiles({
    [`${markup}.mod`]: NEEDS_TABLE,
    "items.csv": `item,target,cost\n${markup},1,1\n`,
  });
  await visitor.solve();
  assert.ok((await visitor.rows("Variables"))[0][0].includes(markup));
  await visitor.press("items.csv", "tab");
  await visitor.press("What the server sees", "tab");
  for (const name of ["Preview", "Your model"]) {
    await page.getByRole("region", { name }).getByText(markup).first().waitFor();
  }
  assert.equal(await page.locator(".injected").count(), 0);
});
