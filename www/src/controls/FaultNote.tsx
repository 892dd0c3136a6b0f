import type { Fault } from "../background/outcome.ts";
import { adviseOnFault } from "../answer/advice.ts";
import { Prose } from "./Prose.tsx";

export function FaultNote({ fault }: { fault: Fault }) {
  const { title, tone, cause, next } = adviseOnFault(fault);
  return (
    <p class={`note ${tone}`} role="alert">
      <strong>{title}.</strong> <Prose text={`${cause} ${next}`} />
    </p>
  );
}
