/** Mask a nonlinear program, have it solved on a server that you need not trust, and check it. */

export { ModelError, NotSentError, ServerError } from "./errors.ts";
export { leaks, mask, solve, unmask } from "./api.ts";
export type * from "./types.ts";
export { writeBack } from "./workbook.ts";
