import { type Contents, magicOf } from "./contents.ts";
import { csvTable } from "./csv.ts";
import { jsonTable } from "./json.ts";
import { peekAtRows, peekAtStart } from "./peek.ts";
import { hasCells, type Line, type Subject, type Table } from "./table.ts";
import { decode, encodingOf } from "./text.ts";
import { unreadable } from "./unreadable.ts";

/** A table whose first rows have been read ahead. Its `lines` still begin with them. */
export interface SampledTable extends Table {
  readonly sample: readonly Line[];
  /** Reads the table anew. Null where the sample is all of it. */
  readonly again: (() => Promise<Table>) | null;
}

async function tableOf(contents: Contents, subject: Subject): Promise<Table> {
  if (magicOf(contents) === "PAR1") return (await import("./parquet.ts")).parquetTable(contents);
  const { head, all } = await peekAtStart(decode(contents));
  const start = head.join("");
  if (start.trim() === "") throw unreadable(contents.name, `It is empty. Give a file with ${subject.name}.`);
  const table = (await jsonTable(contents.name, start, all)) ?? csvTable(contents.name, start, all, subject);
  return { ...table, traits: [...table.traits, encodingOf(contents.head).toUpperCase()] };
}

function sizeOf(line: Line): number {
  return hasCells(line) ? line.cells.reduce((sum, cell) => sum + cell.length + 1, 0) : 0;
}

/** The table in a file of any format. It has at least one row. */
export async function sampledTableOf(contents: Contents, subject: Subject): Promise<SampledTable> {
  const table = await tableOf(contents, subject);
  const { head, isWhole, all } = await peekAtRows(table.lines, sizeOf);
  const sample = head.flat();
  if (sample.length === 0) throw unreadable(contents.name, `It has no rows. Give a file with ${subject.name}.`);
  const again = async (): Promise<Table> => tableOf(await contents.again(), subject);
  return { ...table, lines: all, sample, again: isWhole ? null : again };
}
