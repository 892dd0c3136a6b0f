import type { Input, Source } from "veilopt";
import { formatBytes } from "../format.ts";
import type { SavedFile } from "../storage/records.ts";

/** A model read from more than this would not fit in WebAssembly's 4 GiB beside its file. */
const LARGEST_TOTAL = 500e6;
/** A larger file is solved as it is, and not shown. */
const LARGEST_EDITED = 2e6;

export const isModelName = (name: string) => /\.(mod|nl|mps|qps|lp)(\.gz)?$/i.test(name);
export const isAmplName = (name: string) => /\.mod(\.gz)?$/i.test(name);
export const isWorkbookName = (name: string) => /\.xls[xm]$/i.test(name);
export const isExportName = (name: string) => /\.zip$/i.test(name);
export const isTableName = (name: string) => /\.(csv|tsv|xls[xm])(\.gz)?$/i.test(name);

export const stemOf = (name: string) => name.replace(/\..*/, "");

export const filesOf = ({ model, data = [] }: Input) => [model, ...data];

export const textOf = (files: Source[]) =>
  files.map(({ content }) => (typeof content === "string" ? content : "")).join("\n");

/** Spares comparing hundreds of megabytes again at each key press. */
const knownEqual = new WeakMap<Uint8Array, Uint8Array>();

function sameContent(a: Source["content"], b: Source["content"]): boolean {
  if (typeof a === "string" || typeof b === "string" || a === b) return a === b;
  const isEqual = knownEqual.get(a) === b || (a.length === b.length && indexedDB.cmp(a, b) === 0);
  if (isEqual) knownEqual.set(a, b);
  return isEqual;
}

export function sameFiles(a: SavedFile[], b: SavedFile[]): boolean {
  return (
    a.length === b.length &&
    a[0]?.encoding === b[0]?.encoding &&
    a.every(
      ({ name, content, sheet }, k) =>
        name === b[k]?.name && sheet === b[k].sheet && sameContent(content, b[k].content),
    )
  );
}

/** Text where the file is plain UTF-8. The client's readers decode everything else. */
export function sourceOf(name: string, bytes: Uint8Array): Source {
  if (bytes.length <= LARGEST_EDITED && !bytes.includes(0)) {
    const text = new TextDecoder().decode(bytes);
    if (!text.includes("\ufffd")) return { name, content: text };
  }
  return { name, content: bytes };
}

export const bytesOf = async (file: File) => new Uint8Array(await file.arrayBuffer());

export function checkSize(total: number): void {
  if (total <= LARGEST_TOTAL) return;
  throw new Error(
    `These files hold ${formatBytes(total)}, and the page opens at most ` +
      `${formatBytes(LARGEST_TOTAL)}. The veilopt command takes larger ones.`,
  );
}

export async function readFiles(chosen: File[]): Promise<Source[]> {
  checkSize(chosen.reduce((sum, file) => sum + file.size, 0));
  const models = chosen.map(({ name }) => name).filter(isModelName);
  if (models.length > 1) {
    throw new Error(`Open one model at a time, with its data: ${models.join(", ")} are models.`);
  }
  return Promise.all(chosen.map(async (file) => sourceOf(file.name, await bytesOf(file))));
}

export function download(name: string, content: string | Uint8Array): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content as BlobPart]));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
