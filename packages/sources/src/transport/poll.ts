import { Backoff, type Cancel, type Clock } from "@tickweave/clock";
import type { FeedSink } from "@tickweave/spec";
import { describeFailure, Setback } from "./failure.ts";

const FIRST_RETRY_MS = 2000;
const LEAST_LONGEST_RETRY_MS = 60_000;

/** Runs `task` now and every `everyMs` after it ends. The feed is live after a success, and down after a failure. */
export function poll(
  clock: Clock,
  sink: Pick<FeedSink, "setState">,
  everyMs: number,
  task: (signal: AbortSignal) => Promise<void>,
): Cancel {
  const backoff = new Backoff(FIRST_RETRY_MS, Math.max(everyMs, LEAST_LONGEST_RETRY_MS));
  const controller = new AbortController();
  const { signal } = controller;
  const run = async (): Promise<void> => {
    const askedAtMs = clock.now();
    let pauseMs = everyMs;
    try {
      await task(signal);
      if (!signal.aborted) sink.setState("live", clock.now());
      backoff.reset();
    } catch (error) {
      if (!signal.aborted) sink.setState("down", askedAtMs, describeFailure(error));
      pauseMs = Math.max(backoff.nextMs(), error instanceof Setback ? error.waitMs : 0);
    }
    if (!signal.aborted) cancel = clock.after(pauseMs, run);
  };
  let cancel = clock.after(0, run);
  return () => {
    controller.abort();
    cancel();
  };
}
