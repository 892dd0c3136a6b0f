// The three WebAssembly modules, each fetched when it is first needed.

import type * as Bindings from "../wasm/client.js";

/** Without the functions that start it, whose types differ from one build to the next. */
export type Client = Omit<typeof Bindings, "default" | "initSync">;

interface Glue {
  default(source: { module_or_path: URL | Uint8Array }): Promise<{ memory: WebAssembly.Memory }>;
}

const memories: WebAssembly.Memory[] = [];

/** What the modules hold. WebAssembly never gives memory back, so this is also their peak. */
export function memoryBytes(): number {
  return memories.reduce((sum, memory) => sum + memory.buffer.byteLength, 0);
}

function lazily<Module extends Glue>(glue: () => Promise<Module>, url: URL): () => Promise<Module> {
  let loading: Promise<Module> | undefined;
  const load = async () => {
    const module = await glue();
    // Node's fetch does not read files.
    const source =
      url.protocol === "file:" ? process.getBuiltinModule("node:fs").readFileSync(url) : url;
    memories.push((await module.default({ module_or_path: source })).memory);
    return module;
  };
  return () =>
    (loading ??= load().catch((cause: unknown) => {
      loading = undefined;
      throw new Error(`a part of veilopt could not be loaded from ${url.href}`, { cause });
    }));
}

export const loadClient: () => Promise<Client> = lazily(
  () => import("../wasm/client.js"),
  new URL("../wasm/client_bg.wasm", import.meta.url),
);

/** The client again, with the code that reads and writes workbooks. */
export const loadSpreadsheets = lazily(
  () => import("../wasm/spreadsheets.js"),
  new URL("../wasm/spreadsheets_bg.wasm", import.meta.url),
);

export const loadSolver = lazily(
  () => import("../wasm/solver.js"),
  new URL("../wasm/solver_bg.wasm", import.meta.url),
);
