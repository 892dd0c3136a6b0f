// The page as files on a host: apart from the solver, strict, small and accessible.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import axe from "axe-core";
import { useBrowser } from "./support/browser.js";
import { BAKERY, SHARES } from "./support/models.js";
import { startService, startStaticHost } from "./support/servers.js";

const site = useBrowser();

test("the page works from a static host, with a solver and its token on another", async (t) => {
  const token = "a-token-for-this-test";
  const host = await startStaticHost("www");
  const solver = await startService(["--allow-origin", host.url, "--token", token]);
  t.after(() => Promise.all([host.stop(), solver.stop()]));
  const visitor = await site.newVisitor(t);
  await visitor.open(`${host.url}/dist/`);

  await visitor.changeSettings({ "Server address": solver.url, Token: "not-the-token" });
  assert.match(await visitor.solve(), /refused[^]*Check the token/);
  await visitor.changeSettings({ Token: token });
  assert.match(await visitor.solve(), /^Solved/);
  const isExpected = (url) =>
    url.startsWith(`${host.url}/dist/`) || url.startsWith(`${solver.url}/v1/`);
  assert.deepEqual(
    visitor.addresses.filter((url) => !isExpected(url)),
    [],
  );

  // This host sends no policy, so it is the page's own that stops an inline script.
  const ran = await visitor.page.evaluate(async () => {
    const refused = new Promise((done) => addEventListener("securitypolicyviolation", done));
    document.head.append(
      Object.assign(document.createElement("script"), { text: "self.ran = true" }),
    );
    return self.ran ?? (await refused).effectiveDirective;
  });
  assert.equal(ran, "script-src-elem");
  await visitor.page.close();
  visitor.troubles = visitor.troubles.filter((trouble) => !trouble.includes("inline script"));
});

test("a first visit and solve loads at most 1 MB, and neither optional module", async (t) => {
  const { visitor, proxy } = await site.visit(t, { serviceWorkers: "block" });
  await visitor.sees(/\d+ variables/);
  assert.match(await visitor.solve(), /^Solved/);
  // A worker asks again for what the browser's cache could not yet give it.
  const sizes = new Map(proxy.requests.map(({ url, reply }) => [url, reply?.length ?? 0]));
  const total = [...sizes.values()].reduce((sum, size) => sum + size);
  t.diagnostic(`${total} bytes`);
  // The client module that is built quickly for the tests is a tenth of a megabyte larger.
  const build = readFileSync(
    new URL("../../client-wasm/wasm/sources.txt", import.meta.url),
    "utf8",
  );
  const limit = build.startsWith("wasm-quick ") ? 1_100_000 : 1_000_000;
  assert.ok(total > 100_000 && total <= limit, `${total} bytes`);
  assert.deepEqual(
    [...sizes.keys()].filter((url) => /solver|spreadsheets/.test(url)),
    [],
  );
});

test("a model can be edited, sent and read by keyboard alone", async (t) => {
  const { visitor, page } = await site.visit(t);
  const tabTo = async (target) => {
    for (let presses = 0; presses < 40; presses++) {
      if (await target.evaluate((element) => element.matches(":focus"))) return;
      await page.keyboard.press("Tab");
    }
    assert.fail(`Tab never reached ${target}`);
  };
  await tabTo(visitor.editor);
  await page.keyboard.press("Control+A");
  await page.keyboard.insertText(BAKERY);
  await tabTo(page.getByRole("button", { name: "Solve" }));
  await page.keyboard.press("Enter");
  await tabTo(page.getByRole("button", { name: "Send anyway" }));
  await page.keyboard.press("Enter");
  assert.match(await visitor.verdict(), /^Solved[^]*Objective\s+50$/);
  await tabTo(page.getByRole("tab", { name: "Answer" }));
  await page.keyboard.press("ArrowRight");
  await visitor.sees("The masked problem");
  await page.keyboard.press("Control+Enter");
  await page.getByRole("list", { name: "The trip" }).waitFor();
});

for (const [colorScheme, width] of [
  ["light", 1280],
  ["dark", 375],
]) {
  test(`axe finds nothing serious, and nothing overflows: ${colorScheme}, ${width} px`, async (t) => {
    const { visitor, page } = await site.visit(t, {
      colorScheme,
      viewport: { width, height: 800 },
    });
    await page.evaluate(axe.source);
    const audit = async (state) => {
      const { violations } = await page.evaluate(() =>
        self.axe.run({ resultTypes: ["violations"] }),
      );
      const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
      assert.deepEqual(
        serious.map(({ id, nodes }) => `${state}: ${id}: ${nodes[0].html}`),
        [],
      );
      assert.ok(
        await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
        state,
      );
    };
    await visitor.solve();
    await audit("answer");
    await visitor.append("# An edit.");
    await visitor.sees("This answer is old");
    await audit("old answer");
    for (const [tab, text] of [
      ["What the server sees", "Shows through"],
      ["Sweep", "Points"],
      ["Race", "Wall time"],
    ]) {
      await visitor.press(tab, "tab");
      await visitor.sees(text);
      await audit(tab);
    }
    for (const dialog of ["My models", "Examples", "Paste a table", "Settings"]) {
      await visitor.press(dialog);
      await audit(dialog);
      await visitor.press("Close");
    }
    await visitor.openFiles({ "shares.mod": SHARES });
    await visitor.start();
    await visitor.sees("Send anyway");
    await audit("warning");
    await visitor.press("Close");
    await visitor.retype("var x; minimize cost: y;");
    await visitor.solve();
    await visitor.sees("Show me");
    await audit("error");
  });
}
