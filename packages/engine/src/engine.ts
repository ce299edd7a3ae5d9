import { intervalOf, type OrderRules, type StreamSpec, windowStart } from "@tickweave/spec";
import { BarCutter } from "./bar-cutter.ts";
import { BookLane } from "./book-lane.ts";
import type { Cut, Cutter } from "./cutter.ts";
import type { Need } from "./enrich/enricher.ts";
import type { ModelHost } from "./enrich/model-stages.ts";
import { eventOf, liquidationsOf } from "./event.ts";
import { type Closed, Pipeline } from "./pipeline.ts";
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
  readonly host?: ModelHost;
  /** Called when a record has brought `dueMs` forward. */
  readonly wake?: () => void;
}

/** What the windows closed so far took in, whether or not they were published. */
export interface Intake {
  windows: number;
  received: number;
  dropped: number;
}

/** Turns tapes into one stream's events. It reads no clock and does no I/O: the caller says what time it is. */
export class Engine {
  private seq: number;
  private intake: Intake = { windows: 0, received: 0, dropped: 0 };
  private readonly streamId: string;
  private readonly spec: StreamSpec;
  private readonly cutter: Cutter;
  private readonly pipeline: Pipeline;
  private readonly books: readonly BookLane[];
  /** For each lane that has any, the inputs that carry a slow series. */
  private readonly series: (readonly Input[] | undefined)[] = [];
  private readonly hasLiquidations: boolean;

  constructor({ streamId, spec, startMs, seq = 0, saved: offered, host, wake = () => {} }: EngineOptions) {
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
    this.pipeline = new Pipeline(
      spec,
      host,
      spec.symbols.map((symbol) => saved?.lanes[saved.spec.symbols.indexOf(symbol)]),
    );
  }

  /** The earliest time at which `advance` can give events. */
  get dueMs(): number {
    return this.cutter.dueMs;
  }

  /** The start of the open window; null for activity bars. */
  get nextStart(): number | null {
    return this.cutter.nextStart;
  }

  /** The history that would warm a symbol's cold stages up. It can be met only until the next window closes. */
  needs(lane: number): Need[] {
    const { nextStart } = this;
    return nextStart === null ? [] : this.pipeline.needs(lane, nextStart);
  }

  /** Whether a symbol has a signal that does not know its venue's lot size yet. */
  lacksRules(lane: number): boolean {
    return this.pipeline.enrichers[lane]?.signal?.rules === null;
  }

  setRules(lane: number, rules: OrderRules): void {
    const signal = this.pipeline.enrichers[lane]?.signal;
    if (signal) signal.rules = rules;
  }

  /** Counts from the last call. */
  takeIntake(): Intake {
    const { intake } = this;
    this.intake = { windows: 0, received: 0, dropped: 0 };
    return intake;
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
    return [...this.publish(this.cutter.finish()), ...this.number(this.pipeline.finish())];
  }

  private number(closed: Closed[]): Closed[] {
    for (const { event } of closed) event.seq = ++this.seq;
    return closed;
  }

  private publish(cuts: readonly Cut[]): Closed[] {
    const windows = cuts.map((cut) => {
      const { lane, tally } = cut;
      const event = eventOf(cut, this.streamId, this.spec.symbols[lane] ?? "");
      const [series, book] = [this.series[lane], this.books[lane]];
      if (series) event.series = seriesAt(series, cut.end);
      if (this.hasLiquidations) event.liquidations = liquidationsOf(cut);
      if (book) event.book = book.at(cut.end);
      this.intake.windows += 1;
      this.intake.received += tally.received;
      this.intake.dropped += tally.late + tally.duplicates + tally.rejected;
      return { lane, event, start: cut.start, end: cut.end };
    });
    return this.number(this.pipeline.pass(windows));
  }

  /** Not a copy: serialise it before the next `advance`. */
  save(): SavedEngine {
    return {
      spec: this.spec,
      nextStart: this.cutter.nextStart,
      lanes: this.pipeline.save(),
    };
  }

  close(): void {
    this.cutter.close();
    for (const book of this.books) book.connect([]);
  }
}
