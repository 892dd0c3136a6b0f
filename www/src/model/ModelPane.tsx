import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Place, Source } from "veilopt";
import type { Summary } from "veilopt/internal";
import type { Latest } from "../background/latest.ts";
import { Tabs } from "../controls/Tabs.tsx";
import { Editor } from "../editor/Editor.tsx";
import { formatBytes } from "../format.ts";
import { lastAnswer } from "../state/answers.ts";
import { saveForm } from "../state/form.ts";
import { openExport } from "../state/library.ts";
import { addData, addFiles, draft, editFile, files, input, leftBehind } from "../state/work.ts";
import {
  modelId,
  openAsModel,
  openSaved,
  removeFile,
  shownFile,
  shownName,
} from "../state/work.ts";
import { WorkbookPane } from "../workbook/WorkbookPane.tsx";
import {
  download,
  filesOf,
  isExportName,
  isTableName,
  isWorkbookName,
  readFiles,
} from "./files.ts";
import { Encoding } from "./Encoding.tsx";
import { Gallery } from "./Gallery.tsx";
import { Library } from "./Library.tsx";
import { PasteDialog } from "./PasteDialog.tsx";
import { Reading } from "./Reading.tsx";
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

export function ModelPane({ summary }: { summary: Latest<Summary> }) {
  const [dialog, setDialog] = useState<"library" | "gallery" | "paste" | undefined>(undefined);
  const [refusal, setRefusal] = useState("");
  const [news, setNews] = useState("");
  const [jump, setJump] = useState<Place | undefined>(undefined);
  // The editor has made the jump by now, and one that is shown later must not repeat it.
  useLayoutEffect(() => setJump(undefined), [jump]);
  const take = async (chosen: File[]) => {
    const others = chosen.filter(({ name }) => !isExportName(name));
    for (const file of chosen) if (!others.includes(file)) setNews(await openExport(file));
    if (others.length > 0) await addFiles(await readFiles(others));
  };
  const open = (chosen: File[]) => {
    setRefusal("");
    setNews("");
    take(chosen).catch((error: Error) => setRefusal(error.message));
  };
  const dragging = useDrop(open);
  const picker = useRef<HTMLInputElement>(null);
  const file = shownFile.value;
  const isWorkbookModel = file === input.value.model && isWorkbookName(file.name);
  const fault = summary.outcome?.fault?.kind === "model" ? summary.outcome.fault : undefined;
  const place = fault?.file === file.name ? fault.place : undefined;

  return (
    <section class={`card model ${dragging ? "dragging" : ""}`} aria-label="Model">
      <div class="toolbar">
        <button type="button" onClick={() => setDialog("library")}>
          My models
        </button>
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
      {news && (
        <p class="note good offer">
          <span role="alert">{news}</span>
          <button type="button" class="quiet" onClick={() => setNews("")}>
            Dismiss
          </button>
        </p>
      )}
      <Notices />
      <FileTabs file={file} />
      <div class="file" role="tabpanel" aria-label={file.name}>
        {typeof file.content === "string" ? (
          <Editor
            model={draft.value}
            name={file.name}
            text={file.content}
            mark={fault && place && { place, message: fault.message }}
            jump={jump}
            onChange={(text, isReplacing) => editFile(file.name, text, isReplacing)}
          />
        ) : (
          !isTableName(file.name) && (
            <p class="unshown">
              This file ({formatBytes(file.content.length)}) is not short, plain text, so it is used
              as it is and not shown.
            </p>
          )
        )}
        {typeof file.content !== "string" && !isWorkbookName(file.name) && <Encoding />}
        {isWorkbookModel ? (
          <WorkbookPane key={modelId.value} workbook={file} />
        ) : (
          isTableName(file.name) && (
            <TablePreview key={file.name} source={file} encoding={input.value.encoding} />
          )
        )}
      </div>
      <Reading
        summary={summary}
        onShow={(name, at) => {
          shownName.value = name;
          setJump({ ...at });
        }}
      />
      {dialog === "library" && <Library onClose={() => setDialog(undefined)} />}
      {dialog === "gallery" && <Gallery onClose={() => setDialog(undefined)} />}
      {dialog === "paste" && <PasteDialog onClose={() => setDialog(undefined)} />}
    </section>
  );
}

async function downloadShown(): Promise<void> {
  if (await saveForm()) download(shownFile.value.name, shownFile.value.content);
}

/** Whether the last answer rests on this data file. A warning names one that was not used. */
function wasSolvedWith(file: Source): boolean {
  const answer = lastAnswer.value;
  if (!answer || !filesOf(answer.input).includes(file)) return false;
  return !answer.report.warnings.some((warning) => warning.includes(file.name));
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
      {draft.value.name !== input.value.model.name && <small>{draft.value.name}</small>}
      {file !== input.value.model && isWorkbookName(file.name) && (
        <button
          type="button"
          class="quiet"
          onClick={() => void openAsModel(file, wasSolvedWith(file))}
        >
          Use as the model
        </button>
      )}
      {file !== input.value.model && (
        <button type="button" class="quiet" onClick={() => removeFile(file.name)}>
          Remove
        </button>
      )}
      <button type="button" class="quiet" onClick={() => void downloadShown()}>
        Download
      </button>
    </div>
  );
}

function Notices() {
  const data = leftBehind.value;
  return (
    <>
      {draft.value.isBehind.value && (
        <p class="note warn offer">
          <span>Another tab has changed this model. An edit or a solve here makes a copy.</span>
          <button type="button" onClick={() => void openSaved(modelId.value)}>
            Show the changes
          </button>
        </p>
      )}
      {draft.value.isDeleted.value && (
        <p class="note warn offer">
          <span>Another tab has deleted this model. Nothing here is saved.</span>
          <button type="button" onClick={() => draft.value.saveAgain()}>
            Save it again
          </button>
        </p>
      )}
      {data.length > 0 && (
        <p class="note plain offer">
          <span>The last model had data: {data.map(({ name }) => name).join(", ")}.</span>
          <button type="button" onClick={() => addData(data)}>
            Use it here
          </button>
          <button type="button" class="quiet" onClick={() => (leftBehind.value = [])}>
            No
          </button>
        </p>
      )}
    </>
  );
}
