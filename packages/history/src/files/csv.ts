import { pipeline, Readable } from "node:stream";
import { quote } from "@tickweave/spec";
import { CsvError, parse } from "csv-parse";
import { parse as parseWhole } from "csv-parse/sync";
import { type Columns, columnsOf, impliedHeader, isCandleHeader } from "./columns.ts";
import { type DecimalMark, isTwoWays, markOf } from "./numbers.ts";
import { type Row, readRow, type Spelling, timeCell } from "./rows.ts";
import { peek, textOf, unreadable } from "./text.ts";
import { type DateOrder, orderOf } from "./times.ts";

const DELIMITERS = ["\t", ";", "|", ","];
const MAX_TITLE_LINES = 50;
const ROWS_IN_A_BATCH = 2000;
const LENIENT = {
  relax_column_count: true,
  relax_quotes: true,
  record_delimiter: ["\r\n", "\n", "\r"],
  max_record_size: 65_536,
};

interface Layout {
  readonly delimiter: string;
  readonly header: readonly string[];
  readonly columns: Columns;
  /** The first line with data. */
  readonly firstLine: number;
}

type Line = { readonly line: number; readonly cells: string[] };

/** Spreadsheets mark text by a leading apostrophe, or as `="text"`. Other programs pad it, or write it in full width. */
function clean(cell: string): string {
  if (/^[\w.:-]*$/.test(cell)) return cell;
  return cell
    .normalize("NFKC")
    .replaceAll("\0", "")
    .trim()
    .replace(/^'|^=?"(.*)"$/, "$1")
    .trim();
}

function split(line: string, delimiter: string): string[] {
  try {
    return parseWhole(line, { ...LENIENT, delimiter })[0]?.map(clean) ?? [];
  } catch {
    return [];
  }
}

function layoutOf(file: string, head: string): Layout {
  const lines = head.split(/\r\n|\r|\n/, MAX_TITLE_LINES);
  let nearest: { header: string[]; lacking: string[] } | undefined;
  for (const [index, line] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const cells = split(line, delimiter);
      if (isCandleHeader(cells))
        throw unreadable(file, "It holds candles. Give a file of trades, with a time, a price and an amount.");
      // A header with names that are not known must not be passed over as a title: its columns may be in any order.
      const isUnderHeader = split(lines[index - 1] ?? "", delimiter).filter((cell) => /\p{L}/u.test(cell)).length >= 3;
      const implied =
        isUnderHeader || nearest?.lacking.length === 1
          ? null
          : impliedHeader(cells.at(-1) === "" ? cells.slice(0, -1) : cells);
      const columns = columnsOf(implied ?? cells);
      if (!Array.isArray(columns))
        return { delimiter, header: implied ?? cells, columns, firstLine: index + (implied ? 1 : 2) };
      if (columns.length < (nearest?.lacking.length ?? 3)) nearest = { header: cells, lacking: columns };
    }
    // Past the first row of numbers there is no header to find.
    if (/^["\d][^a-z]*$/i.test(line) && line.length > 12 && /\d[,;\t|"]+\d/.test(line)) break;
  }
  const cause = nearest
    ? `Its header ${quote(nearest.header.join(","))} has no column for the ${nearest.lacking.join(" or the ")}.`
    : "It has no header that names its columns.";
  throw unreadable(file, `${cause} Give it one like timestamp,price,amount,side.`);
}

async function* linesOf(
  file: string,
  text: AsyncIterable<string>,
  { delimiter, firstLine, header, columns }: Layout,
): AsyncGenerator<Line[]> {
  // A failure reaches the reader of the last stream.
  const records: AsyncIterable<string[]> = pipeline(
    Readable.from(text),
    parse({ ...LENIENT, delimiter, from_line: firstLine }),
    () => {},
  );
  let batch: Line[] = [];
  let line = firstLine - 1;
  try {
    for await (const record of records) {
      line += 1;
      const cells = record.map(clean);
      const isData =
        cells[columns.price] !== header[columns.price] &&
        !cells[0]?.startsWith("#") &&
        cells.some((cell) => cell !== "" && cell !== "\x1a");
      if (isData && batch.push({ line, cells }) === ROWS_IN_A_BATCH) {
        yield batch;
        batch = [];
      }
    }
  } catch (error) {
    throw error instanceof CsvError
      ? unreadable(
          file,
          `It is not valid CSV after line ${line}: ${error.message.slice(0, 120)}. Look for a stray quote.`,
        )
      : error;
  }
  yield batch;
}

/** Reads on until the rows show how numbers and dates are spelt. Gives the message to stop with where they never do. */
async function spellingOf(
  batches: AsyncIterable<Line[]> | Line[][],
  { columns, delimiter }: Layout,
  given: Partial<Spelling>,
): Promise<Spelling | string> {
  let decimal: DecimalMark | null = given.decimal ?? null;
  let dateOrder: DateOrder | null = given.dateOrder ?? null;
  let numberDoubt: string | undefined;
  let dateDoubt: string | undefined;
  for await (const batch of batches) {
    for (const { line, cells } of batch) {
      for (const cell of [cells[columns.price] ?? "", cells[columns.amount] ?? ""]) {
        decimal ??= markOf(cell);
        const isInDoubt = isTwoWays(cell) && (cell.includes(",") || delimiter === ";");
        if (isInDoubt)
          numberDoubt ??= `${quote(cell)} on line ${line} may have a decimal mark or a thousands mark. Say which with --decimal point or --decimal comma.`;
      }
      const order = orderOf(timeCell(cells, columns));
      if (order !== "either") dateOrder ??= order;
      else
        dateDoubt ??= `${quote(timeCell(cells, columns))} on line ${line} may have the day or the month first. Say which with --date-order dmy or --date-order mdy.`;
    }
    if ((decimal || !numberDoubt) && (dateOrder || !dateDoubt) && (numberDoubt || dateDoubt)) break;
  }
  return (
    (!decimal && numberDoubt) || (!dateOrder && dateDoubt) || { decimal: decimal ?? ".", dateOrder: dateOrder ?? "dmy" }
  );
}

/** `head` is how `text` begins. */
export async function* csvRows(
  file: string,
  head: string,
  text: AsyncIterable<string>,
  given: Partial<Spelling>,
): AsyncGenerator<Row[]> {
  const layout = layoutOf(file, head);
  const { head: sample, all } = await peek(linesOf(file, text, layout), (batches) => batches.length === 2);
  let spelling = await spellingOf(sample, layout, given);
  if (typeof spelling === "string" && sample.length === 2)
    spelling = await spellingOf(linesOf(file, textOf(file), layout), layout, given);
  if (typeof spelling === "string") throw unreadable(file, spelling);
  const { header, columns } = layout;
  for await (const batch of all) {
    yield batch.map(({ line, cells }): Row => {
      const row = readRow(file, line, cells, columns, spelling);
      const isShifted = cells.length > header.length && cells.slice(header.length).some((cell) => cell !== "");
      if (!isShifted || !("record" in row)) return row;
      return {
        line,
        cause: `it has ${cells.length} cells under a header of ${header.length}`,
        isTrade: true,
        ts: row.record.ts,
        symbol: row.symbol,
      };
    });
  }
}
