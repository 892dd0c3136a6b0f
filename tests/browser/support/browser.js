// Real browsers, and the page as a user works it.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium, firefox } from "playwright-core";
import { BAKERY } from "./models.js";
import { never, startProxy, startService } from "./servers.js";

/** Only a failure waits this long. */
const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 120_000);

export function launch(args = []) {
  const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim();
  return chromium.launch({ executablePath, args });
}

/**
 * The system's own Firefox, driven through WebDriver BiDi. Playwright is held at 1.64, since later
 * ones send a command that Firefox ESR 153 lacks.
 */
export function launchFirefox() {
  const executablePath =
    process.env.FIREFOX ?? execSync("command -v firefox-esr").toString().trim();
  return firefox.launch({ channel: "moz-firefox", executablePath });
}

export async function until(condition, what) {
  for (const began = Date.now(); Date.now() - began < PATIENCE_MS; await sleep(25)) {
    const value = await condition();
    if (value) return value;
  }
  assert.fail(`waited in vain for ${what}`);
}

export class Visitor {
  /** Uncaught exceptions and breaches of the Content-Security-Policy. */
  troubles = [];
  addresses = [];

  constructor(context) {
    this.context = context;
    context.setDefaultTimeout(PATIENCE_MS);
    context.on("request", (request) => this.addresses.push(request.url()));
    context.on("weberror", (error) => this.troubles.push(error.error().stack));
    context.on("console", (message) => {
      if (message.text().includes("Content Security Policy")) this.troubles.push(message.text());
    });
  }

  async open(url) {
    this.page = await this.context.newPage();
    await this.page.goto(url);
    this.status = this.page.getByRole("status");
    this.editor = this.page.locator(".cm-content");
    await this.status.waitFor();
  }

  /** The same user, in one more tab. */
  async inAnotherTab() {
    const other = Object.create(this);
    await other.open(this.page.url());
    return other;
  }

  press(name, role = "button") {
    return this.page.getByRole(role, { name, exact: true }).click();
  }

  sees(text) {
    return this.page.getByText(text).filter({ visible: true }).first().waitFor();
  }

  misses(text) {
    return this.page
      .getByText(text)
      .filter({ visible: true })
      .first()
      .waitFor({ state: "detached" });
  }

  async append(text) {
    await this.editor.press("Control+End");
    await this.page.keyboard.insertText(text);
  }

  async retype(text) {
    await this.editor.press("Control+a");
    await this.page.keyboard.insertText(text);
  }

  /** Key by key: in Firefox, `fill` adds to what a field for a number holds. */
  async enter(text, field) {
    await field.press("Control+a");
    await this.page.keyboard.type(String(text));
  }

  chooseFiles(files) {
    const chosen = Object.entries(files).map(([name, content]) => ({
      name,
      mimeType: "application/octet-stream",
      buffer: Buffer.from(content),
    }));
    return this.page.locator("input[type=file]").setInputFiles(chosen);
  }

  async openFiles(files) {
    await this.chooseFiles(files);
    await this.page.getByRole("tab", { name: Object.keys(files)[0] }).waitFor();
  }

  async changeSettings(fields) {
    await this.press("Settings");
    for (const [label, value] of Object.entries(fields)) {
      // A label goes on with its hint, which may name another field.
      await this.enter(value, this.page.getByRole("dialog").getByLabel(RegExp(`^[^.]*${label}`)));
    }
    await this.page.getByRole("dialog").getByRole("button", { name: "Save" }).click();
    await this.page.getByRole("dialog").waitFor({ state: "detached" });
  }

  /** Presses Solve, and then a button of the warning if one is named. */
  async start(choice) {
    await this.press("Solve");
    if (choice) await this.press(choice);
  }

  /** The status region's text, once nothing is running. */
  async verdict() {
    await this.status.filter({ hasNotText: /^(Ready|Working)/ }).waitFor();
    await this.page.locator("button[aria-disabled=true]").waitFor({ state: "detached" });
    return this.status.innerText();
  }

  async solve(choice) {
    await this.start(choice);
    return this.verdict();
  }

  /** Sends the bakery, and returns while the page cannot hear how its job stands. */
  async leaveJobWaiting(proxy) {
    const isAboutJob = ({ method, url }) => method === "GET" && url.startsWith("/v1/jobs/");
    proxy.hold = (request) => isAboutJob(request) && never();
    await this.openFiles({ "bakery.mod": BAKERY });
    await this.start("Send anyway");
    await until(() => proxy.requests.some(isAboutJob), "the job");
    return proxy.jobIds().at(-1);
  }

