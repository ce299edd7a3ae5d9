import { type Candle, intervalOf, type StreamSpec, type WindowEvent, windowStart } from "@tickweave/spec";
import { BarCutter } from "./bar-cutter.ts";
import { BookLane } from "./book-lane.ts";
import type { Cut, Cutter } from "./cutter.ts";
import { Enricher } from "./enricher.ts";
import { eventOf, liquidationsOf } from "./event.ts";
import { cutsAlike, type SavedEngine } from "./saved.ts";
import { seriesAt } from "./slow-series.ts";
import { TimeCutter } from "./time-cutter.ts";
import type { Input } from "./wiring.ts";

export interface EngineOptions {
  readonly streamId: string;
  readonly spec: StreamSpec;
  /** The first window is the one that holds this time, unless `saved` says where to go on. */
  readonly startMs: number;
  /** The `seq` of the last event published. */
  readonly seq?: number;
  readonly saved?: SavedEngine;
  /** Called when a record has brought `dueMs` forward. */
  readonly wake?: () => void;
}

export interface Closed {
  readonly event: WindowEvent;
  /** The symbol's place in the spec. */
  readonly lane: number;
  readonly endMs: number;
  /** The records that reached this symbol since its previous event. */
  readonly received: number;
}

/** Turns tapes into one stream's events. It reads no clock and does no I/O: the caller says what time it is. */
export class Engine {
  private seq: number;
  private readonly streamId: string;
  private readonly spec: StreamSpec;
  private readonly cutter: Cutter;
  private readonly enrichers: readonly Enricher[];
  private readonly books: readonly BookLane[];
  /** For each lane that has any, the inputs that carry a slow series. */
  private readonly series: (readonly Input[] | undefined)[] = [];
  private readonly hasLiquidations: boolean;

  constructor({ streamId, spec, startMs, seq = 0, saved: offered, wake = () => {} }: EngineOptions) {
    const saved = offered && cutsAlike(offered.spec, spec) ? offered : undefined;
    const interval = intervalOf(spec);
    const lanes = spec.symbols.length;
    this.streamId = streamId;
    this.spec = spec;
    this.seq = seq;
    this.cutter = spec.bars
      ? new BarCutter(lanes, spec.bars, spec.grace_ms, saved !== undefined, wake)
      : new TimeCutter(lanes, interval, spec.grace_ms, saved?.nextStart ?? windowStart(interval, startMs));
    this.books = spec.book ? spec.symbols.map((symbol) => new BookLane(symbol, spec)) : [];
    this.hasLiquidations = spec.sources.some(
      (source) => source.type === "ccxt" && source.channels.includes("liquidations"),
    );
    this.enrichers = spec.symbols.map((symbol) => new Enricher(spec, saved?.lanes[saved.spec.symbols.indexOf(symbol)]));
  }

  /** The earliest time at which `advance` can give events. */
  get dueMs(): number {
    return this.cutter.dueMs;
  }

  /** The start of the open window; null for activity bars. */
  get nextStart(): number | null {
    return this.cutter.nextStart;
  }

  /** The lanes with an indicator or a model that has seen no bar. */
  get coldLanes(): number[] {
    return this.enrichers.flatMap(({ isCold }, lane) => (isCold ? lane : []));
  }

  /** `candles` are of the stream's interval, and lead up to `nextStart`. */
  warm(lane: number, candles: readonly Candle[]): void {
    this.enrichers[lane]?.warm(candles);
  }

  /** Sets what feeds the symbol at `lane`. It may be called again at any time. */
  connect(lane: number, inputs: readonly Input[]): void {
    this.cutter.connect(lane, inputs);
    this.books[lane]?.connect(inputs);
    const series = inputs.filter(([route]) => route?.[0]?.options.series);
    this.series[lane] = series.length > 0 ? series : undefined;
  }

  /** Closes windows that are due at `nowMs`. When several are, call again for as long as `dueMs` has passed. */
  advance(nowMs: number): Closed[] {
    return this.publish(this.cutter.advance(nowMs));
  }

  /** Closes the open windows at the end of a recording. */
  finish(): Closed[] {
    return this.publish(this.cutter.finish());
  }

  private publish(cuts: readonly Cut[]): Closed[] {
    return cuts.map((cut) => {
      const { lane } = cut;
      const event = eventOf(cut, this.streamId, ++this.seq, this.spec.symbols[lane] ?? "");
      const [series, book] = [this.series[lane], this.books[lane]];
      if (series) event.series = seriesAt(series, cut.end);
      if (this.hasLiquidations) event.liquidations = liquidationsOf(cut);
      if (book) event.book = book.at(cut.end);
      this.enrichers[lane]?.enrich(event);
      return { event, lane, endMs: cut.end, received: cut.tally.received };
    });
  }

  /** Not a copy: serialise it before the next `advance`. */
  save(): SavedEngine {
    return {
      spec: this.spec,
      nextStart: this.cutter.nextStart,
      lanes: this.enrichers.map((enricher) => enricher.save()),
    };
  }

  close(): void {
    this.cutter.close();
    for (const book of this.books) book.connect([]);
  }
}
