// A sheet with its cells' text as a spreadsheet would show it.

import type { SheetCell, SheetView } from "veilopt/internal";
import { formatNumber } from "../format.ts";

export interface Sheet extends SheetView {
  textOf: (cell: SheetCell) => string;
}

/** From Excel's day 0 in 1900 to its day 0 in 1904. */
const DAYS_TO_1904 = 1462;

export async function formatted(view: SheetView): Promise<Sheet> {
  const { format, getFormatDateInfo, isValidFormat } = await import("numfmt");
  const textOf = ({ value, format: style }: SheetCell) => {
    if (typeof value !== "number") return value ?? "";
    const code = view.formats[style ?? -1];
    if (!code || !isValidFormat(code)) return formatNumber(value);
    const { year, month, day } = getFormatDateInfo(code);
    const isShifted = view.counts_from_1904 && (year || month || day);
    return format(code, isShifted ? value + DAYS_TO_1904 : value, { throws: false });
  };
  return { ...view, textOf };
}
