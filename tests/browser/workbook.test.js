// A workbook as the model: its sheet, Solver's dialog, and the copy with the answer.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY } from "./support/models.js";
import { binary, root, temporaryFolder } from "./support/servers.js";
import { workbookOf } from "./support/workbooks.js";

const site = useBrowser();

const fileAt = (path) => readFileSync(`${root}/${path}`);
const WORKSHOP = fileAt("examples/workshop.xlsx");
const ITEMS = fileAt("tests/browser/samples/items.xlsx");

async function visitWith(t, workbook) {
  const visit = await site.visit(t);
  await visit.visitor.press("On this device", "radio");
  await visit.visitor.openFiles({ "mine.xlsx": workbook });
  const cell = (address, name = "Sheet") =>
    visit.page.getByRole("region", { name, exact: true }).getByTitle(RegExp(`^${address}(,|$)`));
  return { ...visit, cell };
}

/** What the command line makes of a workbook that the page gave. */
function solved(bytes) {
  const path = `${temporaryFolder()}/copy.xlsx`;
  writeFileSync(path, bytes);
  return JSON.parse(execFileSync(binary, ["solve", path, "--json"]));
}

test("a workbook's saved model is marked, solved and written back", async (t) => {
  const { visitor, page, cell } = await visitWith(t, WORKSHOP);
  assert.equal(await cell("C4").getAttribute("title"), "C4, variable, 100");
  assert.match(await cell("E11").getAttribute("title"), /constraint, formula/);
  assert.match(await visitor.solve(), /^Solved[^]*Objective\s+14325$/);
  assert.equal(await cell("C4", "Sheet with the answer").innerText(), "120.0");
  assert.equal(await cell("B14", "Sheet with the answer").innerText(), "14,325.00");
  assert.equal(await cell("C4").innerText(), "100.0");
  assert.equal(await page.locator(".bars .track").count(), 3);
  await visitor.openFiles({ "again.xlsx": await visitor.download("Download the workbook") });
  await page.reload();
  assert.equal(await cell("C4").innerText(), "120.0");
});

test("a model is changed by picking cells, and the copy saves it", async (t) => {
  const { visitor, page, cell } = await visitWith(t, WORKSHOP);
  await visitor.press("Change the model");
  await visitor.press("Add a constraint");
  const added = page.getByRole("group", { name: "Constraint 2" });
  await added.getByLabel("Cells").focus();
  await cell("D4").dragTo(cell("B4"));
  assert.equal(await added.getByLabel("Cells").inputValue(), "B4:D4");
  await added.getByLabel("Limit").fill("2 * (");
  await visitor.press("Save the model");
  await visitor.sees(/constraint 2 .* cannot be read/);
  await added.getByLabel("Limit").fill("50.5");
  await visitor.press("Add a constraint");
  const whole = page.getByRole("group", { name: "Constraint 3" });
  await whole.getByLabel("Cells").fill("b4:d4");
  await whole.getByLabel("Relation").selectOption("int");
  await visitor.press("Save the model");
  await visitor.sees("Change the model");
  // Fifty of each, at margins of 35, 77.5 and 27.5.
  assert.match(await visitor.solve(), /^Solved[^]*Objective\s+7000$/);
  const report = solved(await visitor.download("Download the workbook"));
  assert.ok(Math.abs(report.objective - 7000) < 1e-4);
});

test("a workbook with no saved model is given one", async (t) => {
  const { visitor, page, cell } = await visitWith(t, ITEMS);
  await visitor.press("Use as the model");
  await visitor.sees("has no saved Solver model");
  await visitor.press("Set up a model");
  await cell("B2").click();
  await page.getByRole("combobox", { name: "To" }).selectOption("value");
  await page.getByRole("spinbutton", { name: "Value" }).fill("12.5");
  await page.getByLabel("Variable cells").focus();
  await cell("B2").click();
  await cell("D2").click({ modifiers: ["Control"] });
  await cell("D3").click({ modifiers: ["Shift"] });
  assert.equal(await page.getByLabel("Variable cells").inputValue(), "B2, D2:D3");
  await visitor.press("Save the model");
  await visitor.sees("3 variables");
  assert.match(await visitor.solve(), /^Solved/);
  assert.equal(await cell("B2", "Sheet with the answer").innerText(), "12.5");
});

