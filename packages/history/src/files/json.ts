import { messageOf, normaliseSymbol, parseTimestamp, readPushedRecord } from "@tickweave/spec";
import { type Columns, columnsOf } from "./columns.ts";
import { type Row, readRow, type Spelling, timeCell } from "./rows.ts";
import { unreadable } from "./text.ts";
import { orderOf } from "./times.ts";

const MAX_LINE_CHARS = 1024 * 1024;
const MAX_ARRAY_CHARS = 256 * 1024 * 1024;

/** Reads objects that are pushed records, or that name a trade's parts as a CSV header would. */
class ObjectReader {
  private known: { names: string; columns: Columns | string[] } | null = null;

  constructor(
    private readonly file: string,
    private readonly given: Partial<Spelling>,
  ) {}

  read(value: unknown, line: number): Row {
    const bad = (cause: string, ts: number | null = null): Row => ({ line, cause, isTrade: true, ts, symbol: null });
    if (typeof value !== "object" || value === null || Array.isArray(value)) return bad("it is not a JSON object");
    if ("kind" in value && value.kind !== "trade") {
      if (!("ts" in value) || value.ts === null) return bad("it has no `ts`");
      const symbol = "symbol" in value ? normaliseSymbol(String(value.symbol)) : null;
      const read = readPushedRecord(value, [symbol ?? ""], Number.POSITIVE_INFINITY);
      return typeof read === "string" ? bad(read, parseTimestamp(String(value.ts))) : { symbol, record: read.record };
    }
    const header = Object.keys(value);
    const names = header.join();
    if (this.known?.names !== names) this.known = { names, columns: columnsOf(header) };
    const { columns } = this.known;
    if (Array.isArray(columns)) return bad(`it has no field for the ${columns.join(" or the ")}`);
    const cells = Object.values(value).map((cell) => (typeof cell === "object" ? "" : String(cell).trim()));
    const dateOrder = this.given.dateOrder ?? orderOf(timeCell(cells, columns)) ?? "dmy";
    if (dateOrder === "either")
      throw unreadable(
        this.file,
        `The date on line ${line} may have the day or the month first. Say which with --date-order dmy or --date-order mdy.`,
      );
    return readRow(this.file, line, cells, columns, { decimal: ".", dateOrder });
  }

  readLine(text: string, line: number): Row {
    let value: unknown;
    try {
      value = JSON.parse(text.endsWith(",") ? text.slice(0, -1) : text);
    } catch {
      return { line, cause: "it is not valid JSON", isTrade: text.trimStart().startsWith("{"), ts: null, symbol: null };
    }
    return this.read(value, line);
  }
}

export async function* ndjsonRows(
  file: string,
  text: AsyncIterable<string>,
  given: Partial<Spelling>,
): AsyncGenerator<Row[]> {
  const reader = new ObjectReader(file, given);
  let rest = "";
  let count = 0;
  const rowsOf = (lines: readonly string[]): Row[] =>
    lines.flatMap((line) => (++count && line.trim() === "" ? [] : reader.readLine(line, count)));
  for await (const chunk of text) {
    const lines = (rest + chunk).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop() ?? "";
    if (rest.length > MAX_LINE_CHARS)
      throw unreadable(file, `Line ${count + lines.length + 1} is over 1 MiB. Put one record on each line.`);
    yield rowsOf(lines);
  }
  yield rowsOf([rest]);
}

/** An array must be read whole. Its "lines" are its items. */
export async function* arrayRows(
  file: string,
  text: AsyncIterable<string>,
  given: Partial<Spelling>,
): AsyncGenerator<Row[]> {
  let whole = "";
  for await (const chunk of text) {
    whole += chunk;
    if (whole.length > MAX_ARRAY_CHARS)
      throw unreadable(file, "A JSON array may be up to 256 MiB. Save it as NDJSON, which has no limit.");
  }
  let items: unknown[];
  try {
    items = JSON.parse(whole);
  } catch (error) {
    throw unreadable(file, `It is not valid JSON: ${messageOf(error).slice(0, 160)}. Check that it is whole.`);
  }
  const reader = new ObjectReader(file, given);
  yield items.map((item, index) => reader.read(item, index + 1));
}
