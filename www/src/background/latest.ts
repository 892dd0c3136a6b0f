import { useEffect, useRef, useState } from "preact/hooks";
import { Background, type Task } from "./background.ts";
import type { Outcome } from "./outcome.ts";

/** A pause in typing this long means that the text is worth reading. */
const TYPING_PAUSE_MS = 250;

/** The outcome of a task that is run again, and cut off if need be, when its inputs change. */
export function useLatest<T>(task: Task<T>, inputs: unknown[]): Outcome<T> | undefined {
  const [outcome, setOutcome] = useState<Outcome<T> | undefined>(undefined);
  const idle = useRef<Background | undefined>(undefined);

  useEffect(() => {
    let busy: Background | undefined;
    const run = async () => {
      const background = (busy = idle.current ?? new Background());
      idle.current = undefined;
      const result = await background.run(task);
      if (result.fault?.kind === "cancelled") return;
      busy = undefined;
      // A module that has trapped cannot be used again.
      if (result.fault?.kind === "device") background.end();
      else idle.current = background;
      setOutcome(result);
    };
    const timer = setTimeout(() => void run(), outcome ? TYPING_PAUSE_MS : 0);
    return () => {
      clearTimeout(timer);
      busy?.end();
    };
  }, inputs);

  useEffect(() => () => idle.current?.end(), []);
  return outcome;
}
