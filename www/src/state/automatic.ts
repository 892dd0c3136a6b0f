// "Automatic": work begins on this device. If it proves slow, it is sent as well, and the device
// works on until the server has taken the job. The rule and its words are the Rust client's.

import type { Sent } from "veilopt";
import { place, type Situation } from "veilopt/internal";
import type { Fault } from "../background/outcome.ts";
import type { News, TripSettings } from "../background/worker.ts";
import { agreeToMove, type Plan } from "./consent.ts";
import type { Errand } from "./errand.ts";
import { deviceSettings, hostOf, tripSettings } from "./settings.ts";

/** The work in one of the two places, as whoever does it sees it. */
export interface Leg {
  trip: TripSettings;
  /** Why the work is here. */
  reason: string;
  /** Only one leg is at a time. */
  isShown: boolean;
  /** Gives the errand that does the work, and what shows it anew. */
  begin(errand: Errand, show: () => void): void;
  hear(news: News): void;
  /** To be awaited before the result is used. Gives what the other leg sent in vain. */
  end(fault: Fault | undefined): Promise<Sent | undefined>;
}

interface Running extends Leg {
  errand?: Errand;
  show?: () => void;
}

/** Does `work` here, and if need be on the server too. Returns the result that counts. */
export async function automatically<T extends { fault?: Fault }>(
  plan: Plan,
  work: (leg: Leg) => Promise<T>,
): Promise<T> {
  const limit = plan.settings.timeLimit ?? undefined;
  const first = await place({ start: { choice: "auto", has_server: true } }, limit);
  const leg = (parts: Omit<Leg, "begin">): Running => ({
    ...parts,
    begin(errand, show) {
      Object.assign(this, { errand, show });
    },
  });
  let timer: ReturnType<typeof setTimeout> | undefined;
  let withdraw: (() => void) | undefined;
  let there: Running | undefined;
  let moving: Promise<T | undefined> | undefined;
  let [isOver, isUnable] = [false, false];

  const stay = async (situation: Situation) => {
    here.reason = (await place(situation, limit)).reason;
    if (!isOver) here.show?.();
  };
  const handOver = () => {
    if (!there || isOver) return;
    [here.isShown, there.isShown] = [false, true];
    here.errand?.cancel();
    there.show?.();
  };

  const move = async (): Promise<T | undefined> => {
    const isAgreed = await agreeToMove(
      plan,
      ({ stop }) => (withdraw = stop),
      (leaks) => stay({ withheld: leaks.warnings }),
    );
    const { reason, time_limit } = await place(isUnable ? "unable" : "slow", limit);
    if (!isAgreed || isOver) return undefined;
    there = leg({
      trip: { ...tripSettings(plan.settings), timeLimit: time_limit ?? undefined },
      reason,
      isShown: false,
      hear: (news) => void ("stage" in news && news.stage.stage === "solve" && handOver()),
      end: () => Promise.resolve(undefined),
    });
    here.reason = "";
    if (isUnable) handOver();
    else here.show?.();
    const result = await work(there);
    if (there.isShown) return result;
    await stay(isOver || !result.fault ? "overtaken" : { not_taken: result.fault.message });
    return undefined;
  };

  const here = leg({
    trip: deviceSettings(plan.settings),
    reason: "",
    isShown: true,
    hear(news) {
      if (!("stage" in news) || news.stage.stage !== "solve") return;
      clearTimeout(timer);
      if (news.stage.seconds !== undefined) return;
      timer = setTimeout(() => void (moving ??= move()), 1000 * (first.trial_seconds ?? 0));
    },
    async end(fault) {
      clearTimeout(timer);
      if (!here.isShown) return undefined;
      if (fault?.kind === "device") {
        isUnable = true;
        if (there && !there.errand?.isStopped) handOver();
        await (moving ??= move());
        return undefined;
      }
      isOver = true;
      withdraw?.();
      there?.errand?.cancel();
      await moving;
      here.reason ||= moving ? (await place("overtaken")).reason : first.reason;
      return there?.errand?.receipt();
    },
  });

  const result = await work(here);
  return (await moving) ?? result;
}

export const whereAndWhy = (server: string | null | undefined, reason: string) =>
  server ? reason.replace(/^On the server/, `On ${hostOf(server)}`) : reason;
