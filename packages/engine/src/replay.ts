import type { PublishedEvent, RoutedRecord, StreamSpec } from "@tickweave/spec";
import { Engine } from "./engine.ts";
import type { ModelHost } from "./enrich/model-stages.ts";
import { LOCAL_STREAM, stamp, venueOf } from "./recording.ts";
import { Tape } from "./tape.ts";

/** Runs the live engine over a recording, with each record's own timestamp as the clock. */
export class Replay {
  private engine: Engine | null = null;
  private readonly tapes: ReadonlyMap<string | null, Tape>;

  constructor(
    private readonly spec: StreamSpec,
    private readonly host?: ModelHost,
  ) {
    const venue = venueOf(spec);
    this.tapes = new Map([...spec.symbols, null].map((symbol) => [symbol, new Tape({ source: "file", venue })]));
    for (const tape of this.tapes.values()) tape.setState("live", Number.NEGATIVE_INFINITY);
  }

  /** Takes the next records, which must be in time order, and gives the events that they close. */
  *feed(records: readonly RoutedRecord[]): Generator<PublishedEvent> {
    for (let index = 0; index < records.length; ) {
      const ts = records[index]?.record.ts ?? 0;
      this.engine ??= this.start(ts);
      while (ts >= this.engine.dueMs) for (const closed of this.engine.advance(ts)) yield stamp(closed);
      index = this.play(this.engine, records, index);
    }
  }

  /** Plays records from `index` until one is past the open window, and gives its index. */
  private play(engine: Engine, records: readonly RoutedRecord[], index: number): number {
    let next = index;
    for (let routed = records[next]; routed && routed.record.ts < engine.dueMs; routed = records[++next]) {
      this.tapes.get(routed.symbol)?.record(routed.record, routed.record.ts);
    }
    return next;
  }

  finish(): PublishedEvent[] {
    return this.engine?.finish().map(stamp) ?? [];
  }

  private start(startMs: number): Engine {
    // A recording has no book and no liquidations, and must not seem to say that there were none.
    const sources = this.spec.sources.flatMap((source) => (source.type === "ccxt" ? { ...source, channels: [] } : []));
    const spec = { ...this.spec, grace_ms: 0, sources, book: undefined };
    const engine = new Engine({ streamId: LOCAL_STREAM, spec, startMs, host: this.host });
    this.spec.symbols.forEach((symbol, lane) => {
      engine.connect(lane, [[[symbol, null].flatMap((key) => this.tapes.get(key) ?? [])]]);
    });
    return engine;
  }
}
