import type { Model } from "../wasm/client.js";
import { ModelError } from "./errors.ts";
import { type Client, loadClient, loadSpreadsheets } from "./modules.ts";
import type { Input, Source } from "./types.ts";

export interface File {
  name: string;
  bytes: Uint8Array;
  sheet?: string;
  encoding?: string;
  locale?: string;
}

/** With its likely region, which guides the guess at an encoding: `pl` is `pl-Latn-PL`. */
function userLocale(): string {
  const { locale } = new Intl.DateTimeFormat().resolvedOptions();
  return new Intl.Locale(locale).maximize().baseName;
}

export function encode({ name, content, sheet }: Source, encoding?: string): File {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  return { name, bytes, sheet, encoding, locale: userLocale() };
}

/** UTF-16 with no byte order mark can be valid UTF-8 too, but for its zeros. */
function isPlainText({ bytes }: File): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return false;
  }
  return !bytes.subarray(0, 4).includes(0);
}

/** The smallest module that reads these files. */
export function clientFor(files: File[]): Promise<Client> {
  const isZip = ({ bytes }: File) => bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3;
  const isWorkbook = (file: File) => /\.xls\w?(\.gz)?$/i.test(file.name) || isZip(file);
  const needsMore = files.some((file) => isWorkbook(file) || !isPlainText(file));
  return needsMore ? loadSpreadsheets() : loadClient();
}

/** Runs a reader, which throws a file's fault as a plain object. */
export function reading<T>(reader: () => T): T {
  try {
    return reader();
  } catch (thrown) {
    if (thrown instanceof Error) throw thrown;
    throw new ModelError(thrown as ConstructorParameters<typeof ModelError>[0]);
  }
}

let watcher: ((progress: string) => void) | undefined;

/** Hears how far each long read in this thread has come, and "" when a read ends. */
export function watchReading(listener: typeof watcher): void {
  watcher = listener;
}

/** Reads a model and lends it to `use`, with what the reading cost. */
export async function withModel<T>(
  input: Input,
  use: (model: Model, cost: { seconds: number; bytes: number }, client: Client) => T | Promise<T>,
): Promise<T> {
  const files = [input.model, ...(input.data ?? [])].map((file) => encode(file, input.encoding));
  const client = await clientFor(files);
  const began = performance.now();
  const parameters = Object.entries(input.parameters ?? {});
  const model = reading(() => new client.Model(files, parameters, watcher));
  watcher?.("");
  const seconds = (performance.now() - began) / 1000;
  const bytes = files.reduce((sum, file) => sum + file.bytes.length, 0);
  try {
    return await use(model, { seconds, bytes }, client);
  } finally {
    model.free();
  }
}
