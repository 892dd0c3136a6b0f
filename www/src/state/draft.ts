import { batch, computed, signal } from "@preact/signals";
import type { Source } from "veilopt";
import type { SolverDialog } from "veilopt/internal";
import { isExample } from "../model/examples.ts";
import { sameFiles } from "../model/files.ts";
import { askToKeep, entries, storageTrouble, transact } from "../storage/database.ts";
import { findModel, putModel } from "../storage/models.ts";
import { type Consent, type Entry, newId, type SavedFile } from "../storage/records.ts";
import type { Transaction } from "../storage/transaction.ts";

/** Solver's dialog for one sheet, as it is saved in the workbook and as it stands on the screen. */
export interface Form {
  sheet: string;
  saved: SolverDialog;
  dialog: SolverDialog;
}

/**
 * A model as one tab has it open. It never writes over another tab's changes: it becomes a copy.
 * Once another tab has deleted it, it is saved only at the user's wish.
 */
export class Draft {
  readonly id = signal(newId());
  /** The model, then its data. */
  readonly files = signal<SavedFile[]>([]);
  consent: Consent | undefined;
  readonly isBehind = computed(() => this.#isForeign(entries.value.get(this.id.value)));
  readonly form = signal<Form | undefined>(undefined);
  readonly isDeleted = computed(() => this.#isGone(entries.value.get(this.id.value)));
  readonly #revisions = new Set<string>();
  /** The id under which it is known to have been saved. */
  readonly #savedAs = signal<string | undefined>(undefined);
  /** The copies that `replace` left in the library, by id. */
  readonly #earlier = new Map<string, { files: Source[]; entry: Entry }>();
  #nameOfCopy: string | undefined;
  #savedFiles: Source[] | undefined;
  #isSaveWaiting = false;

  constructor(files: Source[]) {
    this.files.value = files;
  }

  static async load(records: Transaction, id: string): Promise<Draft | undefined> {
    const [entry, saved] = [await records.get(`model/${id}`), await records.get(`files/${id}`)];
    if (!entry || !saved) return undefined;
    const draft = new Draft(saved.files);
    draft.id.value = draft.#savedAs.value = id;
    draft.consent = saved.consent;
    draft.#revisions.add(entry.revision);
    draft.#savedFiles = saved.files;
    return draft;
  }

  get name(): string {
    return entries.value.get(this.id.value)?.name ?? this.files.value[0]?.name ?? "";
  }

  change(files: Source[]): void {
    if (!sameFiles(files, this.files.value)) this.consent = undefined;
    batch(() => {
      this.#branchFrom(entries.value.get(this.id.value));
      this.files.value = files;
    });
    this.save();
  }

  /** A change that takes much away. The library keeps the model as it was. */
  replace(files: Source[]): void {
    const [before, name] = [
      this.files.value,
      `${this.name.replace(/ \(earlier\).*/, "")} (earlier)`,
    ];
    this.change(files);
    if (isExample(before)) return;
    void transact(async (records) => {
      if (this.#isGone(await records.get(`model/${this.id.value}`))) return;
      if (await findModel(records, before)) return;
      const id = newId();
      const entry = await putModel(records, id, { files: before }, name);
      this.#earlier.set(id, { files: before, entry });
    });
  }

  /** Gives it an entry of its own, which an answer can belong to. */
  claimEntry(): void {
    const entry = entries.value.get(this.id.value);
    if (!entry || this.#isForeign(entry)) this.change(this.files.value);
  }

  saveAgain(): void {
    this.#savedAs.value = undefined;
    this.save();
  }

  /** Saves at once, but never queues more than one write behind another. */
  save(): void {
    if (this.#isSaveWaiting) return;
    this.#isSaveWaiting = true;
    void transact((records) => {
      this.#isSaveWaiting = false;
      return this.#write(records);
    }).then((id) => id && (this.#savedAs.value = id));
  }

  /** Returns the id of a new revision. */
  async #write(records: Transaction): Promise<string | undefined> {
    const contents = { files: this.files.value, consent: this.consent };
    const entry = await records.get(`model/${this.id.value}`);
    if (this.#isGone(entry)) return undefined;
    if (entry && contents.files === this.#savedFiles) {
      if (!this.#isForeign(entry)) records.put(`files/${this.id.value}`, contents);
      return undefined;
    }
    this.#branchFrom(entry);
    await this.#dropEarlier(records, contents.files);
    const id = this.id.value;
    const written = await putModel(records, id, contents, this.#nameOfCopy);
    this.#revisions.add(written.revision);
    this.#savedFiles = contents.files;
    records.put("latest", { model: id });
    if (!written.isExample) void askToKeep();
    return id;
  }

  /** After an undo, the model is itself again, and a copy that nobody has touched is only its double. */
  async #dropEarlier(records: Transaction, files: Source[]): Promise<void> {
    for (const [id, copy] of this.#earlier) {
      if (!sameFiles(copy.files, files)) continue;
      this.#earlier.delete(id);
      const { revision, name, solved } = (await records.get(`model/${id}`)) ?? {};
      if (revision !== copy.entry.revision || name !== copy.entry.name || solved) continue;
      for (const kind of ["model", "files"] as const) records.delete(`${kind}/${id}`);
    }
  }

  /** When the browser's storage fails, every entry goes missing, and none was deleted. */
  #isGone(entry: Entry | undefined): boolean {
    return !entry && this.#savedAs.value === this.id.value && !storageTrouble.value;
  }

  #isForeign(entry: Entry | undefined): boolean {
    return entry !== undefined && !this.#revisions.has(entry.revision);
  }

  #branchFrom(entry: Entry | undefined): void {
    if (!this.#isForeign(entry)) return;
    this.#nameOfCopy = entry?.name;
    this.id.value = newId();
  }
}
