import { useRef, useState } from "preact/hooks";
import type { DecimalMark, PastedTable } from "veilopt/internal";
import { useLatest } from "../background/latest.ts";
import { once, type Task } from "../background/background.ts";
import { Dialog } from "../controls/Dialog.tsx";
import { addData, files } from "../state/work.ts";
import { TablePreview } from "./TablePreview.tsx";

const CUSTOMARY: DecimalMark = (0.5).toLocaleString(navigator.language).includes(",")
  ? "comma"
  : "point";

export function PasteDialog({ onClose }: { onClose: () => void }) {
  const [stem, setStem] = useState("table");
  const [content, setContent] = useState("");
  const [chosen, setChosen] = useState<DecimalMark | undefined>(undefined);
  const name = `${stem.trim().replace(/\.csv$/i, "")}.csv`;
  const replaces = files.value.some((file) => file.name === name);
  const reading: Task<PastedTable> = (tasks) => tasks.pastedTable(content, CUSTOMARY, chosen);
  const { outcome } = useLatest(reading, [content, chosen]);
  // The choice stays, with its focus, while the cells are read again.
  const lastRead = useRef<PastedTable | undefined>(undefined);
  if (outcome) lastRead.current = outcome.value;
  const { mark, example } = lastRead.current ?? {};
  const add = async () => {
    const { value: table } = outcome ?? (await once(reading));
    if (!table) return;
    addData([{ name, content: table.text }]);
    onClose();
  };
  return (
    <Dialog title="Paste a table" wide onClose={onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          void add();
        }}
      >
        <div class="fields">
          <label class="full">
            Cells
            <textarea
              autofocus
              required
              rows={6}
              wrap="off"
              spellcheck={false}
              value={content}
              onInput={(event) => setContent(event.currentTarget.value)}
            />
            <small>
              Copy a range from a spreadsheet, with its heading row. A column headed with a
              parameter’s name fills that parameter, with its subscripts in the first columns. A
              matrix fills the parameter named in its top left cell, or below.
            </small>
          </label>
          <label>
            Name
            <input required value={stem} onInput={(event) => setStem(event.currentTarget.value)} />
          </label>
          {example && (
            <label>
              Read {example[0]} as
              <select
                value={chosen ?? mark}
                onInput={({ currentTarget }) => setChosen(currentTarget.value as DecimalMark)}
              >
                <option value="point">{example[1]} (decimal point)</option>
                <option value="comma">{example[2]} (decimal comma)</option>
              </select>
            </label>
          )}
        </div>
        {outcome?.fault && <p class="note bad">{outcome.fault.message}</p>}
        {outcome?.value && content.trim() && (
          <TablePreview source={{ name, content: outcome.value.text }} />
        )}
        <div class="actions">
          <button class="primary">{replaces ? `Replace ${name}` : "Add to the model"}</button>
        </div>
      </form>
    </Dialog>
  );
}
