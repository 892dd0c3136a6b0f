// The user's own model goes to a server only once they have agreed: for exactly that model, or for
// every model and that one server.

import { signal } from "@preact/signals";
import type { Input, Leaks } from "veilopt";
import type { Outcome } from "../background/outcome.ts";
import { isExample } from "../model/examples.ts";
import { filesOf, sameFiles, textOf } from "../model/files.ts";
import type { Consent, Settings } from "../storage/records.ts";
import type { Draft } from "./draft.ts";
import { type Controls, Errand } from "./errand.ts";
import { changeServer, knownServer } from "./servers.ts";
import { addressOf, changeSettings, settings, tripSettings } from "./settings.ts";
import { draft, input } from "./work.ts";

/** What the page held when the user pressed a button. Later changes do not reach it. */
export interface Plan {
  draft: Draft;
  input: Input;
  settings: Settings;
}

export function currentPlan(): Plan {
  return { draft: draft.value, input: input.value, settings: settings.value };
}

type Answer = "once" | "always" | "device";

export interface Warning {
  name: string;
  server: string;
  leaks: Leaks;
  /** Whether it comes while the user may be doing something else. */
  isAside: boolean;
  choose: (answer?: Answer) => void;
}

/** The warnings that await the user's choice. */
export const warnings = signal<Warning[]>([]);

function covers(given: Consent | undefined, needed: Required<Omit<Consent, "text">>): boolean {
  const isText = needed.files.every(({ content }) => typeof content === "string");
  return (
    given?.server === needed.server &&
    given.mask === needed.mask &&
    needed.leaks.every((leak) => given.leaks.includes(leak)) &&
    (given.files
      ? sameFiles(given.files, needed.files)
      : isText && given.text === textOf(needed.files))
  );
}

async function ask(about: Omit<Warning, "choose">, errand: Errand) {
  const { promise, resolve } = Promise.withResolvers<Answer | undefined>();
  const warning = { ...about, choose: resolve };
  warnings.value = [...warnings.value, warning];
  // As a task of the errand, the question is withdrawn if another tab changes the settings.
  const answer = await errand.run(async () => ({ value: await promise }));
  warnings.value = warnings.value.filter((other) => other !== warning);
  return answer;
}

/** `onCheck` is given the means to stop the search for leaks, and to withdraw the question. */
type OnCheck = (controls: Controls) => void;

/** Asks, unless the user has agreed already. With `onAside`, the question leaves the keyboard alone. */
async function seekConsent(
  { draft, input, settings }: Plan,
  onCheck: OnCheck,
  onAside?: (leaks: Leaks) => Promise<void>,
): Promise<Outcome<Answer | undefined>> {
  const [server, { mask }, files] = [addressOf(settings.server), settings, filesOf(input)];
  if (isExample(files) || knownServer(server).isOwn) return { value: "once" };
  const errand = new Errand(tripSettings(settings));
  onCheck(errand.controls);
  try {
    const { value: leaks, fault } = await errand.run((tasks) => tasks.leaks(input, { mask }));
    if (fault) return { fault };
    const named = leaks.warnings.map(({ kind, names }) => `${kind}: ${names}`);
    const needed = { server, mask, leaks: named, files };
    if (covers(draft.consent, needed)) return { value: "once" };
    await onAside?.(leaks);
    const answer = await ask({ name: draft.name, server, leaks, isAside: !!onAside }, errand);
    if (answer.value === "always") changeServer(server, { isOwn: true });
    if (answer.value === "once" && sameFiles(files, draft.files.value)) {
      draft.consent = needed;
      draft.save();
    }
    return answer;
  } finally {
    void errand.finish(undefined);
  }
}

/** The plan as the user agrees to it, or none if they choose not to solve at all. */
export async function agree(plan: Plan, onCheck: OnCheck): Promise<Outcome<Plan | undefined>> {
  if (plan.settings.where !== "server") return { value: plan };
  const { value: answer, fault } = await seekConsent(plan, onCheck);
  if (fault) return { fault };
  if (answer !== "device") return { value: answer && plan };
  changeSettings({ where: "device" });
  return { value: { ...plan, settings: { ...plan.settings, where: "device" } } };
}

/** Whether slow work may go to the server as well. */
export async function agreeToMove(
  plan: Plan,
  onCheck: OnCheck,
  onQuestion: (leaks: Leaks) => Promise<void>,
): Promise<boolean> {
  const { value: answer } = await seekConsent(plan, onCheck, onQuestion);
  return answer === "once" || answer === "always";
}
