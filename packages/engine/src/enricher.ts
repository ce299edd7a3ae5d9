import { type Bar, indicatorFor } from "@tickweave/analytics";
import { modelFor } from "@tickweave/models";
import type { StreamSpec, WindowEvent } from "@tickweave/spec";

/** A stage's state beside the definition that it belongs to, as JSON text. */
type SavedStages = Record<string, { readonly definition: string; readonly state: unknown }>;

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
}

function startStages<Definition, Calculation extends { start(options: unknown): unknown }>(
  definitions: Record<string, Definition>,
  calculationFor: (definition: Definition) => Calculation,
  saved: SavedStages = {},
): Stage<Calculation>[] {
  return Object.entries(definitions).map(([name, options]) => {
    const definition = JSON.stringify(options);
    const calculation = calculationFor(options);
    const state = saved[name]?.definition === definition ? saved[name].state : calculation.start(options);
    return { name, definition, calculation, state };
  });
}

function saveStages(stages: readonly Stage<unknown>[]): SavedStages {
  return Object.fromEntries(stages.map(({ name, definition, state }) => [name, { definition, state }]));
}

function barOf(event: WindowEvent): Bar | null {
  const { price_open: open, price_high: high, price_low: low, price_close: close, price_vwap: vwap } = event;
  if (open === null || high === null || low === null || close === null || vwap === null) return null;
  const { volume_sum: volume, buy_volume: buyVolume, sell_volume: sellVolume, notional_sum: notional } = event;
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
  enrich(event: WindowEvent): void {
    if (event.price_close !== null) this.lastClose = event.price_close;
    else if (this.fills && this.lastClose !== null) {
      event.price_open = event.price_high = event.price_low = event.price_close = this.lastClose;
      event.price_avg = event.price_vwap = this.lastClose;
      event.quality.filled = true;
    }
    if (this.indicators.length + this.models.length === 0) return;
    const bar = barOf(event);
    for (const { name, calculation, state } of this.indicators)
      event.indicators[name] = bar && calculation.step(state, bar);
    for (const { name, calculation, state } of this.models) event.models[name] = calculation.step(state, bar);
  }

  /** Not a copy: serialise it before the next window. */
  save(): SavedLane {
    return { lastClose: this.lastClose, indicators: saveStages(this.indicators), models: saveStages(this.models) };
  }
}
