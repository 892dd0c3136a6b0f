import type { Source } from "veilopt";
import type { Table } from "veilopt/internal";
import { useLatest } from "../background/latest.ts";
import { Working } from "../controls/Working.tsx";
import { formatCount } from "../format.ts";

/** The first rows of a data file, as the reader understands them. */
export function TablePreview({ source, encoding }: { source: Source; encoding?: string }) {
  const { outcome: tables, cancel } = useLatest(
    (tasks) => tasks.tables(source, encoding),
    [source.name, source.content, encoding],
  );
  return (
    <div class="preview" role="region" aria-label="Preview" tabIndex={0}>
      {!tables && (
        <Working cancel={{ label: "Cancel the preview", action: cancel }}>
          Reading the table…
        </Working>
      )}
      {tables?.fault && <p class="note bad">{tables.fault.message}</p>}
      {tables?.value?.map((table) => (
        <Sheet key={table.name} {...table} />
      ))}
    </div>
  );
}

function Sheet({ name, header, rows, total_rows: total }: Table) {
  const isNumeric = (column: number) => rows.some((row) => typeof row[column] === "number");
  return (
    <table>
      <caption>
        {name}, as understood: {formatCount(total, "row")}
        {total > rows.length && `, the first ${rows.length} shown`}. Numbers are in colour.
      </caption>
      <thead>
        <tr>
          {header.map((title, column) => (
            <th key={column} scope="col" class={isNumeric(column) ? "number" : ""}>
              {title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, index) => (
          <tr key={index}>
            {row.map((cell, column) => (
              <td key={column} class={cell === null ? "missing" : typeof cell}>
                {cell ?? "missing"}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
