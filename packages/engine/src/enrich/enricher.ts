import { indicatorFor } from "@tickweave/analytics";
import {
  type Candle,
  type CandleEvent,
  formatInterval,
  type IndicatorValue,
  type Interval,
  intervalIn,
  intervalOf,
  intervalOfLineage,
  lineageOf,
  SIGNAL_LAYERS,
  type StreamSpec,
  shortestMs,
  sourceOfIndicator,
  windowStart,
} from "@tickweave/spec";
import { Frame, hasTrades, type OpenWindow, windowOfCandle } from "./frame.ts";
import { ModelStages, type SavedModels } from "./model-stages.ts";
import { type SavedSignal, SignalStages } from "./signal-stages.ts";
import { type SavedStage, Stage, saveAll } from "./stage.ts";

export interface SavedEnricher {
  readonly lastClose: number | null;
  readonly indicators: Record<string, SavedStage<NonNullable<IndicatorValue>>>;
  readonly models?: SavedModels;
  readonly signal?: SavedSignal;
  /** By interval. */
  readonly open?: Record<string, OpenWindow | null>;
}

/** History that would warm stages up: `count` closed candles of `interval`, and finer ones from there up to `to`. */
export interface Need {
  readonly interval: Interval;
  readonly count: number;
  readonly to: number;
  meet(closed: readonly Candle[], open: readonly Candle[]): void;
}

/** Adds what depends on one symbol's earlier windows alone: filled prices, indicators and the signal. */
export class Enricher {
  readonly models: ModelStages | undefined;
  readonly signal: SignalStages | undefined;
  private lastClose: number | null;
  private readonly indicators = new Map<string, Stage<NonNullable<IndicatorValue>>>();
  /** Shortest first, so that a stage can read one of a shorter interval. */
  private readonly frames: Frame[] = [];
  private readonly names: readonly string[];

  /** A stage whose definition differs from the saved one starts afresh. The others take over the saved state. */
  constructor(
    private readonly spec: StreamSpec,
    symbol: string,
    saved?: SavedEnricher,
  ) {
    this.lastClose = saved?.lastClose ?? null;
    this.names = Object.keys(spec.indicators);
    const lineages = this.names.map((name) => [name, lineageOf(spec, name)] as const);
    for (const [name, lineage] of lineages.sort(([, a], [, b]) => a.length - b.length)) {
      const [options] = lineage;
      if (!options) continue;
      const frame = this.frameOf(intervalOfLineage(lineage), saved);
      const source = this.indicators.get(sourceOfIndicator(options) ?? "");
      const plan = { calculation: indicatorFor(options), options, on: options.on, source, isSlow: !!frame.interval };
      const stage = new Stage(plan, saved?.indicators[name]);
      this.indicators.set(name, stage);
      frame.stages.push(stage);
    }
    this.models = Object.keys(spec.models).length > 0 ? new ModelStages(spec, symbol, saved?.models) : undefined;
    for (const [interval, stage] of this.models?.featureSets ?? [])
      this.frameOf(interval ? intervalIn(interval) : null, saved).stages.push(stage);
    this.signal = spec.signal && new SignalStages(spec.signal, spec.sources, saved?.signal);
    if (spec.signal && this.signal)
      for (const layer of SIGNAL_LAYERS)
        this.frameOf(intervalIn(spec.signal[layer].interval), saved).stages.push(this.signal.layers[layer]);
    this.frames.sort((a, b) => shortestMs(a.interval ?? { ms: 0 }) - shortestMs(b.interval ?? { ms: 0 }));
  }

  private frameOf(asked: Interval | null, saved: SavedEnricher | undefined): Frame {
    const nameOf = (interval: Interval | null): string => formatInterval(interval ?? intervalOf(this.spec));
    const name = nameOf(asked);
    const known = this.frames.find(({ interval }) => nameOf(interval) === name);
    if (known) return known;
    const frame = name === nameOf(null) ? new Frame(null) : new Frame(asked, saved?.open?.[name]);
    this.frames.push(frame);
    return frame;
  }

  /** Depends on the event's own figures alone, so passing published events through again rebuilds the state. */
  enrich(event: CandleEvent, start: number, end: number): void {
    if (event.price_close !== null) this.lastClose = event.price_close;
    else if (this.spec.fill === "previous" && this.lastClose !== null) {
      event.price_open = event.price_high = event.price_low = event.price_close = this.lastClose;
      if (event.trade_count !== null) event.price_avg = event.price_vwap = this.lastClose;
      event.quality.filled = true;
    }
    if (this.frames.length === 0) return;
    for (const stage of this.indicators.values()) stage.rest();
    for (const frame of this.frames) frame.take(event, start, end);
    for (const name of this.names) event.indicators[name] = this.indicators.get(name)?.value ?? null;
    if (this.signal) event.signal = this.signal.report(event.symbol);
    if (this.models) this.models.event = event;
  }

  /** What would warm the cold stages up for the window that starts at `nextStart`. `rehearse` does that for models. */
  needs(nextStart: number, rehearse: (candles: readonly Candle[]) => void): Need[] {
    return this.frames.flatMap((frame): Need[] => {
      const interval = frame.interval ?? intervalOf(this.spec);
      const start = windowStart(interval, nextStart);
      const anchored = this.anchoredNeeds(frame, start);
      const forModels = frame.interval ? 0 : (this.models?.memory ?? 0);
      const count = Math.max(forModels, ...frame.warmable.map(({ memory }) => memory));
      if (count === 0 && anchored.length === 0) return [];
      const meet = (closed: readonly Candle[], open: readonly Candle[]): void => {
        const kept = this.spec.fill === "none" ? closed.filter(hasTrades) : closed;
        this.lastClose ??= frame.interval ? null : (closed.at(-1)?.close ?? null);
        if (kept.length > 0) frame.warm(kept);
        if (kept.length > 0 && forModels > 0) rehearse(kept.slice(-forModels));
        if (frame.interval) frame.reopen(start, open);
      };
      return [{ interval, count, to: nextStart, meet }, ...anchored];
    });
  }

  /** An anchored VWAP needs all since its anchor, which candles of any length can give. */
  private anchoredNeeds(frame: Frame, to: number): Need[] {
    return Object.entries(this.spec.indicators).flatMap(([name, options]) => {
      const stage = this.indicators.get(name);
      if (options.type !== "vwap" || !options.anchor || options.on || !stage?.isCold || !frame.stages.includes(stage))
        return [];
      const meet = (_: readonly Candle[], open: readonly Candle[]): void => {
        const rehearsal = new Stage(stage.plan);
        for (const candle of open) rehearsal.advance(windowOfCandle(candle));
        if (open.length > 0) stage.adopt(rehearsal);
      };
      return { interval: intervalIn(options.anchor), count: 0, to, meet };
    });
  }

  /** Not a copy: serialise it before the next window. */
  save(): SavedEnricher {
    return {
      lastClose: this.lastClose,
      indicators: saveAll(this.indicators),
      models: this.models?.save(),
      signal: this.signal?.save(),
      open: Object.fromEntries(
        this.frames.flatMap(({ interval, open }) => (interval ? [[formatInterval(interval), open]] : [])),
      ),
    };
  }
}
