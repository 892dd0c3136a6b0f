import type { ComponentChildren } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { formatNumber } from "../format.ts";

export type Column<Field extends string> = [field: Field, title: string];

/** In pixels, as in the style sheet. Only the rows in view exist, so any number scrolls smoothly. */
const ROW_HEIGHT = 30;
const ROWS_DRAWN = 32;
const ROWS_ABOVE = 10;

interface Props<Field extends string> {
  title: string;
  rows: ({ name: string } & Record<Field, number | null>)[];
  columns: Column<Field>[];
  children?: ComponentChildren;
}

export function ResultTable<Field extends string>({
  title,
  rows,
  columns,
  children,
}: Props<Field>) {
  const [search, setSearch] = useState("");
  const [order, setOrder] = useState<{ field: Field; sign: number } | undefined>(undefined);
  const [top, setTop] = useState(0);
  const scroller = useRef<HTMLDivElement>(null);

  const sorted = useMemo(() => {
    if (!order) return rows;
    const rank = (value: number | null) => (value === null ? Number.MAX_VALUE : order.sign * value);
    return rows.toSorted((a, b) => rank(a[order.field]) - rank(b[order.field]));
  }, [rows, order]);
  const found = useMemo(() => {
    const wanted = search.trim().toLowerCase();
    return wanted ? sorted.filter(({ name }) => name.toLowerCase().includes(wanted)) : sorted;
  }, [sorted, search]);
  useLayoutEffect(() => {
    scroller.current?.scrollTo({ top: 0 });
    setTop(0);
  }, [found]);

  const first = Math.max(0, top - ROWS_ABOVE);
  const drawn = found.slice(first, first + ROWS_DRAWN);
  const gap = (count: number) =>
    count > 0 && <tr aria-hidden="true" style={{ height: `${count * ROW_HEIGHT}px` }} />;
  const sortBy = (field: Field) => {
    if (order?.field !== field) setOrder({ field, sign: -1 });
    else setOrder(order.sign < 0 ? { field, sign: 1 } : undefined);
  };
  const direction = (field: Field) =>
    order?.field !== field ? undefined : order.sign < 0 ? "descending" : "ascending";

  return (
    <section>
      <div class="heading">
        <h3>
          {title}{" "}
          <small>
            {found.length < rows.length && `${found.length.toLocaleString("en")} of `}
            {rows.length.toLocaleString("en")}
          </small>
        </h3>
        <input
          type="search"
          placeholder="Search"
          aria-label={`Search the ${title.toLowerCase()}`}
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
      </div>
      <div
        class="scroller"
        role="region"
        aria-label={title}
        tabIndex={0}
        ref={scroller}
        onScroll={(event) => setTop(Math.floor(event.currentTarget.scrollTop / ROW_HEIGHT))}
      >
        <table
          aria-label={title}
          aria-rowcount={found.length + 1}
          style={{ "--columns": columns.length + 1 }}
        >
          <thead>
            <tr aria-rowindex={1}>
              <th scope="col">Name</th>
              {columns.map(([field, heading]) => (
                <th key={field} scope="col" class="number" aria-sort={direction(field)}>
                  <button type="button" onClick={() => sortBy(field)}>
                    {heading}
                  </button>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {gap(first)}
            {drawn.map((row, index) => (
              <tr key={first + index} aria-rowindex={first + index + 2}>
                <th scope="row" title={row.name}>
                  {row.name}
                </th>
                {columns.map(([field]) => (
                  <td key={field} class="number">
                    {formatNumber(row[field], 6)}
                  </td>
                ))}
              </tr>
            ))}
            {gap(found.length - first - drawn.length)}
          </tbody>
        </table>
      </div>
      {children && <p class="hint">{children}</p>}
    </section>
  );
}
