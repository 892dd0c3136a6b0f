import { useState } from "preact/hooks";
import { once } from "../background/background.ts";
import type { Fault } from "../background/outcome.ts";
import { FaultNote } from "../controls/FaultNote.tsx";
import { download, stemOf } from "../model/files.ts";
import type { Sweeping } from "./sweeping.ts";

/** A row for each point, and a column for each variable that any point has. */
function rowsOf({ parameter, objective, points }: Sweeping) {
  const names = [...new Set(points.flatMap(({ plan }) => [...(plan?.values.keys() ?? [])]))];
  const rows = points.map(({ value, status, plan }) => {
    const { report, values } = plan ?? {};
    const bound = report?.bound_checked ? report.bound : null;
    const box = report?.within?.map(
      ({ name, lower, upper }) => `${name} from ${lower ?? -Infinity} to ${upper ?? Infinity}`,
    );
    const findings = [report?.claim, report?.objective, bound, box?.join("; ")];
    const cells = [value, status, ...findings, ...names.map((name) => values?.get(name))];
    return cells.map((cell) => cell ?? null);
  });
  return [[parameter, "status", "claim", objective, "proved bound", "box", ...names], ...rows];
}

export function Download(sweep: Sweeping) {
  const [fault, setFault] = useState<Fault | undefined>(undefined);
  const save = async () => {
    const file = await once((tasks) => tasks.csvTable(rowsOf(sweep)));
    setFault(file.fault);
    if (file.value) download(`${stemOf(sweep.input.model.name)}-sweep.csv`, file.value);
  };
  return (
    <>
      <div class="toolbar">
        <button type="button" onClick={() => void save()}>
          Download the sweep
        </button>
      </div>
      {fault && <FaultNote fault={fault} />}
    </>
  );
}
