// The names of variables and constraints, such as `flow['Leeds',3]`.

/** Without case, quotes, or spaces around punctuation, and with one kind of bracket. */
export function searchable(text: string): string {
  return text
    .normalize()
    .toLowerCase()
    .replace(/['"‘’“”]/g, "")
    .replaceAll("(", "[")
    .replaceAll(")", "]")
    .replace(/\s*([[\],])\s*/g, "$1");
}

/** A workbook's cell is named by its labels and its address, as in `Made, Chairs (B4)`. */
const CELL = / \((?:.+!)?[A-Z]+\d+\)$/s;

/** Variables that share the part before the bracket share a unit, and so a chart. */
export function familyOf(name: string): string | undefined {
  return CELL.test(name) ? undefined : /^([^[(]+)[[(]/.exec(name)?.[1];
}

export function subscriptsOf(name: string): string[] {
  const inside = /[[(](.*)[\])]$/s.exec(name)?.[1] ?? "";
  return Array.from(
    inside.matchAll(/\s*(?:'((?:[^']|'')*)'|([^,]+))/g),
    ([, quoted, bare = ""]) => quoted?.replaceAll("''", "'") ?? bare,
  );
}
