import type { Report, Source } from "veilopt";
import { useLatest } from "../background/latest.ts";
import { Prose } from "../controls/Prose.tsx";
import { Working } from "../controls/Working.tsx";
import { download } from "../model/files.ts";
import { formatted } from "./sheet.ts";
import { SheetGrid } from "./SheetGrid.tsx";

/** The copy of the user's workbook that holds the answer. */
export function SolvedWorkbook({ workbook, report }: { workbook: Source; report: Report }) {
  const { outcome, cancel } = useLatest(
    async (tasks) => {
      const { value: copy, fault } = await tasks.solvedWorkbook(workbook, report);
      return fault ? { fault } : { value: copy && { ...copy, sheet: await formatted(copy.view) } };
    },
    [report],
  );
  if (!outcome) {
    return (
      <Working cancel={{ label: "Cancel the copy", action: cancel }}>
        Filling in the workbook…
      </Working>
    );
  }
  const { value: copy, fault } = outcome;
  if (fault) {
    return (
      <p class="note warn">
        <Prose text={`No copy of the workbook was made: ${fault.message}.`} />
      </p>
    );
  }
  if (!copy) return null;
  const name = workbook.name.replace(/(?=\.\w+$)/, "-solved");
  return (
    <section>
      <div class="heading">
        <h3>The workbook, with the answer</h3>
        <button type="button" onClick={() => download(name, copy.content)}>
          Download the workbook
        </button>
      </div>
      <SheetGrid label="Sheet with the answer" sheet={copy.sheet} />
    </section>
  );
}
