// No silent wait: each way of being held up shows, and has its own advice.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { until, useBrowser } from "./support/browser.js";
import { BAKERY, RUGGED, SLOW_TO_READ } from "./support/models.js";
import {
  makeCertificate,
  never,
  startProxy,
  startService,
  startStaticHost,
} from "./support/servers.js";

// To the browser, this host is on the internet.
const publicHost = await startStaticHost("www/dist", makeCertificate());
const { port } = new URL(publicHost.url);
const publicPage = `https://plans.test:${port}`;

const site = useBrowser({
  serving: ["--allow-origin", publicPage],
  browserOptions: [
    "--host-resolver-rules=MAP plans.test 127.0.0.1",
    `--ip-address-space-overrides=127.0.0.1:${port}=public`,
    "--ignore-certificate-errors",
  ],
});

// These mostly wait, so they do it side by side.
describe("waiting", { concurrency: true }, () => {
  test("reading and the leak check show that they work, and can be cancelled", async (t) => {
    const { visitor, proxy } = await site.visit(t);
    await visitor.openFiles({ "slow.mod": SLOW_TO_READ });
    await visitor.sees(/Reading… \d+ s/);
    await visitor.press("Cancel reading");
    await visitor.sees("Read again");
    await visitor.press("What the server sees", "tab");
    await visitor.press("Cancel the check");
    await visitor.sees("Try again");
    await visitor.start();
    await visitor.status.getByText("Working out what a server would learn").waitFor();
    await visitor.press("Cancel");
    assert.match(await visitor.verdict(), /^Cancelled/);
    assert.deepEqual(proxy.uploads(), []);
  });

  test("a server that never answers", async (t) => {
    const { visitor, proxy } = await site.visit(t);
    proxy.hold = ({ url }) => url.startsWith("/v1/") && never();
    await visitor.start();
    await visitor.sees(/Waiting for .* to reply/);
    assert.match(await visitor.verdict(), /^The server does not answer/);
  });

  test("being offline", async (t) => {
    const { visitor, page } = await site.visit(t);
    await page.evaluate(() => navigator.serviceWorker.ready);
    await page.reload();
    await visitor.context.setOffline(true);
    assert.match(await visitor.solve(), /^This device is offline/);
  });

  test("a server's own time limit, and a job lost in a restart", async (t) => {
    let service = await startService(["--max-solve-time", "1s"]);
    t.after(() => service.stop());
    const { visitor, proxy } = await site.visit(t, {}, service);
    await visitor.openFiles({ "rugged.mod": RUGGED });
    await visitor.changeSettings({ "Start points": "10000" });
    assert.match(await visitor.solve("Send anyway"), /^(Solved|Stopped)[^]*Objective/);

    proxy.requests.length = 0;
    await visitor.leaveJobWaiting(proxy);
    await service.stop("SIGKILL");
    service = await startService([], new URL(service.url).port);
    proxy.hold = undefined;
    await visitor.page.reload();
    assert.match(await visitor.verdict(), /^The server no longer has the job[^]*restarted/);
  });

  test("a proxy that holds events back does not end a solve", async (t) => {
    const { visitor, proxy } = await site.visit(t);
    proxy.hold = ({ url }) => url.endsWith("/events") && never();
    await visitor.openFiles({ "bakery.mod": BAKERY });
    assert.match(await visitor.solve("Send anyway"), /^Solved/);
  });

  test("a missing Local Network Access permission", async (t) => {
    const proxy = await startProxy(site.service.url);
    t.after(() => Promise.all([proxy.stop(), publicHost.stop()]));
    const visitor = await site.newVisitor(t);
    await visitor.open(publicPage);
    await visitor.changeSettings({ "Server address": proxy.url });
    assert.match(await visitor.solve(), /local network[^]*Allow Local Network Access/);
    assert.deepEqual(proxy.requests, []);
    await visitor.context.grantPermissions(["local-network-access"]);
    assert.match(await visitor.solve(), /^Solved/);
    await until(() => site.isErased(proxy.jobIds()[0]), "the job to be erased");
  });
});
