import { formatInterval, type Interval, quote } from "@tickweave/spec";
import { type Columns, columnsOf, lackOf } from "./columns.ts";
import { type Grid, gapsOf, gridOf, stepAmong } from "./grid.ts";
import { impliedHeaders } from "./headerless.ts";
import { baseVolumeOf, fittingHeader, holdsCandles } from "./layout.ts";
import { candleRow, type Row, tradeRow } from "./rows.ts";
import type { SampledTable } from "./sample.ts";
import { type Spelling, spellingOf } from "./spelling.ts";
import { type Cells, hasCells, type Line } from "./table.ts";
import { TimeReader } from "./time-reader.ts";
import { timeCell } from "./times.ts";
import { unreadable } from "./unreadable.ts";
import type { Zone } from "./zone.ts";

export interface Hints extends Partial<Spelling> {
  /** For times that name none. */
  readonly zone?: Zone;
  /** The candles' interval, where a file has too few to show it. */
  readonly interval?: Interval;
  readonly volumeColumn?: number;
}

export interface Survey {
  /** Null for trades. */
  readonly grid: Grid | null;
  /** What was found out, for the user. */
  readonly traits: readonly string[];
  rowOf(line: Line): Row;
}

const EPOCH_UNITS = [
  [11, "seconds"],
  [14, "milliseconds"],
  [17, "microseconds"],
  [19, "nanoseconds"],
] as const;

function timeTraits(
  cell: string,
  times: readonly number[],
  { dateOrder }: Spelling,
  zone: string | undefined,
): string[] {
  const digits = /^(\d{9,})(\.\d+)?$/.exec(cell)?.[1]?.length;
  const unit = digits && EPOCH_UNITS.find(([most]) => digits <= most)?.[1];
  return [
    unit ? `epoch ${unit}` : `times like ${quote(cell)}, in ${zone ?? "UTC"} unless they say otherwise`,
    dateOrder ? `${dateOrder === "dmy" ? "day" : "month"} first` : [],
    (times[0] ?? 0) > (times.at(-1) ?? 0) ? "newest first" : [],
  ].flat();
}

function columnTraits(header: readonly string[], parts: Record<string, number | undefined>): string {
  const named = Object.entries(parts).map(([part, index = -1]) =>
    index < 0 ? `no ${part}` : `${part} ${quote(header[index] ?? "")}`,
  );
  return named.join(", ");
}

/** Works out from a table's first rows what it holds. */
export async function survey(file: string, table: SampledTable, hints: Hints): Promise<Survey> {
  const sample = table.sample.filter(hasCells);
  const headers = table.header ? [[...table.header]] : impliedHeaders(sample[0]?.cells ?? []);
  const first = columnsOf(headers[0] ?? []);
  // pandas leaves the name of its index out, or puts it on a later line.
  const timed = (columns: Columns): Columns =>
    columns.time < 0 && columns.open > 0 ? { ...columns, time: 0 } : columns;
  if (timed(first).time < 0 || Math.max(first.price, first.close) < 0) throw unreadable(file, lackOf(table.header));
  const spelling = await spellingOf(file, table, timed(first), hints);
  const { decimal, dateOrder } = spelling;
  const header = table.header ?? fittingHeader(headers, sample, decimal);
  if (!header) throw unreadable(file, lackOf(null));

  const named = timed(columnsOf(header));
  const timesOf = (isEachNew: boolean): TimeReader => new TimeReader(file, named, dateOrder, hints.zone, isEachNew);
  const sampler = timesOf(true);
  const own = sample.filter(({ cells }) => cells[named.symbol] === sample[0]?.cells[named.symbol]);
  const times = own.flatMap((row) => sampler.read(row) ?? []);
  const gaps = gapsOf(times);
  const traits = [
    ...(table.header ? [] : [`no header, read as ${header.join(",")}`]),
    ...timeTraits(
      timeCell(sample.at(-1)?.cells ?? [], named),
      times,
      spelling,
      named.zone?.replace(/^Z$/, "UTC") ?? hints.zone?.name,
    ),
    ...(decimal === "," ? ["decimal commas"] : []),
  ];
  const rowsBy = (isEachNew: boolean, read: (row: Cells, ts: number | null) => Row): Survey["rowOf"] => {
    const reader = timesOf(isEachNew);
    return (line) => (hasCells(line) ? unlessShifted(read(line, reader.read(line)), line, header.length) : line.row);
  };

  if (!holdsCandles(named, own, times, gaps)) {
    if (named.price < 0 || named.amount < 0) throw unreadable(file, lackOf(header));
    const parts = columnTraits(header, { time: named.time, price: named.price, amount: named.amount });
    return {
      grid: null,
      traits: ["trades", ...traits, parts],
      rowOf: rowsBy(false, (row, ts) => tradeRow(row, ts, named, decimal)),
    };
  }
  const step = times.length === 0 ? { ms: 1 } : stepAmong(gaps, hints.interval);
  if (!step) throw unreadable(file, "It has one candle, which does not show its interval. Give it with --interval.");
  const priced = { ...named, close: named.close < 0 ? named.price : named.close };
  const columns = { ...priced, volumes: [hints.volumeColumn ?? baseVolumeOf(priced, sample, decimal)] };
  const grid = gridOf(step, times, named.isTimedAtClose);
  const parts = columnTraits(header, { time: columns.time, close: columns.close, volume: columns.volumes[0] });
  const timing = grid.startOf(times[0] ?? 0) === (times[0] ?? 0) ? "start" : "end";
  return {
    grid,
    traits: [`candles of ${formatInterval(step)}, each timed at its ${timing}`, ...traits, parts],
    rowOf: rowsBy(true, (row, ts) => candleRow(row, ts, columns, decimal, grid)),
  };
}

/** A stray separator, as in an unquoted 1,234.5, moves every cell after it. */
function unlessShifted(row: Row, { line, cells }: Cells, width: number): Row {
  if (cells.length <= width || !("record" in row) || cells.slice(width).every((cell) => cell === "")) return row;
  const cause = `it has ${cells.length} cells under a header of ${width}`;
  return { line, cause, isAttempt: true, ts: row.record.ts, symbol: row.symbol };
}
