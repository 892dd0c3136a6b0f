import type { TargetedEvent, TargetedSubmitEvent } from "preact";
import { useState } from "preact/hooks";
import { once } from "../background/background.ts";
import { Dialog } from "../controls/Dialog.tsx";
import { Prose } from "../controls/Prose.tsx";
import { KnownServers } from "../privacy/KnownServers.tsx";
import { addressOf, changeSettings, credentialsFor } from "../state/settings.ts";
import { pageAddress, settings } from "../state/settings.ts";
import type { Choices, Settings } from "../storage/records.ts";
import { Erase } from "./Erase.tsx";

type Field = "server" | "token" | "solverKey" | keyof Choices;
type Form = Record<Field, string>;

/** The token and the key that are shown are those of the address that is shown. */
function formOf(typed: Partial<Form>): Form {
  const { server, mask, tolerance, timeLimit, starts, search, gap } = settings.value;
  const { token, solverKey = "" } = credentialsFor(addressOf(typed.server ?? server));
  return {
    ...{ server, token, solverKey, mask, search },
    gap: String(gap),
    tolerance: tolerance.toExponential(),
    timeLimit: String(timeLimit ?? ""),
    starts: String(starts),
    ...typed,
  };
}

/** Only what was typed, so that what another tab has changed meanwhile stands. */
function changeOf(typed: Partial<Form>): Partial<Settings> {
  const { server, token, solverKey } = formOf(typed);
  const own = { token: token.trim(), solverKey: solverKey.trim() || undefined };
  const credentials = { ...settings.value.credentials, [addressOf(server)]: own };
  return {
    ...(typed.server !== undefined && { server: server.trim() }),
    ...((typed.token ?? typed.solverKey) !== undefined && { credentials }),
    ...(typed.mask && { mask: typed.mask as Settings["mask"] }),
    ...(typed.tolerance && { tolerance: Number(typed.tolerance) }),
    ...(typed.timeLimit !== undefined && { timeLimit: Number(typed.timeLimit) || null }),
    ...(typed.search && { search: typed.search as Settings["search"] }),
    ...(typed.gap && { gap: Number(typed.gap) }),
    ...(typed.starts && { starts: Number(typed.starts) }),
  };
}

export function SettingsDialog({ onClose }: { onClose: () => void }) {
  const [typed, setTyped] = useState<Partial<Form>>({});
  const [refusal, setRefusal] = useState("");
  const form = formOf(typed);
  const field = (name: Field) => ({
    value: form[name],
    onInput: ({ currentTarget: { value } }: TargetedEvent<HTMLInputElement | HTMLSelectElement>) =>
      setTyped((before) => ({ ...before, [name]: value })),
  });
  const submit = async (event: TargetedSubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    const key = typed.solverKey?.trim();
    const { fault } = key ? await once((tasks) => tasks.readSolverKey(key)) : {};
    if (fault) return setRefusal(`The solver’s key cannot be used: ${fault.message}.`);
    changeSettings(changeOf(typed));
    onClose();
  };
  return (
    <Dialog title="Settings" onClose={onClose}>
      <form onSubmit={(event) => void submit(event)}>
        <div class="fields">
          <label class="full">
            Server address
            <input
              type="url"
              pattern="https://.+|http://(localhost|127\.0\.0\.1)([:\/].*)?"
              title="An https:// address, or http:// on this machine"
              placeholder={pageAddress}
              {...field("server")}
            />
            <small>
              Empty means the server that sent this page. A page hosted apart from the solver is
              safer: the solver’s operator then does not supply the code that holds your key.
            </small>
          </label>
          <label class="full">
            Token
            <input type="password" autocomplete="off" {...field("token")} />
          </label>
          <label class="full">
            Solver’s public key
            <input
              placeholder="the first that the server shows"
              autocomplete="off"
              spellcheck={false}
              {...field("solverKey")}
            />
            <small>
              With a key here, a job is encrypted to it or is not sent. The key and the token are
              kept for this address alone.
            </small>
          </label>
          <label>
            Mask
            <select {...field("mask")}>
              <option>standard</option>
              <option>paper</option>
            </select>
          </label>
          <label>
            Tolerance
            <input
              type="number"
              required
              step="any"
              min="1e-14"
              max="0.1"
              {...field("tolerance")}
            />
          </label>
          <label>
            Time limit in seconds
            <input type="number" step="any" min="1e-9" placeholder="none" {...field("timeLimit")} />
          </label>
          <label>
            Look beyond a local optimum
            <select {...field("search")}>
              <option value="local">No (local)</option>
              <option value="quick">For about a second (quick)</option>
              <option value="global">Until the gap is closed (global)</option>
            </select>
          </label>
          <label>
            Gap, as a share of the objective
            <input type="number" required step="any" min="0" max="0.99" {...field("gap")} />
          </label>
          <label>
            Start points
            <input type="number" required min="1" max="10000" {...field("starts")} />
          </label>
        </div>
        {refusal && (
          <p class="note bad" role="alert">
            <Prose text={refusal} />
          </p>
        )}
        <div class="actions">
          <button class="primary">Save</button>
        </div>
      </form>
      <KnownServers />
      <Erase />
    </Dialog>
  );
}
