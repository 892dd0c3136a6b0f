// The fields of Solver's form that take cells, and what picking in the sheet does to them.

import type { Relation, SheetCell, SolverDialog } from "veilopt/internal";
import { areaOf, holds, type Position } from "./addresses.ts";

export type Field =
  { part: "objective" | "variables"; line?: never } | { part: "left" | "right"; line: number };

export type Role = NonNullable<SheetCell["role"]> | "limit";

/** `new` for a click, `further` with Ctrl held, and `grown` for a drag or with Shift. */
export type How = "new" | "further" | "grown";

export const COMPARISONS: Relation[] = ["<=", "=", ">="];

export const idOf = ({ part, line }: Field) => `solver-${part}${line ?? ""}`;

export function textIn(dialog: SolverDialog, field: Field): string {
  return field.line === undefined
    ? dialog[field.part]
    : (dialog.constraints[field.line]?.[field.part] ?? "");
}

export function withText(dialog: SolverDialog, field: Field, text: string): Partial<SolverDialog> {
  const constraints = dialog.constraints.map((line, k) =>
    k === field.line ? { ...line, [field.part]: text } : line,
  );
  return field.line === undefined ? { [field.part]: text } : { constraints };
}

/** As in a spreadsheet, a pick goes on from an operator or a comma, and otherwise replaces the text. */
export function afterPick(text: string, range: string, how: How): string {
  if (how === "grown") return text.replace(/[\w$:]*$/, () => range);
  if (/[-+*/^(,]\s*$/.test(text)) return text + range;
  return how === "further" && text.trim() ? `${text}, ${range}` : range;
}

/** The role that the form gives a cell. Where it uses a defined name, the saved role stands in. */
export function rolesIn({ variables, objective, constraints }: SolverDialog) {
  const compared = constraints.filter(({ relation }) => COMPARISONS.includes(relation));
  const texts: [Role, string[]][] = [
    ["variable", [variables]],
    ["objective", [objective]],
    ["constraint", constraints.map(({ left }) => left)],
    ["limit", compared.map(({ right }) => right)],
  ];
  const marks = texts.map(([role, all]) => {
    const parts = all.flatMap((text) => text.split(/[-+*/^(),=\s]+/)).filter(Boolean);
    const areas = parts.flatMap((part) => areaOf(part) ?? []);
    return { role, areas, hasNames: areas.length < parts.length };
  });
  return (at: Position, saved: Role | null): Role | undefined =>
    marks.find(
      ({ role, areas, hasNames }) =>
        areas.some((area) => holds(area, at)) || (hasNames && saved === role),
    )?.role;
}
