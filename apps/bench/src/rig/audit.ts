import { strictEqual } from "node:assert";
import { type Log, readPage } from "@tickweave/log";
import type { WindowEvent } from "@tickweave/spec";
import { until } from "@tickweave/testkit";
import type { Market } from "./market.ts";

type Streams = readonly { id: string; intervalMs: number }[];

/** Waits until each stream's log has the last window that ends in the span. */
export async function untilClosed(log: Log, streams: Streams, fromMs: number, toMs: number): Promise<void> {
  for (const { id, intervalMs } of streams) {
    const sinceMs = toMs - (toMs % intervalMs);
    if (sinceMs > fromMs)
      await until(`the last window of ${id}`, async () => (await readPage(log.streams, id, { sinceMs }, 1)).events[0]);
  }
}

/** Fails unless each stream's log has every window that ends in the span, complete and with all of its trades. */
export async function auditLogs(
  log: Log,
  market: Market,
  streams: Streams,
  fromMs: number,
  toMs: number,
): Promise<void> {
  for (const { id, intervalMs } of streams) {
    const { events } = await readPage(log.streams, id, { sinceMs: fromMs + 1 }, 1000);
    const due = events
      .map((json): WindowEvent => JSON.parse(json.toString()))
      .filter(({ ts }) => Date.parse(ts) <= toMs);
    strictEqual(
      due.length,
      Math.floor(toMs / intervalMs) - Math.floor(fromMs / intervalMs),
      `Stream ${id} lacks windows`,
    );
    for (const { symbol, window_start: start, window_end: end, trade_count: count, quality } of due) {
      if (Date.parse(start) < fromMs) continue;
      strictEqual(
        quality.complete && count,
        market.tradesIn(symbol, Date.parse(start), Date.parse(end)),
        `The window at ${start} lacks trades: ${JSON.stringify(quality)}`,
      );
    }
  }
}
