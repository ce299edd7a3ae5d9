import { resample } from "@tickweave/engine";
import { type Market, OffGrid } from "@tickweave/sources";
import {
  type Candle,
  ceilTo,
  clip,
  holesIn,
  type Interval,
  type SeriesName,
  type Span,
  type Stretch,
  shortestMs,
  stepBy,
  stepOf,
  unite,
  windowStart,
} from "@tickweave/spec";
import type { Series } from "@tickweave/store";
import { basesOf, canBuild, MAX_PARTS, noneOnGrid, partsIn } from "./bases.ts";
import type { Budget } from "./budget.ts";
import type { Parts } from "./parts.ts";
import { knownAt, latestOf } from "./versions.ts";

const ROWS_IN_A_SLICE = 10_000;

/** Gathers the candles of one range from one source after another. Each gives the whole windows that are still missing. */
export class CandleSearch {
  covered: Span[] = [];
  closedUntil = Number.POSITIVE_INFINITY;
  private readonly found: (readonly Candle[])[] = [];

  constructor(
    private readonly parts: Parts,
    private readonly interval: Interval,
    private readonly range: Span,
    private readonly budget: Budget,
    private readonly asOf: number | undefined,
  ) {}

  get missing(): Span[] {
    return holesIn(this.range, this.covered);
  }

  get candles(): readonly Candle[] {
    return this.found.length === 1 ? (this.found[0] ?? []) : this.found.flat().sort((a, b) => a.ts - b.ts);
  }

  /** A tenant's own series come before the shared ones, and longer intervals before finer. */
  async inStore(stored: readonly Series[]): Promise<void> {
    const { shelf, store } = this.parts;
    const { interval, asOf } = this;
    const isShared = ({ owner }: Series): boolean => owner === shelf.owner;
    const usable = stored
      .filter((series) => canBuild(interval, series))
      .sort((a, b) => Number(isShared(a)) - Number(isShared(b)) || partsIn(interval, a) - partsIn(interval, b));
    for (const series of usable) {
      const { missing } = this;
      if (missing.length === 0) return;
      const name = { ...series, kind: "candles" } as const;
      const isAskedFirst = asOf === undefined && partsIn(interval, name) > 1;
      const held = isAskedFirst ? await store.history.covered(series.owner, name, this.range) : [this.range];
      for (const slice of this.slicesOf(
        missing.flatMap((span) => this.wholeWindows(clip(held, span))),
        name,
      )) {
        this.budget.spendRows(Math.min((slice[1] - slice[0]) / shortestMs(stepOf(name)), MAX_PARTS));
        if (isShared(series) && asOf === undefined) this.take(await shelf.read(name, slice), slice, name);
        else {
          const reading = await store.history.read(series.owner, name, slice);
          this.take(asOf === undefined ? latestOf(reading) : knownAt(reading, slice, stepOf(name), asOf), slice, name);
        }
      }
    }
  }

  async atVenue(market: Market): Promise<void> {
    const { exchange, symbol } = market;
    for (const base of basesOf(market, this.interval)) {
      const error = await this.fetch(market, { kind: "candles", exchange, symbol, interval: base });
      if (error === undefined) return;
      if (!(error instanceof OffGrid)) throw error;
    }
    throw noneOnGrid(market);
  }

  private async fetch(market: Market, name: SeriesName<"candles">): Promise<unknown> {
    for (const slice of this.slicesOf(this.missing, name)) {
      const fetched = await this.parts.fetcher.read(market, name, slice, this.budget);
      this.closedUntil = Math.min(this.closedUntil, fetched.closedUntil);
      this.take(fetched, slice, name);
      if (fetched.error !== undefined) return fetched.error;
    }
    return undefined;
  }

  private *slicesOf(spans: readonly Span[], name: SeriesName): Generator<Span> {
    const windows = Math.max(Math.floor(ROWS_IN_A_SLICE / partsIn(this.interval, name)), 1);
    for (const [from, to] of spans)
      for (let start = from; start < to; start = stepBy(this.interval, start, windows))
        yield [start, Math.min(stepBy(this.interval, start, windows), to)];
  }

  private wholeWindows(spans: readonly Span[]): Span[] {
    return unite(spans.map(([from, to]) => [ceilTo(this.interval, from), windowStart(this.interval, to)]));
  }

  private take({ rows, covered }: Stretch<Candle>, slice: Span, name: SeriesName): void {
    const whole = this.wholeWindows(clip(covered, slice));
    let at = 0;
    const inside = rows.filter(({ ts }) => {
      while (ts >= (whole[at]?.[1] ?? Number.POSITIVE_INFINITY)) at++;
      return ts >= (whole[at]?.[0] ?? Number.POSITIVE_INFINITY);
    });
    if (inside.length > 0)
      this.found.push(partsIn(this.interval, name) === 1 ? inside : resample(inside, this.interval));
    this.covered = unite([...this.covered, ...whole]);
  }
}
