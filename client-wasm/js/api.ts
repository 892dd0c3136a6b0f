import { withModel } from "./read.ts";
import { maskModel, start } from "./trip.ts";
import type { Input, Leaks, MaskOptions, Report, SolveOptions } from "./types.ts";

/** Makes a fresh key, masks the model, has it solved, and checks the answer against the model. */
export function solve(input: Input, options: SolveOptions = {}): Promise<Report> {
  return start(input, options);
}

/** Masks a model with a fresh key. The job is for a solver; the key is to be kept secret. */
export function mask(
  input: Input,
  options: MaskOptions = {},
): Promise<{ job: Blob; key: Uint8Array }> {
  return withModel(input, (model) => {
    const trip = maskModel(model, options);
    try {
      const blocks = [];
      for (let block; (block = trip.nextBlock());) blocks.push(new Blob([block as BlobPart]));
      return { job: new Blob(blocks), key: trip.key() };
    } finally {
      trip.free();
    }
  });
}

/** Unmasks the answer to a job that `mask` made from the same input, and checks it. */
export function unmask(input: Input, answer: Uint8Array, key: Uint8Array): Promise<Report> {
  return withModel(input, (model, cost) => {
    const report = model.conclude(key, answer) as Report;
    report.seconds.read = cost.seconds;
    return report;
  });
}

/** Says what a curious server would learn from this model's job and its answer. */
export function leaks(input: Input, options: SolveOptions = {}): Promise<Leaks> {
  return withModel(input, (model) => model.leaks(options.mask ?? "standard") as Leaks);
}
