import { type Bar, indicatorFor } from "@tickweave/analytics";
import { modelFor } from "@tickweave/models";
import type { Candle, CandleEvent, IndicatorValue, StreamSpec } from "@tickweave/spec";

/** A stage's state beside the definition that it belongs to, as JSON text. */
type SavedStages = Record<string, Pick<Stage<unknown>, "definition" | "state" | "value">>;

export interface SavedLane {
  readonly lastClose: number | null;
  readonly indicators: SavedStages;
  readonly models: SavedStages;
}

interface Stage<Calculation> {
  readonly name: string;
  readonly definition: string;
  readonly calculation: Calculation;
  readonly state: unknown;
  /** An indicator's latest value, which stands through windows without trades. */
  value?: IndicatorValue;
  /** It has not been given a bar yet, and so may still be warmed up. */
  isCold: boolean;
}

function startStages<Definition, Calculation extends { start(options: unknown): unknown }>(
  definitions: Record<string, Definition>,
  calculationFor: (definition: Definition) => Calculation,
  saved: SavedStages = {},
): Stage<Calculation>[] {
  return Object.entries(definitions).map(([name, options]) => {
    const definition = JSON.stringify(options);
    const calculation = calculationFor(options);
    const kept = saved[name]?.definition === definition ? saved[name] : undefined;
    const state = kept ? kept.state : calculation.start(options);
    return { name, definition, calculation, isCold: !kept, state, value: kept?.value };
  });
}

function saveStages(stages: readonly Stage<unknown>[]): SavedStages {
  return Object.fromEntries(
    stages
      .filter(({ isCold }) => !isCold)
      .map(({ name, definition, state, value }) => [name, { definition, state, value }]),
  );
}

/** A candle has no sides, and its typical price stands in for the VWAP. A price that it lacks is its close. */
function barOfCandle(candle: Omit<Candle, "ts">): Bar {
  const { close } = candle;
  const [open, high, low, volume] = [
    candle.open ?? close,
    candle.high ?? close,
    candle.low ?? close,
    candle.volume ?? 0,
  ];
  const vwap = (high + low + close) / 3;
  return { open, high, low, close, vwap, volume, buyVolume: 0, sellVolume: 0, notional: vwap * volume };
}

function barOf(event: CandleEvent): Bar | null {
  const { price_open: open, price_high: high, price_low: low, price_close: close, price_vwap: vwap } = event;
  const { volume_sum: volume, buy_volume: buyVolume, sell_volume: sellVolume, notional_sum: notional } = event;
  if (close === null) return null;
  if (open === null || high === null || low === null || vwap === null || volume === null)
    return barOfCandle({ open, high, low, close, volume });
  if (buyVolume === null || sellVolume === null || notional === null)
    return barOfCandle({ open, high, low, close, volume });
  return { open, high, low, close, vwap, volume, buyVolume, sellVolume, notional };
}

/** Adds what depends on one symbol's earlier windows: filled prices, indicators and model scores. */
export class Enricher {
  private lastClose: number | null;
  private readonly fills: boolean;
  private readonly indicators: readonly Stage<ReturnType<typeof indicatorFor>>[];
  private readonly models: readonly Stage<ReturnType<typeof modelFor>>[];

  /** A stage whose definition differs from the saved one starts afresh. The others take over the saved state. */
  constructor(spec: StreamSpec, saved?: SavedLane) {
    this.lastClose = saved?.lastClose ?? null;
    this.fills = spec.fill === "previous";
    this.indicators = startStages(spec.indicators, indicatorFor, saved?.indicators);
    this.models = startStages(spec.models, modelFor, saved?.models);
  }

  /** Depends on the event's own figures alone, so passing published events through again rebuilds the state. */
  enrich(event: CandleEvent): void {
    if (event.price_close !== null) this.lastClose = event.price_close;
    else if (this.fills && this.lastClose !== null) {
      event.price_open = event.price_high = event.price_low = event.price_close = this.lastClose;
      if (event.trade_count !== null) event.price_avg = event.price_vwap = this.lastClose;
      event.quality.filled = true;
    }
    if (this.indicators.length + this.models.length === 0) return;
    const bar = barOf(event);
    for (const stage of this.indicators) {
      if (bar) stage.value = stage.calculation.step(stage.state, bar);
      event.indicators[stage.name] = stage.value ?? null;
      stage.isCold &&= !bar;
    }
    for (const stage of this.models) {
      event.models[stage.name] = stage.calculation.step(stage.state, bar);
      stage.isCold &&= !bar;
    }
  }

  get isCold(): boolean {
    return [...this.indicators, ...this.models].some(({ isCold }) => isCold);
  }

  /** Steps the cold stages through the candles before the next window. One without volume is an empty window. */
  warm(candles: readonly Candle[]): void {
    const bars = candles.filter(({ volume, high, low }) => this.fills || volume !== 0 || high !== low).map(barOfCandle);
    this.lastClose ??= candles.at(-1)?.close ?? null;
    for (const bar of bars) {
      for (const stage of this.indicators) if (stage.isCold) stage.value = stage.calculation.step(stage.state, bar);
      for (const stage of this.models) if (stage.isCold) stage.calculation.step(stage.state, bar);
    }
    for (const stage of [...this.indicators, ...this.models]) stage.isCold &&= bars.length === 0;
  }

  /** Not a copy: serialise it before the next window. */
  save(): SavedLane {
    return { lastClose: this.lastClose, indicators: saveStages(this.indicators), models: saveStages(this.models) };
  }
}
