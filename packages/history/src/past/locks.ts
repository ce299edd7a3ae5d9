import { sleep } from "@tickweave/clock";
import { Problem } from "@tickweave/spec";
import type { HistoryOptions } from "../context.ts";

/** Longer than a venue may take to answer. The lock of a process that died is free again after this. */
const HOLD_MS = 12_000;
const LOOK_AGAIN_MS = 20;
const MAX_WAITING = 10_000;

/** Makes all processes take turns at a key. It only saves calls, so while the log is away each goes ahead. */
export class Locks {
  private readonly queues = new Map<string, Promise<unknown>>();
  private waiting = 0;

  constructor(private readonly options: Pick<HistoryOptions, "id" | "clock" | "log">) {}

  async hold<T>(key: string, work: () => Promise<T>): Promise<T> {
    if (this.waiting === MAX_WAITING)
      throw new Problem("unavailable", "Too many requests wait for history. Try again shortly.", { retryAfterSec: 2 });
    const turn = (this.queues.get(key) ?? Promise.resolve()).then(() => this.holdAlone(`lock:${key}`, work));
    const ended = turn.catch(() => {});
    this.queues.set(key, ended);
    this.waiting += 1;
    try {
      return await turn;
    } finally {
      this.waiting -= 1;
      if (this.queues.get(key) === ended) this.queues.delete(key);
    }
  }

  private async holdAlone<T>(pool: string, work: () => Promise<T>): Promise<T> {
    const { id, clock, log } = this.options;
    const seat = (count: number): Promise<boolean> => log.quotas.seat(pool, id, count, 1, HOLD_MS).catch(() => true);
    const untilMs = clock.now() + HOLD_MS;
    while (!(await seat(1)) && clock.now() < untilMs) await sleep(clock, LOOK_AGAIN_MS);
    try {
      return await work();
    } finally {
      await seat(0);
    }
  }
}
