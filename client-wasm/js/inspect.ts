// Looking at models, tables and reports without solving anything.

import { loadClient, loadSpreadsheets } from "./modules.ts";
import { clientFor, encode, reading, withModel } from "./read.ts";
import type { Input, Leaks, Mask, Report, Source } from "./types.ts";

export interface Summary {
  variables: number;
  constraints: number;
  is_linear_program: boolean;
  objective: string;
  warnings: string[];
  parameters: { name: string; value: number; is_whole: boolean }[];
}

export interface Picture {
  title: string;
  rows: number;
  columns: number;
  width: number;
  /** The largest magnitude in each cell, a line after another; zero where there is no entry. */
  cells: number[];
}

export interface View {
  /** Empty for a large problem. */
  formulas: { label: string; text: string }[];
  pictures: Picture[];
}

export interface Comparison {
  model: View;
  masked: View;
  leaks: Leaks;
}

export interface Table {
  name: string;
  header: string[];
  /** The first few. */
  rows: (number | string | null)[][];
  total_rows: number;
}

export type DecimalMark = "point" | "comma";

export interface PastedTable {
  /** As a file in which each number has one reading. */
  text: string;
  mark: DecimalMark;
  /** The first cell that the mark decides. */
  example: [cell: string, withPoint: number, withComma: number] | null;
}

export function summarise(input: Input): Promise<Summary> {
  return withModel(input, (model) => model.summary() as Summary);
}

/** The model beside the job that a fresh key makes of it. That key is then thrown away. */
export function compare(input: Input, mask: Mask): Promise<Comparison> {
  return withModel(input, (model) => model.compare(mask) as Comparison);
}

/** A data file's tables, as the reader understands them. */
export async function tables(source: Source, encoding?: string): Promise<Table[]> {
  const file = encode(source, encoding);
  const client = await clientFor([file]);
  return reading(() => client.tables(file) as Table[]);
}

/** A solver's public key as it is usually written. Throws if the text is not one. */
export async function readSolverKey(text: string): Promise<string> {
  return (await loadClient()).solverKey(text);
}

/** The mark is the chosen one, or the one that the other numbers show, or else the customary one. */
export async function pastedTable(
  text: string,
  customary: DecimalMark,
  chosen?: DecimalMark,
): Promise<PastedTable> {
  const client = await loadClient();
  return reading(() => client.pastedTable(text, customary, chosen) as PastedTable);
}

export async function csvTable(rows: (string | number | null)[][]): Promise<Uint8Array> {
  return (await loadClient()).csvTable(rows);
}

export async function exportReport(
  report: Report,
  format: "csv" | "xlsx" | "json",
): Promise<Uint8Array> {
  if (format === "json") return new TextEncoder().encode(JSON.stringify(report, null, 2) + "\n");
  if (format === "csv") return (await loadClient()).csv(report);
  return (await loadSpreadsheets()).xlsx(report);
}
