// Every result belongs to its input, and can be read.

import assert from "node:assert/strict";
import { test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, NEEDS_TABLE, SHARES, SLOW_TO_READ } from "./support/models.js";

const site = useBrowser();

const DEPOTS = `set FROM := {'The distribution centre in the north, 1', 'The distribution centre in the north, 2'};
param budget default 1000002;
var shipment_in_tonnes {FROM, 1..14} >= 0, <= 1000;
var total >= -1234567890, <= 987654321;
maximize worth: total + sum {f in FROM, t in 1..14} (if t = 2 then -1 else 1) * shipment_in_tonnes[f,t];
s.t. cap: total <= budget;
s.t. roomy: 50 * total - 140 <= 5e7;
s.t. capacity_of_the_warehouse {f in FROM}: -1000 <= sum {t in 1..14} shipment_in_tonnes[f,t] <= 14000;
`;

async function solveHere(t, files, options) {
  const visit = await site.visit(t, options);
  await visit.visitor.openFiles(files);
  await visit.visitor.solve("Solve on this device");
  return visit;
}

test("after an edit, each result is marked old or is gone", async (t) => {
  const { visitor, page } = await solveHere(t, { "bakery.mod": BAKERY });
  await visitor.sweep({ Points: 2 });
  await visitor.pointsOfSweep(2);
  await visitor.press("What the server sees", "tab");
  await visitor.sees("almond_croissants² ≤ 100");
  await visitor.sees("2 variables");

  await visitor.retype(SLOW_TO_READ);
  await visitor.sees("The model has changed since this answer");
  assert.doesNotMatch(await page.locator("main").innerText(), /2 variables|almond/);
  await visitor.press("Sweep", "tab");
  await visitor.sees("This sweep is old");
  await visitor.press("Answer", "tab");
  await page.locator(".old").getByRole("table", { name: "Variables" }).waitFor();
  assert.equal(await page.getByRole("button", { name: "Download CSV" }).count(), 0);

  await visitor.editor.press("Control+Z");
  await visitor.sees("Download CSV");
  await visitor.changeSettings({ Tolerance: "1e-9" });
  await visitor.sees("A setting has changed since this answer");

  await visitor.openFiles({ "shares.mod": SHARES });
  await visitor.sees("Ready");
  assert.doesNotMatch(await page.locator(".results").textContent(), /oven|profit|almond/);
  await visitor.openSaved("bakery.mod");
  assert.match(await visitor.verdict(), /Objective\s+50$/);
});

test("forms keep their values across tabs, and a race shows only under its own size", async (t) => {
  const { visitor, page } = await solveHere(t, { "bakery.mod": BAKERY });
  await page.getByLabel("Search the variables").fill("almond");
  await visitor.sweep({ From: 16, Points: 2 });
  const [here] = await visitor.race(200);
  await here.getByText("solved").waitFor();
  await visitor.append("# An edit.");
  await visitor.press("Answer", "tab");
  assert.equal((await visitor.rows("Variables")).length, 1);
  await visitor.press("Sweep", "tab");
  assert.equal(await page.getByRole("spinbutton", { name: "From" }).inputValue(), "16");
  await visitor.press("Race", "tab");
  const size = page.getByRole("combobox", { name: "Variables" });
  assert.equal(await size.inputValue(), "200");
  await size.selectOption("1000");
  await here.getByText("solved").waitFor({ state: "detached" });
});

for (const width of [1280, 390]) {
  test(`no number and no name is cut at ${width} px`, async (t) => {
    const viewport = { width, height: 800 };
    const { visitor, page } = await solveHere(t, { "depots.mod": DEPOTS }, { viewport });
    const cut = await page
      .locator(".panel [role=region] :is(td, th):visible")
      .evaluateAll((cells) =>
        cells
          .filter((cell) => {
            const edge = cell.closest("[role=region]").getBoundingClientRect().right;
            return cell.scrollWidth > cell.clientWidth || cell.getBoundingClientRect().right > edge;
          })
          .map((cell) => cell.textContent),
      );
    assert.deepEqual(cut, []);
    const [cap, roomy] = await visitor.rows("Constraints");
    assert.deepEqual(cap, ["cap", "1000002", "1", "0", "", "1000002"]);
    assert.deepEqual([roomy[0], roomy[3]], ["roomy", "40"]);
  });
}

