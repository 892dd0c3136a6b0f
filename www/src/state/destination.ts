// Where a model may be solved. The user's own model goes to a server only after a warning.

import { signal } from "@preact/signals";
import type { Leaks } from "veilopt";
import { once } from "../background/background.ts";
import type { Outcome } from "../background/outcome.ts";
import { changeSettings, serverAddress, settings } from "./settings.ts";
import type { Settings } from "./store.ts";
import { consent, giveConsent, input, isOwnModel } from "./work.ts";

export type Where = Settings["where"];

/** The warning that awaits the user's choice. */
export const warning = signal<{ leaks: Leaks; choose: (where?: Where) => void } | undefined>();

/** Has no value when the user chooses not to solve at all. */
export async function chooseDestination(): Promise<Outcome<Where | undefined>> {
  const { where, mask } = settings.value;
  if (where === "device" || !isOwnModel.value) return { value: where };
  const judged = input.value;
  const { value: leaks, fault } = await once((tasks) => tasks.leaks(judged, { mask }));
  if (fault) return { fault };

  // Another server, another mask or a new kind of leak needs asking again.
  const kinds = new Set(leaks.warnings.map(({ kind }) => kind));
  const terms = [serverAddress.value, mask, ...kinds].join(" ");
  if (consent.value === terms) return { value: where };

  const chosen = await new Promise<Where | undefined>((choose) => {
    warning.value = { leaks, choose };
  });
  warning.value = undefined;
  if (chosen === "server") giveConsent(terms);
  if (chosen === "device") changeSettings({ where: chosen });
  return { value: chosen };
}
