import type { ComponentChildren } from "preact";
import type { Report } from "veilopt";
import { Figure } from "../controls/Figure.tsx";
import { Prose, Warnings } from "../controls/Prose.tsx";
import { whereAndWhy } from "../state/automatic.ts";
import type { Run } from "../state/run.ts";
import { hostOf, serverAddress, settings } from "../state/settings.ts";
import { whyOld } from "../state/work.ts";
import type { Answer, Journey } from "../storage/records.ts";
import { type Advice, adviseOnAnswer, adviseOnFault } from "./advice.ts";
import { howNear } from "./optimality.ts";
import { Underway } from "./Underway.tsx";

/** As many as the check's default tolerance and the solver's margin below it can bear. */
const OBJECTIVE_DIGITS = 9;

/** A solve that gave no answer stands above the last one that did. */
export function Verdict({ run, answer }: { run: Run | undefined; answer: Answer | undefined }) {
  return (
    <div class="verdicts" role="status">
      {run?.fault && <Box {...adviseOnFault(run.fault)} />}
      {run && !run.fault && <Working run={run} />}
      {run && answer && <h3>The last answer</h3>}
      {answer && <Answered answer={answer} />}
      {!run && !answer && <Ready />}
    </div>
  );
}

interface BoxProps extends Partial<Advice> {
  isOld?: boolean;
  children?: ComponentChildren;
  aside?: ComponentChildren;
}

function Box({ tone = "plain", title, cause, next, isOld, children, aside }: BoxProps) {
  return (
    <div class={`verdict ${isOld ? "plain old" : tone}`}>
      <div>
        <h2>{title}</h2>
        <Sentence text={cause} />
        <Sentence text={next} />
        {children}
      </div>
      {aside}
    </div>
  );
}

function Sentence({ text }: { text: string | undefined }) {
  return text ? (
    <p>
      <Prose text={text} />
    </p>
  ) : null;
}

const placeOf = ({ server, reason }: Journey) => reason && whereAndWhy(server, reason);

function Ready() {
  const host = hostOf(serverAddress.value);
  const prospects = {
    server: `A masked copy of the model goes to ${host}. The model and the key stay here.`,
    device: "Nothing will leave this device.",
    auto: `A quick model is solved here. A slow one goes to ${host}, masked, if you agree.`,
  };
  return <Box title="Ready" cause={prospects[settings.value.where]} />;
}

function Working({ run }: { run: Run }) {
  const old = !run.isSavingForm && whyOld(run);
  return (
    <Box title="Working…">
      {run.stop && <Underway run={run} />}
      <Sentence text={placeOf(run)} />
      {old && <p class="stale">{old} since this solve began.</p>}
    </Box>
  );
}

function Answered({ answer }: { answer: Answer }) {
  const [{ report }, old] = [answer, whyOld(answer)];
  const { next, ...advice } = adviseOnAnswer(answer);
  const hasObjective = report.check.feasible && report.status !== "unbounded";
  return (
    <Box {...advice} isOld={!!old} aside={hasObjective && <Objective {...report} />}>
      <Sentence text={howNear(report)} />
      <Sentence text={next} />
      <Sentence text={placeOf(answer)} />
      {old && <p class="stale">{old} since this answer. Solve again.</p>}
      <Warnings warnings={report.warnings} />
    </Box>
  );
}

function Objective({ status, claim, objective }: Report) {
  const isOptimum = status === "solved" && claim !== "feasible";
  return (
    <p class="objective">
      <span>{isOptimum ? "Objective" : "Objective, not proved optimal"} </span>
      <strong>
        <Figure value={objective} digits={OBJECTIVE_DIGITS} />
      </strong>
    </p>
  );
}