test("two subscripts make a grid, a search needs no quotes, and axes tell their ticks apart", async (t) => {
  const { visitor, page } = await solveHere(t, { "depots.mod": DEPOTS });
  const [, second] = await visitor.rows("Grid of shipment_in_tonnes");
  assert.deepEqual(second.slice(0, 3), ["The distribution centre in the north, 2", "1000", "0"]);
  await visitor.press("Later columns");
  await page.getByRole("columnheader", { name: "14", exact: true }).waitFor();

  for (const search of ['NORTH, 2", 13)', "tonnes[the north,2,13]"]) {
    await page.getByLabel("Search the variables").fill(search);
    const names = (await visitor.rows("Variables")).map(([name]) => name);
    assert.deepEqual(names, ["shipment_in_tonnes['The distribution centre in the north, 2',13]"]);
  }

  await page.evaluate(() => {
    const { fillText } = CanvasRenderingContext2D.prototype;
    self.labels = new Set();
    CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
      self.labels.add(text);
      fillText.call(this, text, ...place);
    };
  });
  await visitor.sweep({ From: 999998, To: 1000002, Points: 3 });
  const hasTicks = () => ["1000002", "1026002"].every((label) => self.labels.has(label));
  await until(() => page.evaluate(hasTicks), "ticks in full");
});

test("a warning stands beside the verdict, and a price that was not computed is not shown", async (t) => {
  const { visitor, page } = await solveHere(t, {
    "items.mod": NEEDS_TABLE,
    "items.csv": "item,target,cost,colour_code\nnuts,1,1,7\nbolts,2,1,8\n",
  });
  assert.match(await visitor.verdict(), /Warning\.[^]*colour_code/);

  await visitor.openFiles({ "clash.mod": `${BAKERY}s.t. order: sourdough_loaves >= 20;` });
  assert.doesNotMatch(await visitor.solve(), /^Solved|server/);
  await page.getByRole("columnheader", { name: "Slack" }).waitFor();
  assert.doesNotMatch(
    await page.getByRole("tabpanel", { name: "Answer" }).innerText(),
    /price|cost/i,
  );
});

test("an integer model gets whole numbers and a proved bound, here, on the server and in a sweep", async (t) => {
  const shop = `param wood default 45; var chairs integer >= 0; var tables integer >= 0;
    maximize profit: 5 * chairs + 8 * tables;
    s.t. hours: chairs + tables <= 6; s.t. planks: 5 * chairs + 9 * tables <= wood;`;
  const { visitor } = await solveHere(t, { "shop.mod": shop });
  assert.match(await visitor.verdict(), /^Solved: the best[^]*Objective\s+40$/);
  await visitor.press("On the server", "radio");
  await visitor.start("Send anyway");
  await visitor.sees(/^network$/);
  assert.match(await visitor.verdict(), /^Solved: the best[^]*Objective\s+40$/);
  const values = (await visitor.rows("Variables")).map(([, value]) => value);
  assert.deepEqual(values, ["0", "5"]);
  await visitor.sees("Bound, proved on this device");
  await visitor.sweep({ From: 42, To: 48, Points: 3 });
  const optima = (await visitor.pointsOfSweep(3)).map(([, , optimum]) => optimum);
  assert.deepEqual(optima, ["39", "40", "42"]);
});

test("the verdict says how much is proved, and over which box", async (t) => {
  const { visitor, page } = await solveHere(t, {
    "free.mod": "var x; var y; minimize f: exp(x + 0.3 * y) - x - 0.3 * y;",
  });
  assert.match(
    await visitor.verdict(),
    /^Solved: the best possible answer within a box[^]*x from -/,
  );
  await page.getByText("The box that the proof covers").click();
  const box = await visitor.rows("Box");
  assert.deepEqual(
    box.map(([name, lower, upper]) => [name, lower <= -1e6, upper >= 1e6]),
    [
      ["x", true, true],
      ["y", true, true],
    ],
  );

  // The start lies in the shallower of two wells.
  await visitor.openFiles({ "wells.mod": "var x >= -3, <= 3, := 1; minimize f: x^4 - 3*x^2 + x;" });
  await visitor.press("Settings");
  await page.getByLabel("Look beyond").selectOption("local");
  await visitor.press("Save");
  assert.match(
    await visitor.solve(),
    /^Solved: a local[^]*best possible is not known[^]*-1\.07\d+$/,
  );
  await visitor.press("Settings");
  await page.getByLabel("Look beyond").selectOption("global");
  await visitor.press("Save");
  assert.match(await visitor.solve(), /^Solved: the best possible answer\n[^]*-3\.51\d+$/);
});
