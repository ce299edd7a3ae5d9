import type { Cancel, Clock } from "./clock.ts";

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}

/** Runs `task` again and again, `pauseMs` after its last run ended. Runs never overlap, and a failure stops nothing. */
export function repeat(clock: Clock, pauseMs: number, task: () => unknown, onError: (error: unknown) => void): Cancel {
  let stopped = false;
  const run = async (): Promise<void> => {
    try {
      await task();
    } catch (error) {
      if (!stopped) onError(error);
    }
    if (!stopped) cancel = clock.after(pauseMs, run);
  };
  let cancel = clock.after(pauseMs, run);
  return () => {
    stopped = true;
    cancel();
  };
}

/** Settles as `work` does, or rejects after `limitMs`. The work itself is not stopped. */
export function withDeadline<T>(clock: Clock, limitMs: number, what: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(limitMs, () => reject(new Error(`${what} gave no answer within ${limitMs} ms`)));
    work.then(resolve, reject).finally(cancel);
  });
}
