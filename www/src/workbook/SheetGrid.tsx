import type { TargetedMouseEvent } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { SheetCell } from "veilopt/internal";
import { useWidth } from "../controls/width.ts";
import { address, columnLetters, type Position, positionOf, rangeBetween } from "./addresses.ts";
import type { How, Role } from "./fields.ts";
import type { Sheet } from "./sheet.ts";

/** As much of a sheet as is drawn at once. */
const [MOST_ROWS, MOST_COLUMNS] = [150, 40];
/** Empty cells past the last, where a variable may yet be put. */
const MARGIN = 2;
const ROLES = ["objective", "variable", "constraint"];
/** The rows and columns that stay in sight before the model, for its headings. */
const LEAD = { row: 2, column: 1 };

interface Picking {
  /** Stands for the field that takes the picks, if any does. */
  field: string | undefined;
  onPick: (range: string, how: How) => void;
  roleOf: (at: Position, saved: Role | null) => Role | undefined;
}

interface Props {
  label: string;
  sheet: Sheet;
  picking?: Picking;
}

/** The top of the sheet, unless the first variable would be near the end of what is drawn. */
function firstCorner(cells: SheetCell[]): Position {
  const { row = 0, column = 0 } = cells.find(({ role }) => role === "variable") ?? {};
  const start = (at: number, most: number) => (at < most / 2 ? 0 : at - most / 10);
  return { row: start(row, MOST_ROWS), column: start(column, MOST_COLUMNS) };
}

/** Scrolls the sheet alone, and only along an axis on which its first variable is out of sight. */
function scrollToModel(pane: HTMLElement): void {
  const cell = pane.querySelector<HTMLTableCellElement>("td.variable");
  const row = cell?.closest("tr");
  if (!cell || !row) return;
  const rows = pane.querySelectorAll("tr");
  const lead = rows[Math.max(row.rowIndex - LEAD.row, 1)]?.cells;
  const corner = lead?.[Math.max(cell.cellIndex - LEAD.column, 1)] ?? cell;
  const [origin = cell] = rows[1]?.querySelectorAll("td") ?? [];
  if (cell.offsetTop + cell.offsetHeight > pane.clientHeight) {
    pane.scrollTop = corner.offsetTop - origin.offsetTop;
  }
  if (cell.offsetLeft + cell.offsetWidth > pane.clientWidth) {
    pane.scrollLeft = corner.offsetLeft - origin.offsetLeft;
  }
}

export function SheetGrid({ label, sheet, picking }: Props) {
  const [typed, setTyped] = useState<string | undefined>(undefined);
  const pane = useRef<HTMLDivElement>(null);
  const anchor = useRef<{ at: Position; field?: string } | undefined>(undefined);
  const isDragging = useRef(false);
  const { byAddress, last, first } = useMemo(() => {
    const greatest = (axis: keyof Position) =>
      sheet.cells.reduce((most, cell) => Math.max(most, cell[axis]), 0);
    return {
      byAddress: new Map(sheet.cells.map((cell) => [address(cell), cell])),
      last: { row: greatest("row"), column: greatest("column") },
      first: firstCorner(sheet.cells),
    };
  }, [sheet]);
  const isShown = useWidth(pane) > 0;
  useLayoutEffect(() => {
    if (pane.current && isShown) scrollToModel(pane.current);
  }, [sheet, isShown]);
  const corner = positionOf(typed ?? "") ?? first;
  const span = (axis: keyof Position, most: number) => {
    const filled = Math.max(last[axis] + 1 - corner[axis], 0);
    return Array.from({ length: Math.min(filled + MARGIN, most) }, (_, k) => corner[axis] + k);
  };
  const [rows, columns] = [span("row", MOST_ROWS), span("column", MOST_COLUMNS)];

  const handlers = ({ field, onPick }: Picking, at: Position) => {
    const from = () => (anchor.current?.field === field ? anchor.current?.at : undefined);
    return {
      onMouseDown(event: TargetedMouseEvent<HTMLElement>) {
        if (event.button !== 0) return;
        // The field that is being filled keeps the focus.
        event.preventDefault();
        const start = event.shiftKey ? from() : undefined;
        anchor.current = { at: start ?? at, field };
        isDragging.current = true;
        addEventListener("mouseup", () => (isDragging.current = false), { once: true });
        const isFurther = event.ctrlKey || event.metaKey;
        onPick(rangeBetween(start ?? at, at), start ? "grown" : isFurther ? "further" : "new");
      },
      onMouseEnter() {
        const start = from();
        if (isDragging.current && start) onPick(rangeBetween(start, at), "grown");
      },
    };
  };
  const draw = (at: Position) => {
    const cell = byAddress.get(address(at));
    const { value = null, role: saved = null } = cell ?? {};
    const role = picking ? picking.roleOf(at, saved) : saved;
    return (
      <td
        key={at.column}
        class={`${typeof value} ${role ?? ""}`}
        title={[address(at), role, cell?.is_formula && "formula", String(value ?? "")]
          .filter(Boolean)
          .join(", ")}
        {...(picking?.field && handlers(picking, at))}
      >
        {cell && sheet.textOf(cell)}
      </td>
    );
  };

  return (
    <div class="sheet">
      <div class="sheet-cells" role="region" aria-label={label} tabIndex={0} ref={pane}>
        <table class={picking?.field ? "picking" : ""}>
          <thead>
            <tr>
              <td />
              {columns.map((column) => (
                <th key={column} scope="col">
                  {columnLetters(column)}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row) => (
              <tr key={row}>
                <th scope="row">{row + 1}</th>
                {columns.map((column) => draw({ row, column }))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <div class="sheet-legend">
        {[...ROLES, ...(picking ? ["limit"] : [])].map((role) => (
          <span key={role} class={role}>
            {role}
          </span>
        ))}
        {(last.row + MARGIN >= MOST_ROWS || last.column + MARGIN >= MOST_COLUMNS) && (
          <label>
            {sheet.is_cut_short
              ? `Cells outside rows ${(sheet.cells[0]?.row ?? 0) + 1} to ${last.row + 1} are not shown.`
              : `Filled to ${address(last)}.`}{" "}
            Show from{" "}
            <input
              size={7}
              value={typed ?? address(first)}
              onInput={({ currentTarget }) => setTyped(currentTarget.value)}
            />
          </label>
        )}
      </div>
    </div>
  );
}
