import {
  type Candle,
  type Interval,
  intervalOf,
  type PublishedEvent,
  type StreamSpec,
  shortestMs,
  windowEnd,
  windowStart,
} from "@tickweave/spec";
import { mergeCandles } from "./candles.ts";
import { Tally } from "./cutter.ts";
import type { ModelHost } from "./enrich/model-stages.ts";
import { eventOfCandle } from "./event.ts";
import { type Closed, Pipeline } from "./pipeline.ts";
import { stamp, venueOf } from "./recording.ts";

export interface RoutedCandle {
  readonly symbol: string | null;
  readonly ts: number;
  /** Null for a row that could not be read. */
  readonly candle: Candle | null;
}

interface Lane {
  parts: Candle[];
  tally: Tally;
}

/**
 * Runs indicators and models over recorded candles of `step`, which the spec's windows are made of. Where those begin
 * at a local midnight, windows of the same length keep the candles' own times. A longer window takes the candles that
 * end in it, so that it never holds a price from after its end.
 */
export class CandleReplay {
  private readonly interval: Interval;
  private readonly isOneToOne: boolean;
  private readonly lanes: ReadonlyMap<string, Lane>;
  private readonly pipeline: Pipeline;
  private start: number | null = null;
  private seq = 0;

  constructor(
    private readonly spec: StreamSpec,
    private readonly step: Interval,
    host?: ModelHost,
  ) {
    this.pipeline = new Pipeline(spec, host);
    this.interval = intervalOf(spec);
    this.isOneToOne = shortestMs(step) === shortestMs(this.interval);
    this.lanes = new Map(spec.symbols.map((symbol) => [symbol, { parts: [], tally: new Tally() }]));
  }

  /** Takes the next candles, which must be in time order, and gives the events that they close. */
  *feed(candles: Iterable<RoutedCandle>): Generator<PublishedEvent> {
    for (const { symbol, ts, candle } of candles) {
      const start = this.isOneToOne ? ts : windowStart(this.interval, this.endOf(this.step, ts) - 1);
      this.start ??= start;
      // A day is an hour short where the clocks go forward.
      const slackMs = this.isOneToOne ? shortestMs(this.step) / 20 : 0;
      while (start >= this.endOf(this.interval, this.start) - slackMs) {
        const end = this.endOf(this.interval, this.start);
        yield* this.close(this.start, start - end <= slackMs ? start : end);
      }
      const lane = this.lanes.get(symbol ?? "");
      if (!lane) continue;
      if (!candle) lane.tally.rejected += 1;
      else if (lane.parts.at(-1)?.ts === ts) lane.tally.duplicates += 1;
      else lane.parts.push(candle);
    }
  }

  finish(): PublishedEvent[] {
    const last = this.start === null ? [] : this.close(this.start, this.endOf(this.interval, this.start));
    return [...last, ...this.number(this.pipeline.finish())];
  }

  private number(closed: readonly Closed[]): PublishedEvent[] {
    for (const { event } of closed) event.seq = ++this.seq;
    return closed.map(stamp);
  }

  /** A month keeps its distance from midnight in UTC. */
  private endOf(interval: Interval, start: number): number {
    const nearest = "ms" in interval ? start : windowStart(interval, start + 86_400_000);
    return windowEnd(interval, nearest) + start - nearest;
  }

  private close(start: number, end: number): PublishedEvent[] {
    this.start = end;
    const windows = [...this.lanes].map(([symbol, lane], index) => {
      const { parts, tally } = lane;
      const candle = mergeCandles(start, parts);
      const spannedMs = parts.reduce((sum, { ts }) => sum + this.endOf(this.step, ts) - ts, 0);
      const complete = this.isOneToOne ? candle !== null : parts[0]?.ts === start && spannedMs === end - start;
      const event = eventOfCandle(symbol, candle, { start, end, complete, tally });
      event.exchange = (candle && venueOf(this.spec)) ?? null;
      event.quality.sources.file = "live";
      lane.parts = [];
      lane.tally = new Tally();
      return { lane: index, event, start, end };
    });
    return this.number(this.pipeline.pass(windows));
  }
}
