import type { Source } from "veilopt";
import { Dialog } from "../controls/Dialog.tsx";
import { formatBytes } from "../format.ts";
import { openModel, shelf } from "../state/work.ts";
import { type Example, examples } from "./examples.ts";

const BLANK = { title: "A blank model", description: "Start from an empty page, in AMPL." };

function describe(files: Source[]): Example {
  const size = files.reduce((sum, { content }) => sum + content.length, 0);
  const description = `${files.map(({ name }) => name).join(", ")} (${formatBytes(size)})`;
  return { title: files[0]?.name ?? "", description, files };
}

export function Gallery({ onClose }: { onClose: () => void }) {
  const cards = (entries: (Omit<Example, "files"> & { files?: Source[] })[]) => (
    <ul class="gallery">
      {entries.map(({ title, description, files }, index) => (
        <li key={index}>
          <button
            type="button"
            onClick={() => {
              openModel(files);
              onClose();
            }}
          >
            <strong>{title}</strong>
            <span>{description}</span>
          </button>
        </li>
      ))}
    </ul>
  );
  return (
    <Dialog title="Examples" wide onClose={onClose}>
      {cards([...examples, BLANK])}
      {shelf.value.length > 0 && (
        <>
          <h3>Your earlier models</h3>
          {cards(shelf.value.map(describe))}
        </>
      )}
    </Dialog>
  );
}
