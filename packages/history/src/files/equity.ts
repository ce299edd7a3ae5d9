import { quote } from "@tickweave/spec";
import { columnsOf } from "./columns.ts";
import { contentsOf } from "./contents.ts";
import { readNumber } from "./numbers.ts";
import { type FileOptions, tableOf } from "./reader.ts";
import { spellingOf } from "./spelling.ts";
import { type Cells, hasCells } from "./table.ts";
import { TimeReader } from "./time-reader.ts";
import { unreadable } from "./unreadable.ts";

const MAX_ROWS = 2_000_000;

/** An account's value over time, oldest first, from a table with a time and an equity. Of two at one time, the later counts. */
export async function readEquity(file: string, options: FileOptions): Promise<{ times: number[]; equity: number[] }> {
  const values = new Map<number, number>();
  for await (const contents of contentsOf(file)) {
    const table = await tableOf(contents);
    const named = columnsOf(table.header ?? ["time", "equity"]);
    const column = named.equity < 0 ? named.close : named.equity;
    if (named.time < 0 || column < 0)
      throw unreadable(file, "It has no columns for the time and the equity. Give it a header like timestamp,equity.");
    const rows: Cells[] = [];
    for await (const lines of table.lines)
      if (rows.push(...lines.filter(hasCells)) > MAX_ROWS)
        throw unreadable(file, `It has over ${MAX_ROWS} rows. Keep one for each hour or day.`);
    if (!table.header && rows[0]?.cells.length !== 2)
      throw unreadable(file, "It has no header that names its columns. Give it one like timestamp,equity.");
    const spelling = await spellingOf([rows], { ...named, close: column }, table.mayGroupByPoint, options);
    if (typeof spelling === "string") throw unreadable(file, spelling);
    const times = new TimeReader(file, named, spelling.dateOrder, options.zone, true);
    const bad = rows.filter((row) => {
      const [ts, value] = [times.read(row), readNumber(row.cells[column] ?? "", spelling.decimal)];
      const isGood = ts !== null && Number.isFinite(value) && !row.cells.slice(table.header?.length ?? 2).some(Boolean);
      if (isGood) values.set(ts, value);
      return !isGood;
    });
    if (bad[0])
      options.warn(
        `${file}: ${bad.length} lines are left out for want of a time and a number, such as line ${bad[0].line}: ${quote(bad[0].cells.join())}.`,
      );
  }
  const times = [...values.keys()].sort((a, b) => a - b);
  const equity = times.map((ts) => values.get(ts) ?? 0);
  if (times.length < 2 || (equity[0] ?? 0) <= 0)
    throw unreadable(
      file,
      "A curve needs two rows with a time and an equity, and a start above zero. Check its columns.",
    );
  return { times, equity };
}
