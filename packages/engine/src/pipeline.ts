import {
  type Candle,
  type CandleEvent,
  definitionOf,
  intervalOf,
  type PublishedEvent,
  placeOfSymbol,
  type StreamSpec,
  windowEnd,
  withholds,
} from "@tickweave/spec";
import { Tally } from "./cutter.ts";
import { Enricher, type Need, type SavedEnricher } from "./enrich/enricher.ts";
import type { ModelHost, ModelStages } from "./enrich/model-stages.ts";
import { eventOfCandle } from "./event.ts";
import { hostOf, quietHost } from "./hosts.ts";
import { Outlet, type SavedOutlet } from "./outlet/outlet.ts";
import type { Passing } from "./outlet/transform.ts";

export interface SavedLane extends SavedEnricher {
  readonly outlet?: SavedOutlet;
}

export const NEW_LANE: SavedLane = { lastClose: null, indicators: {} };

const NO_CHECKPOINTS: ModelHost = hostOf(new Map());

/** A window of the symbol at `lane` in the spec. */
export type LaneWindow = Passing & { readonly lane: number };

export interface Closed {
  readonly event: PublishedEvent;
  readonly lane: number;
  readonly endMs: number;
}

function isWhole(event: PublishedEvent): event is CandleEvent {
  return event.raw_data !== undefined && event.price_close !== undefined;
}

/** Published events as windows that can be enriched again. Those of other symbols are left out. */
export function windowsOf(spec: StreamSpec, events: readonly PublishedEvent[]): LaneWindow[] {
  return events.filter(isWhole).flatMap((event) => {
    const [lane, start, end] = [
      placeOfSymbol(spec.symbols, event.symbol),
      Date.parse(event.window_start),
      Date.parse(event.window_end),
    ];
    return lane < 0
      ? []
      : { lane, start, end, event: { ...event, quality: { ...event.quality }, indicators: {}, models: {} } };
  });
}

/** All that happens to a stream's windows between their close and their publication. */
export class Pipeline {
  readonly enrichers: readonly Enricher[];
  private readonly outlets: readonly Outlet[];
  /** A model reads another symbol, so the windows that end together are enriched before any is scored. */
  private readonly isInStep: boolean;

  constructor(
    private readonly spec: StreamSpec,
    private readonly host: ModelHost = NO_CHECKPOINTS,
    saved: readonly (SavedLane | undefined)[] = [],
  ) {
    const hasOutlets = withholds(spec) || spec.alerts.length > 0;
    this.enrichers = spec.symbols.map((symbol, lane) => new Enricher(spec, symbol, saved[lane]));
    this.outlets = hasOutlets ? spec.symbols.map((_, lane) => new Outlet(spec, saved[lane]?.outlet)) : [];
    this.isInStep = Object.values(spec.models).some((model) =>
      definitionOf(model).features.some(({ symbol }) => symbol),
    );
  }

  private readonly modelsOf = (symbol: string): ModelStages | undefined =>
    this.enrichers[this.spec.symbols.indexOf(symbol)]?.models;

  /** Adds indicators, the signal and scores to windows in time order. */
  enrich(windows: readonly LaneWindow[]): void {
    let scored = 0;
    windows.forEach(({ lane, event, start, end }, index) => {
      this.enrichers[lane]?.enrich(event, start, end);
      if (this.isInStep && windows[index + 1]?.end === end) return;
      for (; scored <= index; scored++) {
        const window = windows[scored];
        if (window) this.enrichers[window.lane]?.models?.score(window, this.host, this.modelsOf);
      }
    });
  }

  /** The events to publish for some windows. They have no `seq` yet. */
  pass(windows: readonly LaneWindow[]): Closed[] {
    this.enrich(windows);
    if (this.outlets.length === 0) return windows.map(({ event, lane, end }) => ({ event, lane, endMs: end }));
    return windows.flatMap((window) =>
      (this.outlets[window.lane]?.pass(window) ?? []).map(({ event, end }) => ({
        event,
        lane: window.lane,
        endMs: end,
      })),
    );
  }

  finish(): Closed[] {
    return this.outlets.flatMap((outlet, lane) =>
      outlet.finish().map(({ event, end }) => ({ event, lane, endMs: end })),
    );
  }

  /** Moves the state past events that were published already. Of a stream that withholds, only alerts can follow. */
  recall(events: readonly PublishedEvent[]): void {
    const hasAll = !withholds(this.spec);
    for (const event of events)
      this.outlets[placeOfSymbol(this.spec.symbols, event.symbol)]?.recall(
        event,
        hasAll && isWhole(event) ? event : null,
        Date.parse(event.window_end),
      );
    if (hasAll) this.enrich(windowsOf(this.spec, events));
  }

  needs(lane: number, nextStart: number): Need[] {
    return this.enrichers[lane]?.needs(nextStart, (candles) => this.rehearse(lane, candles)) ?? [];
  }

  /** Runs a copy of one symbol's stages through its candles. Its cold models go on from there. */
  private rehearse(lane: number, candles: readonly Candle[]): void {
    const { spec, host } = this;
    const symbol = spec.symbols[lane] ?? "";
    const copy = new Pipeline({ ...spec, symbols: [symbol] }, quietHost(host));
    const windows = candles.map((candle) => {
      const window = {
        start: candle.ts,
        end: windowEnd(intervalOf(spec), candle.ts),
        complete: true,
        tally: new Tally(),
      };
      return { ...window, lane: 0, event: eventOfCandle(symbol, candle, window) };
    });
    copy.enrich(windows);
    this.enrichers[lane]?.models?.adopt(copy.enrichers[0]?.models);
  }

  /** Not a copy: serialise it before the next window. */
  save(): SavedLane[] {
    return this.enrichers.map((enricher, lane) => ({ ...enricher.save(), outlet: this.outlets[lane]?.save() }));
  }
}