test("Solve solves the form as it stands, or says there why it cannot", async (t) => {
  const { visitor, page } = await visitWith(t, WORKSHOP);
  await visitor.solve();
  await visitor.press("Change the model");
  await visitor.press("Add a constraint");
  await visitor.sees("The Solver form has changed since this answer");
  assert.equal(await page.locator(".verdict.good").count(), 0);
  await page.keyboard.type("B4:D4");
  const limit = page.getByRole("group", { name: "Constraint 2" }).getByLabel("Limit");
  await limit.fill("50 chairs");
  assert.match(await visitor.solve(), /The Solver form has changed/);
  await page
    .getByRole("form")
    .getByText(/constraint 2 is 50 chairs/)
    .waitFor();
  await limit.fill("50");
  assert.match(await visitor.solve(), /^Solved(?![^]*has changed)[^]*Objective\s+7000$/);
});

test("a pick goes to the field in hand, and is marked at once", async (t) => {
  const { visitor, page, cell } = await visitWith(t, WORKSHOP);
  const texts = () =>
    page.locator(".solver-form input[id]").evaluateAll((all) => all.map(({ value }) => value));
  await visitor.press("Change the model");
  const saved = await texts();
  await cell("A1").click();
  assert.deepEqual(await texts(), saved);

  await visitor.press("Add a constraint");
  await cell("B5").click();
  await page.getByRole("group", { name: "Constraint 2" }).getByLabel("Relation").selectOption(">=");
  await cell("C5").click();
  assert.deepEqual(await texts(), [...saved, "B5", "C5"]);
  assert.match(await cell("B5").getAttribute("title"), /constraint/);
  assert.match(await cell("C5").getAttribute("title"), /limit/);

  await page.getByRole("button", { name: "Delete" }).first().click();
  await cell("A1").click();
  assert.deepEqual(await texts(), [...saved.slice(0, 2), "B5", "C5"]);
  assert.doesNotMatch(await cell("E11").getAttribute("title"), /constraint/);
});

test("a sheet opens on its model, with its number formats", async (t) => {
  const cells = {
    A1: [1],
    X60: [0.125, "0.0%"],
    Y60: [1234.5, '"£"#,##0.00'],
    Z60: [45292, "d mmm yyyy"],
  };
  const names = { adj: "Plan!$X$60", opt: "Plan!$X$60", typ: 2, neg: 1 };
  const { visitor, page, cell } = await visitWith(t, workbookOf(cells, names));
  const isInSight = (name) =>
    cell("X60", name).evaluate((td) => {
      const [own, pane] = [td, td.closest("[role=region]")].map((e) => e.getBoundingClientRect());
      return own.bottom <= pane.bottom && own.right <= pane.right;
    });
  await until(() => isInSight("Sheet"), "the variable");
  const shown = await Promise.all(["X60", "Y60", "Z60"].map((at) => cell(at).innerText()));
  assert.deepEqual(shown, ["12.5%", "£1,234.50", "1 Jan 2024"]);
  await visitor.solve();
  await until(() => isInSight("Sheet with the answer"), "the answer");
  assert.equal(await cell("X60", "Sheet with the answer").innerText(), "0.0%");
  assert.equal(await page.evaluate(() => scrollY), 0);
});

test("Use as the model leaves the earlier model as it was", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.openFiles({ "bakery.mod": BAKERY });
  await visitor.openFiles({ "items.xlsx": ITEMS });
  await visitor.press("Use as the model");
  await visitor.sees("Set up a model");
  const names = (await visitor.saved("model")).map(({ fileNames }) => String(fileNames));
  assert.deepEqual(names.sort(), ["bakery.mod", "items.xlsx"]);
});

test("a linear model has a sensitivity report", async (t) => {
  const { visitor, page } = await site.visit(t);
  await visitor.press("On this device", "radio");
  await visitor.openFiles({
    "plan.lp": "Maximize\n 3 a + 2 b\nSubject To\n wood: a + b <= 4\nEnd\n",
  });
  await visitor.solve();
  await page.getByText("Sensitivity", { exact: true }).click();
  assert.deepEqual(await visitor.rows("Costs"), [
    ["a", "2", ""],
    ["b", "", "3"],
  ]);
  assert.deepEqual(await visitor.rows("Right sides"), [["wood", "0"]]);
});

test("ranges that were left out are said to be", async (t) => {
  const { visitor } = await site.visit(t);
  await visitor.openFiles({
    "long.mod": `var x {1..2100}; minimize total: sum {i in 1..2100} x[i];
      s.t. least {i in 1..2100}: 2 * x[i] >= i;`,
  });
  assert.match(await visitor.solve("Solve on this device"), /^Solved/);
  await visitor.sees("ranges of the costs and right sides were left out");
});
