// All that is under way, or left on a server, apart from what the verdict already speaks of.

import type { ComponentChildren } from "preact";
import { race } from "../race/racing.ts";
import { discardJob, eraseJob, forgetJob } from "../state/jobs.ts";
import { collect, runs } from "../state/run.ts";
import { hostOf } from "../state/settings.ts";
import { modelId, openSaved } from "../state/work.ts";
import { entries, jobs } from "../storage/database.ts";
import type { Job } from "../storage/records.ts";
import { thisTab } from "../storage/tabs.ts";
import { sweeping } from "../sweep/sweeping.ts";
import type { View } from "../App.tsx";

interface ItemProps {
  tone?: "plain" | "warn";
  /** By their buttons' labels. */
  actions: Record<string, (() => unknown) | false>;
  children: ComponentChildren;
}

function Item({ tone = "plain", actions, children }: ItemProps) {
  return (
    <li class={`note offer ${tone}`}>
      <span>{children}</span>
      {Object.entries(actions).map(
        ([label, action]) =>
          action && (
            <button key={label} type="button" onClick={() => void action()}>
              {label}
            </button>
          ),
      )}
    </li>
  );
}

const nameOf = (model = "") => <strong>{entries.value.get(model)?.name}</strong>;

function HeldJob({ name, job }: { name: string; job: Job }) {
  const { state, erasure, model = "" } = job;
  const host = hostOf(job.server);
  const erasing = { "Erase the job": () => discardJob(name) };
  if (state === "followed" && job.owner !== thisTab) {
    return (
      <Item actions={erasing}>
        Another tab is waiting for {host} to solve {nameOf(model)}.
      </Item>
    );
  }
  if (state === "waiting") {
    const collecting = () =>
      Promise.all([collect(name), model === modelId.value || openSaved(model)]);
    const isFree = !runs.value.get(model)?.stop;
    return (
      <Item tone="warn" actions={{ "Collect the answer": isFree && collecting, ...erasing }}>
        A job of {nameOf(model)} is still with {host}. Its key is kept here.
      </Item>
    );
  }
  if (state !== "unwanted" || !erasure) return null;
  return (
    <Item
      tone="warn"
      actions={{
        "Try now": () => eraseJob(name, job),
        "Leave it to expire": () => forgetJob(name),
      }}
    >
      <strong>A job could not be erased from {host}.</strong> This browser keeps its id and the
      token, and tries again whenever the page is open.
    </Item>
  );
}

export function Activity({ view }: { view: View }) {
  const [sweep, stopRace] = [sweeping.value, race.value?.stop];
  return (
    <ul class="activity" aria-label="Under way">
      {[...runs.value].map(
        ([model, { stop }]) =>
          stop &&
          model !== modelId.value && (
            <Item key={model} actions={{ "Show it": () => openSaved(model), "Cancel it": stop }}>
              {nameOf(model)} is still being solved.
            </Item>
          ),
      )}
      {sweep?.stop && view !== "Sweep" && (
        <Item actions={{ "Stop the sweep": sweep.stop }}>
          A sweep has done {sweep.points.length} of {sweep.count} points.
        </Item>
      )}
      {stopRace && view !== "Race" && (
        <Item actions={{ "Stop the race": stopRace }}>A race is running.</Item>
      )}
      {[...jobs.value].map(([name, job]) => (
        <HeldJob key={name} name={name} job={job} />
      ))}
    </ul>
  );
}
