import { quote, type RoutedRecord, type SourceRecord } from "@tickweave/spec";
import { csvRows } from "./csv.ts";
import { arrayRows, ndjsonRows } from "./json.ts";
import { Labels } from "./labels.ts";
import type { BadRow, Row, Spelling } from "./rows.ts";
import { type Entry, Sorter } from "./sorter.ts";
import { isLong, peek, textOf, unreadable } from "./text.ts";

const BAD_ROWS_SHOWN = 5;
/** A file whose first rows are all bad is refused without reading the rest. */
const HOPELESS_ROWS = 1000;

export interface RecordingOptions extends Partial<Spelling> {
  readonly symbols: readonly string[];
  /** Told of everything that is left out or assumed. */
  warn(message: string): void;
}

export interface Recording {
  readonly firstTs: number;
  readonly lastTs: number;
  /** In time order. A row that could not be read is here as a record that the engine counts as rejected. */
  readonly batches: AsyncIterable<RoutedRecord[]>;
  close(): Promise<void>;
}

async function* rowsOf(file: string, given: Partial<Spelling>): AsyncGenerator<Row[]> {
  const { head, all } = await peek(textOf(file), isLong);
  const start = head.join("");
  if (start.trim() === "") throw unreadable(file, "It is empty. Give a file with trades.");
  if (/^\s*\[\s*[[{\]]/.test(start)) yield* arrayRows(file, all, given);
  else if (/^\s*\{/m.test(start.slice(0, 1000))) yield* ndjsonRows(file, all, given);
  else yield* csvRows(file, start, all, given);
}

function rejectedAt(ts: number): SourceRecord {
  return { kind: "trade", ts, price: 0, amount: 0, side: null, id: null };
}

class Intake {
  readonly sorter = new Sorter();
  readonly labels = new Labels();
  firstTs = Number.POSITIVE_INFINITY;
  lastTs = Number.NEGATIVE_INFINITY;
  private arrivals = 0;

  private entryOf(file: string, { symbol, record }: RoutedRecord): Entry {
    if (record.ts < this.firstTs) this.firstTs = record.ts;
    if (record.ts > this.lastTs) this.lastTs = record.ts;
    return { label: this.labels.placeOf(file, symbol, record), arrival: this.arrivals++, record };
  }

  async take(file: string, options: RecordingOptions): Promise<void> {
    const shown: BadRow[] = [];
    let badCount = 0;
    let strangeSide: string | undefined;
    let previous: RoutedRecord | undefined;
    /** Bad rows wait for a good one, to borrow the time or the symbol that they lack. */
    const waiting: BadRow[] = [];
    for await (const rows of rowsOf(file, options)) {
      const entries: Entry[] = [];
      for (const row of rows) {
        if ("record" in row) {
          previous = row;
          if (row.strangeSide) strangeSide ??= row.strangeSide;
          entries.push(this.entryOf(file, row));
        } else {
          if (badCount++ < BAD_ROWS_SHOWN) shown.push(row);
          if (row.isTrade) waiting.push(row);
        }
        if (!previous || waiting.length === 0) continue;
        for (const { ts, symbol } of waiting.splice(0))
          entries.push(
            this.entryOf(file, { symbol: symbol ?? previous.symbol, record: rejectedAt(ts ?? previous.record.ts) }),
          );
      }
      if (!previous && badCount >= HOPELESS_ROWS) break;
      await this.sorter.add(entries);
    }
    const [first] = shown;
    if (!previous)
      throw unreadable(
        file,
        first
          ? `No row is a trade. On line ${first.line}, ${first.cause}. Check its columns.`
          : "It has a header and no rows. Give a file with trades.",
      );
    for (const { line, cause } of shown) options.warn(`${file}: line ${line} is left out: ${cause}.`);
    if (strangeSide)
      options.warn(`${file}: the side ${quote(strangeSide)} is not buy or sell, so such trades count as neither.`);
    if (badCount > shown.length) options.warn(`${file}: ${badCount} lines are left out in all.`);
  }
}

/** Reads CSV, NDJSON and JSON files of trades, in any order, into one sequence. Nothing is given until all are read. */
export async function readRecording(files: readonly string[], options: RecordingOptions): Promise<Recording> {
  const intake = new Intake();
  const { sorter } = intake;
  try {
    for (const file of files) await intake.take(file, options);
    const symbols = intake.labels.resolve(options.symbols, options.warn);
    async function* batches(): AsyncGenerator<RoutedRecord[]> {
      for await (const entries of sorter.sorted()) {
        const batch: RoutedRecord[] = [];
        for (const { label, record } of entries) {
          const symbol = symbols[label];
          if (symbol !== undefined) batch.push({ symbol, record });
        }
        yield batch;
      }
    }
    return { firstTs: intake.firstTs, lastTs: intake.lastTs, batches: batches(), close: () => sorter.close() };
  } catch (error) {
    await sorter.close();
    throw error;
  }
}
