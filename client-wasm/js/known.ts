// The servers that this device has met. Node.js shares the command line's file of them. Anywhere
// else they are remembered for as long as this module is loaded.

import type { Client } from "./modules.ts";

export interface KnownServer {
  solverKey?: string;
  /** Whether the user has agreed that it may read any job. */
  isOwn?: boolean;
}

let inMemory = "";

function nodeFile() {
  if (typeof process === "undefined" || !process.getBuiltinModule) return undefined;
  const [fs, path] = [process.getBuiltinModule("node:fs"), process.getBuiltinModule("node:path")];
  const chosen = process.env[process.platform === "win32" ? "APPDATA" : "XDG_CONFIG_HOME"] ?? "";
  const home = () => path.join(process.getBuiltinModule("node:os").homedir(), ".config");
  const folder = path.join(path.isAbsolute(chosen) ? chosen : home(), "veilopt");
  return { fs, folder, name: path.join(folder, "known_servers") };
}

function read(): string {
  const file = nodeFile();
  if (!file) return inMemory;
  return file.fs.existsSync(file.name) ? file.fs.readFileSync(file.name, "utf8") : "";
}

export function knownServer(client: Client, server: string): KnownServer {
  try {
    const known = client.knownServer(read(), server) as [string, boolean] | null;
    return known ? { solverKey: known[0], isOwn: known[1] } : {};
  } catch (cause) {
    throw new Error(`${nodeFile()?.name}: ${(cause as Error).message}`, { cause });
  }
}

export function remember(client: Client, server: string, solverKey: string): void {
  const [file, line] = [nodeFile(), client.knownServerLine(server, solverKey)];
  if (!file) return void (inMemory += line);
  file.fs.mkdirSync(file.folder, { recursive: true });
  file.fs.appendFileSync(file.name, (/[^\n]$/.test(read()) ? "\n" : "") + line);
}
