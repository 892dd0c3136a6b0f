// The real service, proxies in front of it, and a plain host for static files. All on loopback.

import { execFileSync, spawn } from "node:child_process";
import { createCipheriv, createDecipheriv, hkdfSync } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer, request } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { createInterface } from "node:readline";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../../..", import.meta.url));
export const binary = process.env.VEILOPT ?? join(root, "target/debug/veilopt");

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "veilopt-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

// The services' own key and the known servers are kept apart from the developer's.
process.env.XDG_STATE_HOME = process.env.XDG_CONFIG_HOME = temporaryFolder();

export async function startService(options = [], port = 0) {
  const child = spawn(binary, ["serve", "--port", port, "--log-level", "error", ...options], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  for await (const line of createInterface(child.stdout)) {
    const url = /listening on (\S+)/.exec(line)?.[1];
    if (!url) continue;
    const stop = async (signal = "SIGTERM") => {
      child.kill(signal);
      await exited;
    };
    return { url, stop };
  }
  throw new Error(`${binary} serve ended before it listened`);
}

/** The files of a certificate that signs itself. */
export function makeCertificate() {
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => join(temporaryFolder(), name));
  const kind = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=localhost";
  execFileSync("openssl", [...kind.split(" "), "-out", cert, "-keyout", key], { stdio: "pipe" });
  return { cert, key };
}

/** A solver's private key file, and its public key. */
export function makeIdentity() {
  const file = join(temporaryFolder(), "solver.key");
  const printed = execFileSync(binary, ["keygen", "-o", file], { encoding: "utf8", stdio: "pipe" });
  return { file, publicKey: printed.trim() };
}

async function listen(handle, certificate) {
  const respond = (incoming, outgoing) => {
    handle(incoming, outgoing).catch(() => outgoing.destroy());
  };
  const [cert, key] = Object.values(certificate ?? {}).map((file) => readFileSync(file));
  const server = cert ? createSecureServer({ cert, key }, respond) : createServer(respond);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  return { url: `${cert ? "https" : "http"}://127.0.0.1:${server.address().port}`, stop };
}

/**
 * Records every request on its way to `target`. A test can set `hold(request)`, which may delay a
 * request or throw to drop it, and `alter(request, body)`, which rewrites a finished reply. A request
 * that its sender breaks off is marked `isAbandoned`, and is still passed on, as a real proxy may.
 */
export async function startProxy(target) {
  const proxy = { requests: [] };
  const server = await listen(async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const record = { method, url, headers, body: await buffer(incoming) };
    proxy.requests.push(record);
    outgoing.on("close", () => (record.isAbandoned = !outgoing.writableEnded));
    await proxy.hold?.(record);
    const forwarded = request(target + url, { method, headers, agent: false }).end(record.body);
    forwarded.on("error", () => outgoing.destroy());
    outgoing.on("close", () => forwarded.destroy());
    const [reply] = await once(forwarded, "response");
    record.status = reply.statusCode;
    if (url.endsWith("/events")) {
      reply.on("error", () => outgoing.destroy());
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
      return;
    }
    record.reply = await buffer(reply);
    const body = proxy.alter?.(record, record.reply) ?? record.reply;
    delete reply.headers["transfer-encoding"];
    outgoing.writeHead(reply.statusCode, { ...reply.headers, "content-length": body.length });
    outgoing.end(body);
  });
  proxy.uploads = () => proxy.requests.filter(({ method }) => ["POST", "PUT"].includes(method));
  proxy.jobIds = () =>
    proxy.requests
      .filter(
        ({ method, url, reply, status }) =>
          method === "POST" && url === "/v1/jobs" && status === 202 && reply,
      )
      .map(({ reply }) => JSON.parse(reply).id);
  return Object.assign(proxy, server);
}

const TYPES = {
  ".css": "text/css",
  ".html": "text/html",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};

/** Serves a folder of the checkout with no header but the type, as the plainest host would. */
export function startStaticHost(folder, certificate) {
  return listen(async (incoming, outgoing) => {
    const path = new URL(incoming.url, "http://host").pathname.replace(/\/$/, "/index.html");
    const body = await readFile(join(root, folder, path)).catch(() => undefined);
    outgoing.writeHead(body ? 200 : 404, { "content-type": TYPES[extname(path)] ?? "text/plain" });
    outgoing.end(body);
  }, certificate);
}

/** A real nginx in front of `target`, configured as the manual says. */
export async function startNginx(target, { cert, key }) {
  // nginx cannot ask the system for a port.
  const spare = await listen(never);
  spare.stop();
  const address = new URL(spare.url).host;
  const [, block] = /```nginx\n([^]*?)```/.exec(
    readFileSync(join(root, "docs/service.md"), "utf8"),
  );
  const server = block
    .replace("443", address)
    .replace("/etc/veilopt/cert.pem", cert)
    .replace("/etc/veilopt/key.pem", key)
    .replace("http://127.0.0.1:8080", target);
  const folder = temporaryFolder();
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  const http = `http { access_log off; ${paths.join(" ")} ${server} }`;
  writeFileSync(join(folder, "conf"), `daemon off; master_process off; pid pid; events {} ${http}`);
  const child = spawn("nginx", ["-p", folder, "-c", "conf", "-e", "stderr"], { stdio: "inherit" });
  // It writes that file once it listens.
  while (!existsSync(join(folder, "pid"))) {
    if (child.exitCode !== null) throw new Error("nginx ended before it listened");
    await sleep(10);
  }
  return { url: `https://${address}`, stop: () => void child.kill() };
}

/** For `hold`: a request that is never passed on. */
export const never = () => new Promise(() => {});

/** Moves the first variable of an answer, and leaves its status as `solved`. */
export function forge(body) {
  const forged = Buffer.from(body);
  // After the signature, the tag and the status come the message, then a flag and a count.
  const message = 12 + 16 + 1;
  const point = message + 1 + forged[message] + 2;
  for (const at of [point, point + 8]) forged.writeDoubleLE(forged.readDoubleLE(at) + 0.25, at);
  return forged;
}

/** The same for a short encrypted answer, by a solver that has the job's stored secret. */
export function forgeEncrypted(body, secret) {
  const header = body.subarray(0, 12 + 32);
  const derived = Buffer.from(
    hkdfSync("sha256", secret.subarray(1), header.subarray(12), header, 39),
  );
  const nonce = Buffer.concat([derived.subarray(32), Buffer.from([0, 0, 0, 0, 1])]);
  const [opening, sealing] = [createDecipheriv, createCipheriv].map((create) =>
    create("aes-256-gcm", derived.subarray(0, 32), nonce),
  );
  const forged = sealing.update(forge(opening.update(body.subarray(header.length, -16))));
  return Buffer.concat([header, forged, sealing.final(), sealing.getAuthTag()]);
}
