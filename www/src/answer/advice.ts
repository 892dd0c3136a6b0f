// What the page says of each way that a solve can end, and what to do next.

import type { Report } from "veilopt";
import type { Fault } from "../background/outcome.ts";

export interface Advice {
  tone: "good" | "warn" | "bad" | "plain";
  title: string;
  cause: string;
  next: string;
}

const CLAIMS = {
  global: { title: "Solved: the best possible answer", next: "" },
  local: {
    title: "Solved: a local optimum",
    next: "To look further, set more start points in Settings.",
  },
  stationary: {
    title: "Solved: a stationary point",
    next: "To look further, set more start points in Settings.",
  },
};

const OTHER_ENDS: Record<Exclude<Report["status"], "solved">, Omit<Advice, "cause">> = {
  infeasible: {
    tone: "warn",
    title: "Infeasible",
    next: "Look for a wrong sign or unit in the constraints, or loosen one, and try again.",
  },
  unbounded: {
    tone: "warn",
    title: "Unbounded",
    next: "A bound or a constraint is probably missing. Add it, and try again.",
  },
  limit: {
    tone: "warn",
    title: "Stopped at a limit",
    next: "Raise the time limit in Settings, or give the variables better start values.",
  },
  failed: {
    tone: "bad",
    title: "Failed",
    next: "Give start values and bounds at which every formula is defined, and try again.",
  },
  rejected: {
    tone: "bad",
    title: "Rejected",
    next: "Do not use this answer. Try again on this device, or on another server.",
  },
};

/** With no server to blame, the model is what keeps an answer from passing. */
const UNVERIFIED =
  "Do not use this answer. Look for redundant constraints, or give better start values.";

const MOST_CONFLICTS = 12;

const sentence = (text: string) =>
  text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? "" : ".");

export function adviseOnReport(
  { status, claim, message, conflicts }: Report,
  isRemote: boolean,
): Advice {
  if (status === "solved")
    return { tone: "good", cause: message, ...CLAIMS[claim ?? "stationary"] };
  const unnamed = conflicts.some((name) => !message.includes(name));
  const listed = conflicts.slice(0, MOST_CONFLICTS).join(", ");
  const more =
    conflicts.length > MOST_CONFLICTS ? ` and ${conflicts.length - MOST_CONFLICTS} more` : "";
  const cause = unnamed ? `${message} In conflict: ${listed}${more}.` : message;
  if (status === "rejected" && !isRemote) return { ...OTHER_ENDS[status], cause, next: UNVERIFIED };
  return { ...OTHER_ENDS[status], cause };
}

function adviseOnServer(status: number | undefined): Pick<Advice, "title" | "next"> {
  switch (status) {
    case undefined:
      return {
        title: "The server is unreachable",
        next:
          "Check its address in Settings, and that it allows this page with --allow-origin; " +
          "or work on this device.",
      };
    case 401:
    case 403:
      return { title: "The server refused this page", next: "Check the token in Settings." };
    case 404:
    case 405:
      return {
        title: "The server has no such job",
        next: "Check the server’s address in Settings, and try again.",
      };
    case 413:
      return {
        title: "The job is too large for this server",
        next: "Try another, or this device.",
      };
    default:
      return { title: "The server gave no answer", next: "Try again later, or on this device." };
  }
}

export function adviseOnFault(fault: Fault): Advice {
  const cause = sentence(fault.message);
  switch (fault.kind) {
    case "model":
      return {
        tone: "bad",
        title: "The model cannot be read",
        cause: fault.message,
        next: fault.help ? sentence(fault.help) : "",
      };
    case "server":
      return { tone: "bad", cause, ...adviseOnServer(fault.status) };
    case "device":
      return { tone: "bad", title: "This device could not do it", cause, next: "" };
    case "cancelled":
      return { tone: "plain", title: "Cancelled", cause: "The work was stopped.", next: "" };
  }
}
