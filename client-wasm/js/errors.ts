import type { LeakWarning, Place, ServerTrouble } from "./types.ts";

/** A model or data file that cannot be read. */
export class ModelError extends Error {
  override readonly name = "ModelError";
  readonly file: string;
  /** Absent when the fault lies in no one line. */
  readonly place: Place | undefined;
  /** What to do about it. */
  readonly help: string | undefined;

  constructor(fault: { message: string; file: string; place?: Place; help?: string }) {
    // Node.js prints it to a terminal, and the user's names may hold control codes.
    super(fault.message.replace(/\p{Cc}/gu, " "));
    this.file = fault.file;
    this.place = fault.place;
    this.help = fault.help;
  }
}

/** The server could not be reached, refused the job, or sent something that is no answer. */
export class ServerError extends Error {
  override readonly name = "ServerError";
  /** The HTTP status; absent when the server could not be reached. */
  readonly status: number | undefined;
  readonly reason: ServerTrouble;

  constructor(message: string, status?: number, reason?: ServerTrouble) {
    super(message);
    this.status = status;
    this.reason = reason ?? (status === undefined ? "unreachable" : "refused");
  }
}

/** The job has a named leak, and nobody has agreed to send it. Nothing was requested. */
export class NotSentError extends Error {
  override readonly name = "NotSentError";
  readonly leaks: LeakWarning[];

  constructor(message: string, leaks: LeakWarning[]) {
    super(message);
    this.leaks = leaks;
  }
}
