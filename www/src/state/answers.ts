// Each model's last answer, which outlasts a solve that is cancelled or fails.

import { computed, effect, signal } from "@preact/signals";
import type { Report } from "veilopt";
import { filesOf, sameFiles } from "../model/files.ts";
import { entries, transact } from "../storage/database.ts";
import { keepModel, putAnswer } from "../storage/models.ts";
import type { Answer, Journey } from "../storage/records.ts";
import type { Transaction } from "../storage/transaction.ts";
import { draft, modelId } from "./work.ts";

/** By model. */
const answers = signal(new Map<string, Answer>());

export const lastAnswer = computed(() => answers.value.get(modelId.value));

export function setAnswer(model: string, answer: Answer | undefined): void {
  const changed = new Map(answers.value);
  if (answer) changed.set(model, answer);
  else changed.delete(model);
  answers.value = changed;
}

/** If another tab has since answered a changed model, this answer goes to a copy with its own files. */
export async function saveAnswer(records: Transaction, model: string, answer: Answer) {
  const entry = await records.get(`model/${model}`);
  if (!entry) return;
  if ((entry.solved ?? 0) <= answer.began) return putAnswer(records, model, answer);
  const [files, later] = [filesOf(answer.input), await records.get(`result/${model}`)];
  if (later && sameFiles(filesOf(later.input), files)) return;
  await putAnswer(records, await keepModel(records, files, entry.name), answer);
}

/** The solver cannot tell the user's wish to stop from a limit. */
export function asStopped(journey: Journey, report: Report): Answer {
  if (report.status !== "limit") return { ...journey, report };
  const account = /^The solver stopped at a limit(, saying ".*?")?\./;
  const message = report.message.replace(account, "You stopped the search.");
  return { ...journey, wasStopped: true, report: { ...report, message } };
}

/** Keeps the open model's answer up to date with the saved one, unless its files are not. */
export function followSavedAnswers(): void {
  effect(() => {
    const model = modelId.value;
    const solved = entries.value.get(model)?.solved ?? -Infinity;
    const isNews = () => solved > (answers.value.get(model)?.began ?? -Infinity);
    if (draft.value.isBehind.value || !isNews()) return;
    void transact((records) => records.get(`result/${model}`)).then((saved) => {
      if (saved?.began === solved && isNews()) setAnswer(model, saved);
    });
  });
}
