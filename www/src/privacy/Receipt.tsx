import type { Sent } from "veilopt";
import { formatBytes } from "../format.ts";
import { hostOf } from "../state/settings.ts";
import { NamedWarnings } from "./LeakReport.tsx";

/** What left the device for one answer. */
export function Receipt({ sent }: { sent: Sent }) {
  const { server, solver_key, bytes, leaks, erased } = sent;
  return (
    <section aria-label="What was sent">
      <h3>What was sent</h3>
      <p>
        {formatBytes(bytes)} went to {hostOf(server)}, encrypted to{" "}
        <code class="key">{solver_key}</code>. {leaks.length === 0 && "No leak was named. "}
        {erased
          ? "The server says that it has erased the job."
          : "Its erasure was not confirmed at the time."}
      </p>
      <NamedWarnings leaks={{ warnings: leaks }} />
    </section>
  );
}
