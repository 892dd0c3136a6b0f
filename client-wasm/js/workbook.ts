// A workbook's sheets to look at, and copies of it with another model or with an answer.

import { loadSpreadsheets } from "./modules.ts";
import { encode, reading } from "./read.ts";
import type { Report, Source } from "./types.ts";

export type Relation = "<=" | "=" | ">=" | "int" | "bin" | "dif";

/** What Solver's dialog holds. Cells are written as `B2:C9`. */
export interface SolverDialog {
  objective: string;
  goal: "max" | "min" | "value";
  target: number;
  variables: string;
  constraints: { left: string; relation: Relation; right: string }[];
  non_negative: boolean;
}

export interface SheetCell {
  /** This and the column count from 0. */
  row: number;
  column: number;
  value: number | string | null;
  /** A position in the sheet's `formats`. */
  format: number | null;
  is_formula: boolean;
  role: "objective" | "variable" | "constraint" | null;
}

export interface SheetView {
  name: string;
  sheets: [name: string, hasModel: boolean][];
  /** Those that are filled or belong to the model, row by row. */
  cells: SheetCell[];
  is_cut_short: boolean;
  /** Excel's codes, such as `0.0%`. */
  formats: string[];
  counts_from_1904: boolean;
  dialog: SolverDialog;
}

export async function viewSheet(workbook: Source): Promise<SheetView> {
  const client = await loadSpreadsheets();
  return reading(() => client.viewSheet(encode(workbook)) as SheetView);
}

/** A copy in which that sheet has this model saved, as Excel saves it. */
export async function withDialog(
  workbook: Source,
  sheet: string,
  dialog: SolverDialog,
): Promise<Source> {
  const client = await loadSpreadsheets();
  const content = reading(() => client.withDialog(encode(workbook), sheet, dialog));
  return { name: workbook.name, content, sheet };
}

/**
 * A copy of a workbook with the point of a report on its model in the variable cells. There is none
 * unless that point is solved, or is feasible where the solver stopped short.
 */
export async function writeBack(workbook: Source, report: Report): Promise<Uint8Array | undefined> {
  const client = await loadSpreadsheets();
  return reading(() => client.writeBack(encode(workbook), report));
}
