import {
  clip,
  type HistoryKind,
  type HistoryRows,
  holesIn,
  type SeriesName,
  type Span,
  type Stretch,
  shortestMs,
  stepOf,
} from "@tickweave/spec";
import { type Changes, SIMULATOR, VENUES } from "@tickweave/store";
import { LRUCache } from "lru-cache";
import type { HistoryOptions } from "../context.ts";
import { latestOf } from "./versions.ts";

const CANDLES_IN_A_CHUNK = 1000;
const CHUNK_MS = { funding: 360 * 86_400_000, liquidations: 3_600_000 };
/** A longer read goes past the cache, which it would only flush. */
const MAX_CHUNKS_READ = 12;
const MAX_PARSED_BYTES = 8 * 1024 * 1024;

/** A venue's answer about the time that is not settled yet. It is never part of a chunk. */
export interface Tail<Row> {
  readonly span: Span;
  readonly rows: readonly Row[];
  readonly askedAtMs: number;
  readonly answeredAtMs: number;
}

export function chunkMsOf(name: SeriesName): number {
  return name.kind === "candles" ? CANDLES_IN_A_CHUNK * shortestMs(stepOf(name)) : CHUNK_MS[name.kind];
}

type Parsed<Kind extends HistoryKind> = LRUCache<string, { bytes: Buffer; chunk: Stretch<HistoryRows[Kind]> }>;

function newParsed<Kind extends HistoryKind>(): Parsed<Kind> {
  return new LRUCache({ maxSize: MAX_PARSED_BYTES, sizeCalculation: ({ bytes }) => bytes.length + 200 });
}

/** The history that all tenants share: the database, behind a cache of aligned chunks. A cache that is away is a miss. */
export class Shelf {
  /** Simulated rows are kept apart, so that a data directory can serve with and without `--demo`. */
  readonly owner: typeof VENUES | typeof SIMULATOR;
  /** Spares parsing a chunk again for as long as the cache gives the same bytes. */
  private readonly parsed: { readonly [Kind in HistoryKind]: Parsed<Kind> } = {
    candles: newParsed(),
    funding: newParsed(),
    liquidations: newParsed(),
  };

  constructor(private readonly options: HistoryOptions) {
    this.owner = options.sources.simulated ? SIMULATOR : VENUES;
  }

  /** `v1` is the version of the cached formats. */
  keyOf({ kind, exchange, symbol, interval }: SeriesName): string {
    return `v1 ${this.owner} ${kind} ${exchange} ${symbol} ${interval}`;
  }

  /** `expected` is known to be stored, so a cached chunk that lacks some of it is out of date. */
  async read<Kind extends HistoryKind>(
    name: SeriesName<Kind>,
    range: Span,
    expected: readonly Span[] = [],
  ): Promise<Stretch<HistoryRows[Kind]>> {
    const [from, to] = range;
    const chunkMs = chunkMsOf(name);
    const chunks: Stretch<HistoryRows[Kind]>[] = [];
    if (to - from > MAX_CHUNKS_READ * chunkMs)
      chunks.push(latestOf(await this.options.store.history.read(this.owner, name, range)));
    else
      for (let start = from - (from % chunkMs); start < to; start += chunkMs)
        chunks.push(await this.chunk(name, [start, start + chunkMs], expected));
    let rows: readonly HistoryRows[Kind][] = [];
    for (const chunk of chunks) rows = rows.concat(chunk.rows.filter(({ ts }) => ts >= from && ts < to));
    return {
      rows,
      covered: clip(
        chunks.flatMap(({ covered }) => covered),
        range,
      ),
    };
  }

  private async chunk<Kind extends HistoryKind>(
    name: SeriesName<Kind>,
    span: Span,
    expected: readonly Span[],
  ): Promise<Stretch<HistoryRows[Kind]>> {
    const { log, store } = this.options;
    const key = `${this.keyOf(name)} ${span[0]}`;
    const parsed: Parsed<Kind> = this.parsed[name.kind];
    const bytes = await log.cache.get(key).catch(() => null);
    if (bytes?.length) {
      const known = parsed.get(key);
      const chunk: Stretch<HistoryRows[Kind]> = known?.bytes.equals(bytes) ? known.chunk : JSON.parse(bytes.toString());
      if (chunk !== known?.chunk) parsed.set(key, { bytes, chunk });
      if (clip(expected, span).every((part) => holesIn(part, chunk.covered).length === 0)) return chunk;
    }
    const reading = await store.history.read(this.owner, name, span);
    const chunk = latestOf({ versions: reading.versions, covered: clip(reading.covered, span) });
    if (reading.revision > 0) await log.cache.set(key, reading.revision, JSON.stringify(chunk)).catch(() => {});
    return chunk;
  }

  async write<Kind extends HistoryKind>(name: SeriesName<Kind>, stretch: Stretch<HistoryRows[Kind]>): Promise<Changes> {
    const { log, store, clock } = this.options;
    const { revision, ...changes } = await store.history.write(this.owner, name, stretch, clock.now());
    const chunkMs = chunkMsOf(name);
    const starts = new Set(
      [...stretch.rows.map(({ ts }) => ts), ...stretch.covered.flat()].map((ts) => ts - (ts % chunkMs)),
    );
    // An empty entry outranks what was read before this write, and yields to what is read after it.
    await Promise.allSettled(
      [...starts].map((start) => log.cache.set(`${this.keyOf(name)} ${start}`, revision - 0.5, "")),
    );
    return changes;
  }

  async tail<Kind extends HistoryKind>(name: SeriesName<Kind>): Promise<Tail<HistoryRows[Kind]> | null> {
    const bytes = await this.options.log.cache.get(`${this.keyOf(name)} tail`).catch(() => null);
    return bytes && JSON.parse(bytes.toString());
  }

  async keepTail<Kind extends HistoryKind>(name: SeriesName<Kind>, tail: Tail<HistoryRows[Kind]>): Promise<void> {
    await this.options.log.cache.set(`${this.keyOf(name)} tail`, 0, JSON.stringify(tail)).catch(() => {});
  }
}
