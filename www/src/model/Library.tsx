import { useState } from "preact/hooks";
import { Dialog } from "../controls/Dialog.tsx";
import { formatBytes } from "../format.ts";
import { deleteModel, library, renameModel } from "../state/library.ts";
import { modelId, openSaved } from "../state/work.ts";
import { isKept } from "../storage/database.ts";
import { exportEverything } from "../storage/export.ts";
import type { Entry } from "../storage/records.ts";

const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function Library({ onClose }: { onClose: () => void }) {
  const [trouble, setTrouble] = useState("");
  const save = () =>
    exportEverything().then(
      () => setTrouble(""),
      (error: Error) => setTrouble(`The export failed: ${error.message}`),
    );
  return (
    <Dialog title="My models" wide onClose={onClose}>
      {library.value.length === 0 && (
        <p>Whatever you open or type is saved here as you go. There is nothing yet.</p>
      )}
      <ul class="library">
        {library.value.map((model) => (
          <Card key={model.id} {...model} onOpen={() => void openSaved(model.id).then(onClose)} />
        ))}
      </ul>
      {trouble && (
        <p class="note bad" role="alert">
          {trouble}
        </p>
      )}
      <div class="footnote">
        <p>
          Your models are in this browser alone.{" "}
          {isKept.value
            ? "It has agreed to keep them until you clear its data."
            : "It has not promised to keep them when it runs short of room, so keep a copy."}{" "}
          To bring an export back, open its zip file.
        </p>
        <button type="button" onClick={() => void save()}>
          Export everything
        </button>
      </div>
    </Dialog>
  );
}

function Card({ id, name, onOpen, ...entry }: Entry & { id: string; onOpen: () => void }) {
  const [doing, setDoing] = useState<"renaming" | "deleting" | undefined>(undefined);
  const button = (label: string, action: () => unknown, style = "") => (
    <button key={label} type="button" class={style} onClick={() => void action()}>
      {label}
    </button>
  );
  const keep = button("Keep it", () => setDoing(undefined));
  return (
    <li aria-label={name} aria-current={id === modelId.value}>
      {doing === "renaming" ? (
        <form
          class="offer"
          onSubmit={(event) => {
            event.preventDefault();
            const typed = new FormData(event.currentTarget).get("name") as string;
            void renameModel(id, typed.trim() || name);
            setDoing(undefined);
          }}
        >
          <input
            name="name"
            aria-label="Name"
            maxLength={100}
            defaultValue={name}
            ref={takeFocus}
          />
          <button class="primary">Save the name</button>
          {keep}
        </form>
      ) : (
        <div class="offer">
          <strong>{name}</strong>
          {doing === "deleting"
            ? [button("Delete for good", () => deleteModel(id), "danger"), keep]
            : [
                button("Open", onOpen),
                button("Rename", () => setDoing("renaming"), "quiet"),
                button("Delete", () => setDoing("deleting"), "quiet"),
              ]}
        </div>
      )}
      <small>
        <time dateTime={new Date(entry.changed).toISOString()}>{DATE.format(entry.changed)}</time> ·{" "}
        {entry.fileNames.join(", ")} · {formatBytes(entry.size)}
      </small>
      {entry.preview && <pre>{entry.preview}</pre>}
    </li>
  );
}

function takeFocus(field: HTMLInputElement | null): void {
  field?.focus();
  field?.select();
}
