import type { Place } from "veilopt";

/** Why a task gave no result, in a form that can cross between threads. */
export type Fault =
  | { kind: "model"; message: string; file: string; place?: Place; help?: string }
  | { kind: "server"; message: string; status?: number }
  | { kind: "device"; message: string }
  | { kind: "cancelled"; message: string };

export type Outcome<T> = { value: T; fault?: never } | { value?: never; fault: Fault };
