// What a page does beside a trip: it stops and erases jobs, and asks where to solve.

import { loadClient } from "./modules.ts";
import type { LeakWarning } from "./types.ts";

/** A job is known by its upload's name until the server has given it an id. */
export interface JobName {
  upload?: string;
  id?: string;
}

/** Asks a job to answer with its best point so far, for as long as it runs. */
export async function stopJob(server: string, token: string | undefined, id: string) {
  await (await loadClient()).stopJob(server, token, id);
}

/** Tries once to stop and erase a job, and says whether it is gone. The request outlives a page that is closing. */
export async function eraseJob(server: string, token: string, { id, upload }: JobName) {
  const erase = async () => (await loadClient()).eraseJob(server, token, id, upload);
  return erase().catch(() => false);
}

/** `Situation` and `Placement` in `sending/placement.rs`. */
export type Situation =
  | { start: { choice?: "server" | "device" | "auto"; has_server: boolean } }
  | "slow"
  | "unable"
  | "overtaken"
  | { withheld: LeakWarning[] }
  | { not_taken: string };

export interface Placement {
  location: "server" | "device";
  reason: string;
  trial_seconds: number | null;
  time_limit: number | null;
}

export async function place(situation: Situation, timeLimit?: number): Promise<Placement> {
  return (await loadClient()).place(situation, timeLimit) as Placement;
}
