import { Dialog } from "../controls/Dialog.tsx";
import { type Warning, warnings } from "../state/consent.ts";
import { keyOf } from "../state/servers.ts";
import { hostOf } from "../state/settings.ts";
import { LeakLists, NamedWarnings } from "./LeakReport.tsx";

/** The question that follows a press of Solve. */
export function UploadWarning() {
  const warning = warnings.value.find(({ isAside }) => !isAside);
  if (!warning) return null;
  return (
    <Dialog key={warning} title="A mask is not encryption" wide onClose={() => warning.choose()}>
      <Prospect {...warning} />
      <LeakLists leaks={warning.leaks} />
      <div class="actions pinned">
        <Answers {...warning} />
      </div>
    </Dialog>
  );
}

/** Automatic's question comes at no key press of the user's, so it never takes the focus. */
export function SlowWorkQuestion() {
  const warning = warnings.value.find(({ isAside }) => isAside);
  return (
    <div class="question" aria-live="polite">
      {warning && (
        <section class="card panel stack" aria-label="Send it to the server?">
          <h2>This is slow here. Send it to the server?</h2>
          <Prospect {...warning} />
          <div class="actions">
            <Answers {...warning} />
          </div>
        </section>
      )}
    </div>
  );
}

function Prospect({ name, server, leaks }: Warning) {
  const key = keyOf(server);
  return (
    <>
      <p>
        A masked copy of <strong>{name}</strong> would go to <strong>{hostOf(server)}</strong>.
        Nothing has been sent yet.{" "}
        {key ? (
          <>
            It would be encrypted to <code class="key">{key}</code>, and whoever has that key could
            read the copy.
          </>
        ) : (
          "It would be encrypted to whichever key that server shows first. To be sure whose that is, enter the solver’s key in Settings."
        )}
      </p>
      <NamedWarnings leaks={leaks} />
    </>
  );
}

function Answers({ choose }: Warning) {
  return (
    <>
      <button type="button" onClick={() => choose("always")}>
        Always send to this server
      </button>
      <button type="button" onClick={() => choose("once")}>
        Send anyway
      </button>
      <button type="button" class="primary" onClick={() => choose("device")}>
        Solve on this device
      </button>
    </>
  );
}
