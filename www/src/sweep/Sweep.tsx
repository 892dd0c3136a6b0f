import { useRef } from "preact/hooks";
import type { Summary } from "veilopt/internal";
import { hindrance } from "../answer/Underway.tsx";
import type { Latest } from "../background/latest.ts";
import { FaultNote } from "../controls/FaultNote.tsx";
import { Result } from "../controls/Result.tsx";
import { Halted, Working } from "../controls/Working.tsx";
import { whyOld } from "../state/work.ts";
import { Download } from "./Download.tsx";
import { Frontier } from "./Frontier.tsx";
import { Range } from "./Range.tsx";
import { type Sweeping, sweeping } from "./sweeping.ts";

export function Sweep({ summary: { outcome, repeat } }: { summary: Latest<Summary> }) {
  const current = sweeping.value;
  // The form stays, with what was typed in it, while an edit is read.
  const lastRead = useRef<Summary | undefined>(undefined);
  lastRead.current = outcome?.value ?? lastRead.current;
  return (
    <>
      <p>See how the optimum moves as one parameter does, as along an efficient frontier.</p>
      {outcome?.fault && <Halted fault={outcome.fault} onRepeat={repeat} />}
      {!outcome && !lastRead.current && <Working>Reading…</Working>}
      {lastRead.current && (
        <Range {...lastRead.current} isReady={!!outcome?.value && !current?.stop} />
      )}
      {current?.stop && <Advance {...current} />}
      <p class="note warn">
        Each point is a job with a fresh key. Even so, related jobs tell a server more than one job
        does: it can match them up, and see which number moves and what that does. On this device,
        nothing is sent.
      </p>
      {current && (current.fault ?? current.points.length > 0) && (
        <Result noun="sweep" whyOld={whyOld(current)}>
          {current.fault && <FaultNote fault={current.fault} />}
          {current.points.length > 0 && <Frontier {...current} />}
          {current.points.length > 0 && !whyOld(current) && <Download {...current} />}
        </Result>
      )}
    </>
  );
}

function Advance({ isSeekingLeaks, link, server, points, count, stop, reading }: Sweeping) {
  const doing = isSeekingLeaks
    ? "Working out what a server would learn"
    : `Point ${Math.min(points.length + 1, count)} of ${count}`;
  const held = server && link !== "contacting" && hindrance(link, server);
  return (
    <section>
      <div class="heading">
        <Working reading={reading}>{held ? `${doing}. ${held}` : doing}…</Working>
        <button type="button" onClick={stop}>
          Stop the sweep
        </button>
      </div>
      <progress aria-label="Points done" max={count} value={points.length} />
    </section>
  );
}
