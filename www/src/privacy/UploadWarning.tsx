import { Dialog } from "../controls/Dialog.tsx";
import { warning } from "../state/destination.ts";
import { serverAddress } from "../state/settings.ts";
import { LeakLists, NamedWarnings } from "./LeakReport.tsx";

export function UploadWarning() {
  if (!warning.value) return null;
  const { leaks, choose } = warning.value;
  return (
    <Dialog title="A mask is not encryption" wide onClose={() => choose()}>
      <p>
        A masked copy of your model is about to go to{" "}
        <strong>{new URL(serverAddress.value).host}</strong>. Nothing has been sent yet.
      </p>
      <NamedWarnings leaks={leaks} />
      <LeakLists leaks={leaks} />
      <div class="actions pinned">
        <button type="button" onClick={() => choose("server")}>
          Send anyway
        </button>
        <button type="button" class="primary" onClick={() => choose("device")}>
          Solve on this device
        </button>
      </div>
    </Dialog>
  );
}
