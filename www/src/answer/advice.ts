// What the page says of each way that a solve can end, and what to do next.

import type { Report } from "veilopt";
import type { Fault, Reason } from "../background/outcome.ts";
import type { Answer } from "../storage/records.ts";
import { boxOf } from "./optimality.ts";

export interface Advice {
  tone: "good" | "warn" | "bad" | "plain";
  title: string;
  cause: string;
  next: string;
}

const CLAIMS = {
  global: "Solved: the best possible answer",
  local: "Solved: a local optimum",
  feasible: "Solved: a feasible plan",
  stationary: "Solved: a stationary point",
};

function adviseOnOptimum({ report, choices }: Answer): Omit<Advice, "cause"> {
  const title = CLAIMS[report.claim ?? "stationary"];
  if (report.claim === "global") {
    return { tone: "good", title: boxOf(report) ? `${title} within a box` : title, next: "" };
  }
  const next =
    choices?.search === "global"
      ? "To look further, set more start points in Settings."
      : "Searching on sets the search to global in Settings, and can take long.";
  return { tone: "good", title, next };
}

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
    next: "Let it run longer, with a higher time limit in Settings, or give better start values.",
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
const UNVERIFIED = {
  tone: "bad",
  title: "Could not be verified",
  next: "Do not use this answer. Look for redundant constraints, or give better start values.",
} as const;

const MOST_CONFLICTS = 12;

const sentence = (text: string) =>
  text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? "" : ".");

/** The remedy depends on who set the limit. */
function adviseOnLimit({ report, wasStopped }: Answer): Omit<Advice, "cause"> {
  const { tone, title, next } = OTHER_ENDS.limit;
  if (wasStopped) return { tone, title: "Stopped by you", next: "" };
  if (!/server.s (own )?time limit/.test(report.message)) return { tone, title, next };
  return {
    tone,
    title: "Stopped at the server’s time limit",
    next: "To let it run longer, solve on this device, or ask the operator to raise --max-solve-time.",
  };
}

export function adviseOnAnswer(answer: Answer): Advice {
  const { status, message, conflicts, suspected } = answer.report;
  if (status === "limit") return { ...adviseOnLimit(answer), cause: message };
  if (status === "solved") return { ...adviseOnOptimum(answer), cause: message };
  const unnamed = conflicts.some((name) => !message.includes(name));
  const listed = conflicts.slice(0, MOST_CONFLICTS).join(", ");
  const more =
    conflicts.length > MOST_CONFLICTS ? ` and ${conflicts.length - MOST_CONFLICTS} more` : "";
  const cause = unnamed ? `${message} In conflict: ${listed}${more}.` : message;
  if (status === "rejected" && !answer.server && answer.report.where !== "server")
    return { ...UNVERIFIED, cause };
  if (suspected)
    return { ...OTHER_ENDS[suspected], title: `Perhaps ${suspected}, not proved`, cause };
  return { ...OTHER_ENDS[status], cause };
}

type Remedy = Pick<Advice, "title" | "next">;

const SERVER_TROUBLES: Record<Reason, Remedy> = {
  unreachable: {
    title: "The server is unreachable",
    next:
      "Check its address in Settings, that this browser trusts its certificate, and that it " +
      "allows this page with --allow-origin; or work on this device.",
  },
  offline: {
    title: "This device is offline",
    next: "Connect it to a network and try again, or solve on this device, which needs none.",
  },
  permission: {
    title: "The browser has not let this page reach your local network",
    next:
      "Open the site’s settings, from the icon beside the page’s address. Allow Local Network " +
      "Access, which may be listed as apps on this device. Check too that the server is running.",
  },
  silent: {
    title: "The server does not answer",
    next: "It may be overloaded, or a firewall may drop the requests. Ask its operator, or work on this device.",
  },
  lost: {
    title: "The server no longer has the job",
    next:
      "It was erased or has expired, or the server restarted without --data-dir. " +
      "Press Solve to send a new one.",
  },
  "time-limit": {
    title: "The server’s own time limit ended the job",
    next:
      "Set a shorter time limit in Settings to get the best point so far, solve on this device, " +
      "or ask the operator to raise --max-solve-time.",
  },
  key: {
    title: "The job cannot be encrypted to this solver",
    next:
      "Either its key was replaced, or someone else is answering in its place. Ask the operator " +
      "for the solver’s public key. If the new one is right, enter it in Settings, or forget the server there.",
  },
  failed: { title: "The job failed on the server", next: "Try another server, or this device." },
  unusable: {
    title: "The server gave no answer",
    next: "Check its address in Settings. Try again, or on this device.",
  },
  refused: { title: "The server refused", next: "Try again later, or on this device." },
};

function adviseOnRefusal(status: number | undefined): Remedy {
  switch (status) {
    case 401:
    case 403:
      return { title: "The server refused this page", next: "Check the token in Settings." };
    case 404:
    case 405:
      return { title: "No solver answers at this address", next: "Check it in Settings." };
    case 413:
      return {
        title: "The job is too large for this server",
        next: "Try another, or this device.",
      };
    case 502:
    case 503:
    case 504:
      return { ...SERVER_TROUBLES.refused, title: "The server is out of service" };
    default:
      return SERVER_TROUBLES.refused;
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
    case "server": {
      const { reason, status } = fault;
      const remedy = reason === "refused" ? adviseOnRefusal(status) : SERVER_TROUBLES[reason];
      return { tone: "bad", cause, ...remedy };
    }
    case "device":
      return { tone: "bad", title: "This device could not do it", cause, next: "" };
    case "cancelled":
      return { tone: "plain", title: "Cancelled", cause, next: "" };
  }
}
