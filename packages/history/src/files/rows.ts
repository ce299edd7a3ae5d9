import { quote, type RoutedRecord, tradeId } from "@tickweave/spec";
import type { Columns } from "./columns.ts";
import { type DecimalMark, readNumber } from "./numbers.ts";
import { unreadable } from "./text.ts";
import { type DateOrder, damageOf, readTime } from "./times.ts";

/** How one file writes its numbers and dates. */
export interface Spelling {
  readonly decimal: DecimalMark;
  readonly dateOrder: DateOrder;
}

/** A row that gave no record. One that is no attempt at a trade, such as a footer, is not counted as rejected. */
export interface BadRow {
  readonly line: number;
  readonly cause: string;
  readonly isTrade: boolean;
  readonly ts: number | null;
  readonly symbol: string | null;
}

/** A record with its symbol as the file spells it. `strangeSide` is a side that was given and not understood. */
export type Row = (RoutedRecord & { readonly strangeSide?: string }) | BadRow;

const SIDES = new Map<string, "buy" | "sell">([
  ["buy", "buy"],
  ["b", "buy"],
  ["sell", "sell"],
  ["s", "sell"],
]);
const SIDES_IF_MAKER = new Map<string, "buy" | "sell">([
  ["true", "sell"],
  ["1", "sell"],
  ["false", "buy"],
  ["0", "buy"],
]);

export function timeCell(cells: readonly string[], { time, date }: Columns): string {
  const cell = cells[time] ?? "";
  return date >= 0 && /^\d\d?:/.test(cell) ? `${cells[date]} ${cell}` : cell;
}

/** An id that a spreadsheet has rounded would make different trades look like repeats, so it is left out. */
function idOf(cell: string): string | null {
  if (/^\d*$/.test(cell)) return cell;
  if (/^(\d[.,]\d+e\+?\d+|n\/?a|nan|null|none|-)$/i.test(cell)) return null;
  return /^[\d,. ]+$/.test(cell) ? cell.replace(/[.,]0{1,2}$|\D/g, "") : cell;
}

export function readRow(
  file: string,
  line: number,
  cells: readonly string[],
  columns: Columns,
  { decimal, dateOrder }: Spelling,
): Row {
  const at = (index: number): string => (index < 0 ? "" : (cells[index] ?? ""));
  const time = timeCell(cells, columns);
  const damage = damageOf(time);
  if (damage) throw unreadable(file, `The time ${quote(time)} on line ${line} ${damage}.`);
  const ts = readTime(time, dateOrder, columns.zone);
  const price = readNumber(at(columns.price), decimal);
  const amount = readNumber(at(columns.amount), decimal);
  const symbol = at(columns.symbol) || null;
  if (ts !== null && price > 0 && amount > 0) {
    const side =
      SIDES.get(at(columns.side).toLowerCase()) ?? SIDES_IF_MAKER.get(at(columns.buyerIsMaker).toLowerCase()) ?? null;
    const record = { kind: "trade", ts, price, amount, side, id: tradeId(idOf(at(columns.id))) } as const;
    const strangeSide = side === null && (at(columns.side) || at(columns.buyerIsMaker));
    return strangeSide ? { symbol, record, strangeSide } : { symbol, record };
  }
  const part = price > 0 ? "amount" : "price";
  const cause =
    ts === null ? `${quote(time)} is not a time` : `the ${part} ${quote(at(columns[part]))} is not a number above zero`;
  return { line, cause, ts, symbol, isTrade: ts !== null || (price > 0 && /\d/.test(time)) };
}
