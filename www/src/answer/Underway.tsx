import type { Stage } from "veilopt";
import type { Link } from "veilopt/internal";
import { useSeconds, Working } from "../controls/Working.tsx";
import { isOnline } from "../state/network.ts";
import type { Run } from "../state/run.ts";
import { hostOf } from "../state/settings.ts";

/** A first reply that takes longer than this may be waiting on the user. */
const SLOW_CONTACT_S = 3;

const DOING: Partial<Record<Stage, string>> = {
  mask: "Masking the model",
  upload: "Uploading the masked model",
  solve: "Solving",
  check: "Checking the answer",
};

/** What holds a trip up, if the server or the network does. */
export function hindrance(link: Link | undefined, server: string): string | undefined {
  const host = hostOf(server);
  switch (link) {
    case "contacting":
      return `Waiting for ${host} to reply`;
    case "queued":
      return `Queued behind other jobs on ${host}`;
    case "busy":
      return `${host} is busy, and has asked this page to wait`;
    case "reconnecting":
      return isOnline.value
        ? `The connection to ${host} was lost. Reconnecting`
        : "This device is offline. Waiting for the network";
    default:
      return undefined;
  }
}

function doing({ isSeekingLeaks, isStopping, stages, progress, link, server }: Run): string {
  if (isSeekingLeaks) return "Working out what a server would learn. Nothing has been sent";
  if (isStopping) return "Stopping with the best plan";
  const active = Object.values(stages).findLast(({ seconds }) => seconds === undefined);
  const iteration = active?.stage === "solve" && progress.at(-1)?.iteration;
  const step = DOING[active?.stage ?? "read"] ?? "Reading the model";
  const unit = progress.at(-1)?.search ? "node" : "iteration";
  return (
    (server && hindrance(link, server)) || (iteration ? `${step}, ${unit} ${iteration}` : step)
  );
}

/** What a solve is doing, so that no wait is silent. */
export function Underway({ run }: { run: Run }) {
  const isSlow = useSeconds() >= SLOW_CONTACT_S && run.link === "contacting";
  const isWithServer = run.server && run.stages.solve && run.stages.solve.seconds === undefined;
  return (
    <>
      <Working reading={run.reading}>{doing(run)}…</Working>
      {isSlow && <p>If the browser asks for access to your local network, allow it.</p>}
      {isWithServer && <p>You can close this tab. The answer is collected when you return.</p>}
    </>
  );
}
