import { useEffect, useRef, useState } from "preact/hooks";
import type { Place, Source } from "veilopt";
import type { Summary } from "veilopt/internal";
import type { Outcome } from "../background/outcome.ts";
import { Prose } from "../controls/Prose.tsx";
import { Tabs } from "../controls/Tabs.tsx";
import { Editor } from "../editor/Editor.tsx";
import { formatBytes, formatCount } from "../format.ts";
import { addFiles, editFile, files, input, removeFile } from "../state/work.ts";
import { shownFile, shownName } from "../state/work.ts";
import { download, isTableName, readFiles } from "./files.ts";
import { Gallery } from "./Gallery.tsx";
import { PasteDialog } from "./PasteDialog.tsx";
import { TablePreview } from "./TablePreview.tsx";

/** Whether files are being dragged over the page. */
function useDrop(onFiles: (dropped: File[]) => void): boolean {
  const [dragging, setDragging] = useState(false);
  useEffect(() => {
    addEventListener("dragover", (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      setDragging(true);
    });
    addEventListener("dragleave", (event) => event.relatedTarget ?? setDragging(false));
    addEventListener("drop", (event) => {
      setDragging(false);
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      onFiles([...event.dataTransfer.files]);
    });
  }, []);
  return dragging;
}

export function ModelPane({ summary }: { summary: Outcome<Summary> | undefined }) {
  const [dialog, setDialog] = useState<"gallery" | "paste" | undefined>(undefined);
  const [refusal, setRefusal] = useState("");
  const [jump, setJump] = useState<Place | undefined>(undefined);
  const open = (chosen: File[]) => {
    setRefusal("");
    readFiles(chosen).then(addFiles, (error: Error) => setRefusal(error.message));
  };
  const dragging = useDrop(open);
  const picker = useRef<HTMLInputElement>(null);
  const file = shownFile.value;
  const fault = summary?.fault?.kind === "model" ? summary.fault : undefined;
  const place = fault?.file === file.name ? fault.place : undefined;

  return (
    <section class={`card model ${dragging ? "dragging" : ""}`} aria-label="Model">
      <div class="toolbar">
        <button type="button" onClick={() => setDialog("gallery")}>
          Examples
        </button>
        <button type="button" onClick={() => picker.current?.click()}>
          Open files
        </button>
        <input
          type="file"
          hidden
          multiple
          ref={picker}
          onChange={({ currentTarget }) => {
            open([...(currentTarget.files ?? [])]);
            currentTarget.value = "";
          }}
        />
        <button type="button" onClick={() => setDialog("paste")}>
          Paste a table
        </button>
      </div>
      {refusal && (
        <p class="note bad" role="alert">
          {refusal}
        </p>
      )}
      <FileTabs file={file} />
      <div class="file" role="tabpanel" aria-label={file.name}>
        {typeof file.content === "string" ? (
          <Editor
            name={file.name}
            text={file.content}
            mark={fault && place && { place, message: fault.message }}
            jump={jump}
            onChange={(text) => editFile(file.name, text)}
          />
        ) : (
          !isTableName(file.name) && (
            <p class="unshown">
              This file ({formatBytes(file.content.length)}) is not short, plain text, so it is used
              as it is and not shown.
            </p>
          )
        )}
        {isTableName(file.name) && <TablePreview key={file.name} source={file} />}
      </div>
      <Reading
        summary={summary}
        onShow={(name, at) => {
          shownName.value = name;
          setJump({ ...at });
        }}
      />
      {dialog === "gallery" && <Gallery onClose={() => setDialog(undefined)} />}
      {dialog === "paste" && <PasteDialog onClose={() => setDialog(undefined)} />}
    </section>
  );
}

function FileTabs({ file }: { file: Source }) {
  return (
    <div class="file-tabs">
      <Tabs
        label="Files"
        names={files.value.map(({ name }) => name)}
        chosen={file.name}
        onChoose={(name) => (shownName.value = name)}
      />
      {file !== input.value.model && (
        <button type="button" class="quiet" onClick={() => removeFile(file.name)}>
          Remove
        </button>
      )}
      <button type="button" class="quiet" onClick={() => download(file.name, file.content)}>
        Save
      </button>
    </div>
  );
}

interface ReadingProps {
  summary: Outcome<Summary> | undefined;
  onShow: (file: string, place: Place) => void;
}

/** What the reader makes of the files as they stand. */
function Reading({ summary, onShow }: ReadingProps) {
  if (!summary) return <div class="reading">Reading…</div>;
  const { value, fault } = summary;
  if (fault) {
    const { file, place, help } = fault.kind === "model" ? fault : ({} as Record<string, never>);
    return (
      <div class="reading bad">
        <span>
          <Prose text={fault.message} />
          {help && (
            <em>
              <Prose text={help} />
            </em>
          )}
        </span>
        {file && place && (
          <button type="button" onClick={() => onShow(file, place)}>
            Show me
          </button>
        )}
      </div>
    );
  }
  return (
    <div class="reading">
      {formatCount(value.variables, "variable")} · {formatCount(value.constraints, "constraint")}
      {value.warnings.length > 0 && (
        <details>
          <summary>{formatCount(value.warnings.length, "remark")}</summary>
          <ul tabIndex={0}>
            {value.warnings.map((warning) => (
              <li key={warning}>
                <Prose text={warning} />
              </li>
            ))}
          </ul>
        </details>
      )}
    </div>
  );
}
