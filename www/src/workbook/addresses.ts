// Cells as a spreadsheet writes them. Rows and columns count from 0.

export interface Position {
  row: number;
  column: number;
}

export function columnLetters(column: number): string {
  const last = String.fromCharCode(65 + (column % 26));
  return column < 26 ? last : columnLetters(Math.floor(column / 26) - 1) + last;
}

export const address = ({ row, column }: Position) => columnLetters(column) + String(row + 1);

export interface Area {
  first: Position;
  last: Position;
}

/** The area that `B2` or `$B$2:C9` names. */
export function areaOf(text: string): Area | undefined {
  const corners = text.replaceAll("$", "").split(":").map(positionOf);
  const [a, b] = [corners[0], corners.at(-1)];
  return a && b && areaBetween(a, b);
}

/** The range that has these two corners. */
export function rangeBetween(a: Position, b: Position): string {
  const { first, last } = areaBetween(a, b);
  return [...new Set([address(first), address(last)])].join(":");
}

function areaBetween(a: Position, b: Position): Area {
  const corner = (pick: typeof Math.min) => ({
    row: pick(a.row, b.row),
    column: pick(a.column, b.column),
  });
  return { first: corner(Math.min), last: corner(Math.max) };
}

export const holds = ({ first, last }: Area, { row, column }: Position) =>
  first.row <= row && row <= last.row && first.column <= column && column <= last.column;

export function positionOf(text: string): Position | undefined {
  const [, letters, digits] = /^([A-Z]{1,3})([1-9]\d{0,6})$/.exec(text.trim().toUpperCase()) ?? [];
  if (!letters) return undefined;
  const count = [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);
  return { row: Number(digits) - 1, column: count - 1 };
}
