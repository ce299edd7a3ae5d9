import { type Candle, type CandleEvent, type Interval, windowEnd, windowStart } from "@tickweave/spec";
import { mergeCandles } from "../candles.ts";
import { figuresOfCandle, hasRecords, type Merged, merge, mergedOf, NO_FIGURES } from "../merged.ts";
import { barOf, barOfCandle, type Window } from "./bars.ts";
import { Stage } from "./stage.ts";

/** The part of a long window that has passed. */
export interface OpenWindow {
  readonly start: number;
  readonly merged: Merged;
  /** It has been followed from its start. */
  readonly isWhole: boolean;
  /** Some source was there for some of it. */
  readonly wasHeard: boolean;
}

export function windowOfCandle(candle: Candle): Window {
  return { ts: candle.ts, fields: figuresOfCandle(candle), bar: barOfCandle(candle), isBlank: false };
}

/** A candle without volume or range is an empty window. */
export function hasTrades({ volume, high, low }: Candle): boolean {
  return volume !== 0 || high !== low;
}

function wasHeard(event: CandleEvent): boolean {
  return event.quality.complete || hasRecords({ figures: event, isFilled: event.quality.filled });
}

/** The stages that run on windows of one length. */
export class Frame {
  /** A stage comes after the one that it reads. */
  readonly stages: Stage<unknown>[] = [];

  /** `interval` is null for the stream's own windows. */
  constructor(
    readonly interval: Interval | null,
    public open: OpenWindow | null = null,
  ) {}

  /** Takes one of the stream's windows. It counts in the long window in which it ends. */
  take(event: CandleEvent, start: number, end: number): void {
    const { interval } = this;
    if (!interval) {
      this.advance({ ts: start, fields: event, bar: barOf(start, event), isBlank: !wasHeard(event) });
      return;
    }
    const longStart = windowStart(interval, end - 1);
    if (this.open?.start !== longStart) this.close(null);
    const { open } = this;
    this.open = {
      start: longStart,
      merged: open ? merge(open.merged, mergedOf(event)) : mergedOf(event),
      isWhole: open?.isWhole ?? start <= longStart,
      wasHeard: open?.wasHeard === true || wasHeard(event),
    };
    if (end >= windowEnd(interval, longStart)) this.close(event);
  }

  /** `last` gives the fields that do not add up, such as the book. */
  private close(last: CandleEvent | null): void {
    if (!this.open) return;
    const { start, merged, wasHeard } = this.open;
    const { figures } = merged;
    this.open = null;
    this.advance({ ts: start, fields: { ...last, ...figures }, bar: barOf(start, figures), isBlank: !wasHeard });
  }

  private advance(window: Window): void {
    for (const stage of this.stages) stage.advance(window);
  }

  /** The cold stages that candles of this length can warm up. */
  get warmable(): Stage<unknown>[] {
    const isLocal = (stage: Stage<unknown> | undefined): boolean =>
      !stage || (this.stages.includes(stage) && isLocal(stage.plan.source));
    return this.stages.filter((stage) => stage.isCold && stage.memory > 0 && isLocal(stage));
  }

  /** Runs copies of the cold stages, and of those that they read, through the past. The cold ones go on from there. */
  warm(candles: readonly Candle[]): void {
    const rehearsals = new Map<Stage<unknown>, Stage<unknown>>();
    const rehearse = (stage: Stage<unknown>): Stage<unknown> => {
      const { plan } = stage;
      const copy = rehearsals.get(stage) ?? new Stage({ ...plan, source: plan.source && rehearse(plan.source) });
      rehearsals.set(stage, copy);
      return copy;
    };
    const pairs = this.warmable.map((stage) => [stage, rehearse(stage)] as const);
    const copies = [...rehearsals.values()].map((copy) => {
      const isPicky = copy.plan.calculation.memory !== undefined;
      return { copy, from: isPicky ? candles.length - copy.memory : 0 };
    });
    candles.map(windowOfCandle).forEach((window, index) => {
      for (const { copy, from } of copies) if (index >= from) copy.advance(window);
    });
    for (const [stage, copy] of pairs) stage.adopt(copy);
  }

  /** Gives the long window from `start` the part of it that passed before the stream began. */
  reopen(start: number, parts: readonly Candle[]): void {
    const candle = mergeCandles(start, parts);
    const open = this.open?.start === start ? this.open : null;
    if (!open) this.open = null;
    if (!candle || open?.isWhole) return;
    const figures = { ...(open?.merged.figures ?? NO_FIGURES), ...figuresOfCandle(candle) };
    const merged = { figures, isFilled: false, quoted: open?.merged.quoted ?? 0 };
    this.open = { start, merged, isWhole: true, wasHeard: true };
  }
}
