import type { TargetedSubmitEvent } from "preact";
import { Dialog } from "./controls/Dialog.tsx";
import { cancel, discardJob } from "./state/run.ts";
import { changeSettings, pageAddress, settings } from "./state/settings.ts";
import { eraseStore } from "./state/store.ts";

async function eraseEverything(): Promise<void> {
  const { erased } = await discardJob();
  cancel();
  await Promise.all([erased, eraseStore()]);
  location.reload();
}

export function SettingsDialog({ onClose }: { onClose: () => void }) {
  const { server, token, mask, tolerance, timeLimit, starts } = settings.value;
  const submit = (event: TargetedSubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    const field = (name: string) => (form.get(name) as string).trim();
    changeSettings({
      server: field("server").replace(/\/+$/, ""),
      token: field("token"),
      mask: field("mask") === "paper" ? "paper" : "standard",
      tolerance: Number(field("tolerance")),
      timeLimit: Number(field("timeLimit")) || null,
      starts: Number(field("starts")),
    });
    onClose();
  };
  return (
    <Dialog title="Settings" onClose={onClose}>
      <form onSubmit={submit}>
        <div class="fields">
          <label class="full">
            Server address
            <input
              name="server"
              type="url"
              pattern="https://.+|http://(localhost|127\.0\.0\.1)([:\/].*)?"
              title="An https:// address, or http:// on this machine"
              placeholder={pageAddress}
              defaultValue={server}
            />
            <small>
              Empty means the server that sent this page. A page hosted apart from the solver is
              safer: the solver’s operator then does not supply the code that holds your key.
            </small>
          </label>
          <label class="full">
            Token
            <input name="token" type="password" autocomplete="off" defaultValue={token} />
          </label>
          <label>
            Mask
            <select name="mask">
              <option selected={mask === "standard"}>standard</option>
              <option selected={mask === "paper"}>paper</option>
            </select>
          </label>
          <label>
            Tolerance
            <input
              name="tolerance"
              type="number"
              required
              step="any"
              min="1e-14"
              max="0.1"
              defaultValue={tolerance.toExponential()}
            />
          </label>
          <label>
            Time limit in seconds
            <input
              name="timeLimit"
              type="number"
              step="any"
              min="1e-9"
              placeholder="none"
              defaultValue={String(timeLimit ?? "")}
            />
          </label>
          <label>
            Start points
            <input
              name="starts"
              type="number"
              required
              min="1"
              max="10000"
              defaultValue={String(starts)}
            />
          </label>
        </div>
        <div class="actions">
          <button class="primary">Save</button>
        </div>
      </form>
      <div class="erase">
        <p>
          Your models, these settings, the last answer and the key of a running job are kept in this
          browser, unencrypted.
        </p>
        <button type="button" class="danger" onClick={() => void eraseEverything()}>
          Erase everything
        </button>
      </div>
    </Dialog>
  );
}