  /** Starts a sweep of the first parameter, with the form's fields as given. */
  async sweep(fields, choice) {
    await this.press("Sweep", "tab");
    await this.page.locator("button:enabled", { hasText: "Run the sweep" }).waitFor();
    for (const [name, value] of Object.entries(fields)) {
      await this.enter(value, this.page.getByRole("spinbutton", { name, exact: true }));
    }
    await this.press("Run the sweep");
    if (choice) await this.press(choice);
  }

  async pointsOfSweep(count) {
    const points = () => this.rows("Points of the sweep");
    await until(async () => (await points()).length === count, `${count} points`);
    return points();
  }

  /** Returns the two lanes. */
  async race(n) {
    await this.press("Race", "tab");
    await this.page
      .getByRole("combobox", { name: "Variables", exact: true })
      .selectOption(String(n));
    await this.press("Start the race");
    return ["Solve here", "Mask, send, check"].map((name) =>
      this.page.getByRole("region", { name }),
    );
  }

  /** A model's card in the library, which must be open. */
  card(name) {
    return this.page.getByRole("listitem", { name, exact: true });
  }

  async openSaved(name) {
    await this.press("My models");
    await this.card(name).getByRole("button", { name: "Open" }).click();
    await this.page.getByRole("dialog").waitFor({ state: "detached" });
  }

  async eraseEverything() {
    await this.press("Settings");
    await this.press("Erase everything");
    await Promise.all([this.page.waitForEvent("load"), this.press("Erase for good")]);
    await this.page.getByRole("tab", { name: "portfolio.mod" }).waitFor();
  }

  /** The saved records of one kind. */
  async saved(kind) {
    const records = Object.entries(await this.savedWork());
    return records.filter(([key]) => key.startsWith(`${kind}/`)).map(([, record]) => record);
  }

  /** The cells of a table's rows that are drawn, headings aside. */
  rows(name) {
    return this.page
      .getByRole("region", { name, exact: true })
      .locator("tbody tr:not([aria-hidden])")
      .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));
  }

  async download(button) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), this.press(button)]);
    return Buffer.concat(await (await download.createReadStream()).toArray());
  }

  /** The saved work, by record; with `records`, after replacing it. Bytes are `{ bytes: [...] }`. */
  savedWork(records) {
    return this.page.evaluate(
      async (json) => {
        const result = (request) =>
          new Promise((done) => (request.onsuccess = done)).then(() => request.result);
        const database = await result(indexedDB.open("veilopt"));
        const store = database.transaction("records", "readwrite").objectStore("records");
        const revive = (_, value) =>
          Array.isArray(value?.bytes) ? new Uint8Array(value.bytes) : value;
        for (const [name, record] of Object.entries(JSON.parse(json, revive)))
          store.put(record, name);
        const [names, values] = await Promise.all([store.getAllKeys(), store.getAll()].map(result));
        database.close();
        const saved = Object.fromEntries(names.map((name, index) => [name, values[index]]));
        const plain = (_, value) => (value instanceof Uint8Array ? { bytes: [...value] } : value);
        return JSON.parse(JSON.stringify(saved, plain));
      },
      JSON.stringify(records ?? {}),
    );
  }
}

/** Starts a service and a browser for one file of tests. */
export function useBrowser({ serving = [], browserOptions } = {}) {
  const shared = {};
  before(async () => {
    [shared.service, shared.browser] = await Promise.all([
      startService(serving),
      launch(browserOptions),
    ]);
  });
  after(() => Promise.all([shared.browser?.close(), shared.service?.stop()]));

  /** A visitor with empty storage. The test fails if the page throws or breaks its policy. */
  shared.newVisitor = async (test, options) => {
    const visitor = new Visitor(await shared.browser.newContext(options));
    test.after(async () => {
      await visitor.context.close();
      assert.deepEqual(visitor.troubles, []);
    });
    return visitor;
  };

  /** A first visit to a service's own page, through a proxy that records it. */
  shared.visit = async (test, options, service = shared.service) => {
    const proxy = await startProxy(service.url);
    test.after(proxy.stop);
    const visitor = await shared.newVisitor(test, options);
    await visitor.open(proxy.url);
    return { visitor, proxy, page: visitor.page };
  };

  shared.isErased = async (id) =>
    (await fetch(`${shared.service.url}/v1/jobs/${id}`)).status === 404;
  return shared;
}

/** A blank page that can import the npm package from a host of the whole checkout. */
export async function openPackage(browser, host) {
  const page = await browser.newPage();
  await page.goto(`${host.url}/.gitignore`);
  return page;
}
