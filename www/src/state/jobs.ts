// The jobs that servers hold. One that is no longer wanted stays on record, and is tried again, until
// its server has erased it.

import { effect } from "@preact/signals";
import * as client from "veilopt/internal";
import { jobs, transact } from "../storage/database.ts";
import type { Job } from "../storage/records.ts";
import { openTabs, thisTab } from "../storage/tabs.ts";
import type { Transaction } from "../storage/transaction.ts";
import { credentialsFor } from "./settings.ts";

const ROUND_MS = 2_000;
const LONGEST_PAUSE_MS = 30_000;

/** This tab's attempts to erase each job. */
const attempts = new Map<string, { count: number; next: number; last?: Promise<boolean> }>();

/** A job from version 1 may have come without its token. */
export const tokenOf = (job: Job) => job.token || credentialsFor(job.server).token;

const erase = (job: Job) => client.eraseJob(job.server, tokenOf(job), job);

/** Gives up a job's answer: forgets its key, and has its server erase it. */
export async function release(records: Transaction, key: string): Promise<void> {
  records.delete(`ticket/${key}`);
  await records.amend(`job/${key}`, { state: "unwanted", owner: thisTab, model: undefined });
}

export const discardJob = (key: string) => transact((records) => release(records, key));

/** Leaves a job to expire on its server. */
export const forgetJob = (key: string) => transact((records) => records.delete(`job/${key}`));

/** Tries once, and says whether the job is gone. */
export function eraseJob(key: string, job: Job): Promise<boolean> {
  const count = (attempts.get(key)?.count ?? 0) + 1;
  const last: Promise<boolean> = erase(job).then(async (isErased) => {
    if (isErased) return forgetJob(key).then(() => true);
    await transact((records) => records.amend(`job/${key}`, { erasure: "failed" }));
    const next = performance.now() + Math.min(count * ROUND_MS, LONGEST_PAUSE_MS);
    attempts.set(key, { count, next, last });
    return false;
  });
  attempts.set(key, { count, next: Infinity, last });
  return last;
}

/** Whether a job that was released is gone, once its erasure has been tried. */
export async function isErased(key: string): Promise<boolean> {
  const job = await transact((records) => records.get(`job/${key}`));
  return attempts.get(key)?.last ?? (job?.state === "unwanted" && eraseJob(key, job));
}

function eraseUnwanted(): void {
  for (const [key, job] of jobs.value) {
    const isDue = (attempts.get(key)?.next ?? 0) <= performance.now();
    if (job.state === "unwanted" && job.owner === thisTab && isDue) void eraseJob(key, job);
  }
}

/** Takes over the jobs of tabs that have closed, and returns those whose answers can be collected. */
async function adoptOrphans(): Promise<string[]> {
  const foreign = [...jobs.value].filter(([, { owner }]) => owner !== thisTab);
  const open = foreign.length > 0 ? await openTabs() : new Set();
  const orphans = foreign.filter(([, { owner }]) => !open.has(owner));
  if (orphans.length === 0) return [];
  return transact(async (records) => {
    const collectable = [];
    for (const [key, { owner }] of orphans) {
      const job = await records.get(`job/${key}`);
      if (job?.owner !== owner) continue;
      if (job.state === "followed" || job.state === "waiting") {
        records.put(`job/${key}`, { ...job, owner: thisTab, state: "waiting" });
        collectable.push(key);
      } else await release(records, key);
    }
    return collectable;
  });
}

/** Looks after the jobs for as long as the tab is open. */
export async function attendToJobs(collect: (key: string) => void): Promise<never> {
  effect(eraseUnwanted);
  const own = (...states: Job["state"][]) =>
    [...jobs.value].filter(([, job]) => job.owner === thisTab && states.includes(job.state));
  addEventListener("online", () => own("waiting").forEach(([key]) => collect(key)));
  // There is no time to hear the replies, so the records stay for the next visit to make sure.
  addEventListener("pagehide", () => own("passing", "unwanted").map(([, job]) => erase(job)));
  for (;;) {
    (await adoptOrphans()).forEach((key) => collect(key));
    eraseUnwanted();
    await new Promise((resolve) => setTimeout(resolve, ROUND_MS));
  }
}
