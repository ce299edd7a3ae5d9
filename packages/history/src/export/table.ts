import { Problem } from "@tickweave/spec";
import { openScratch } from "../scratch.ts";
import { csvLine } from "./csv.ts";
import type { ColumnType } from "./parquet.ts";

export type ExportFormat = "csv" | "ndjson" | "parquet";
type FlatRow = Record<string, unknown>;

const MAX_COLUMNS = 2000;
const CHARS_IN_A_WRITE = 65_536;
const TIMES = ["ts", "window_start", "window_end"];
/** These hold users' own data, in no fixed shape. */
const KEPT_WHOLE = ["raw_data"];

/** Nested figures get dotted names, as in `indicators.macd.signal`. Lists become JSON text. */
function flatten(row: object, prefix = "", flat: FlatRow = {}): FlatRow {
  for (const [name, value] of Object.entries(row)) {
    if (typeof value !== "object" || value === null) flat[prefix + name] = value;
    else if (Array.isArray(value) || KEPT_WHOLE.includes(prefix + name)) flat[prefix + name] = JSON.stringify(value);
    else flatten(value, `${prefix}${name}.`, flat);
  }
  return flat;
}

function typeOf(name: string, value: unknown): ColumnType | null {
  if (value === null) return null;
  return typeof value === "number"
    ? "DOUBLE"
    : typeof value === "boolean"
      ? "BOOLEAN"
      : TIMES.includes(name)
        ? "TIMESTAMP"
        : "STRING";
}

async function* csvOf(rows: AsyncIterable<FlatRow>, names: readonly string[]): AsyncGenerator<string> {
  let text = names.length > 0 ? csvLine(names) : "";
  for await (const row of rows) {
    text += csvLine(names.map((name) => row[name]));
    if (text.length < CHARS_IN_A_WRITE) continue;
    yield text;
    text = "";
  }
  yield text;
}

/** Writes pages of rows. A table's columns are known only after the last row, so those wait in a scratch file. */
export async function writeTable(
  pages: AsyncIterable<readonly object[]>,
  format: ExportFormat,
  write: (chunk: string | Uint8Array) => Promise<unknown>,
): Promise<void> {
  const linesOf = (rows: readonly object[]): string => rows.map((row) => `${JSON.stringify(row)}\n`).join("");
  if (format === "ndjson") {
    for await (const rows of pages) await write(linesOf(rows));
    return;
  }
  const scratch = await openScratch();
  try {
    const types = new Map<string, ColumnType | null>();
    for await (const page of pages) {
      const rows = page.map((row) => flatten(row));
      for (const row of rows) for (const name in row) types.set(name, types.get(name) ?? typeOf(name, row[name]));
      if (types.size > MAX_COLUMNS)
        throw new Problem("too_large", `The rows have over ${MAX_COLUMNS} fields. Export them as NDJSON.`);
      await scratch.appendFile(linesOf(rows));
    }
    // An indicator of several values is one null until it is warm.
    const names = [...types.keys()];
    const columns = [...types]
      .filter(([name, type]) => type !== null || !names.some((other) => other.startsWith(`${name}.`)))
      .map(([name, type]) => ({ name, type: type ?? "DOUBLE" }));
    async function* rows(): AsyncGenerator<FlatRow> {
      for await (const line of scratch.readLines({ start: 0, autoClose: false })) yield JSON.parse(line);
    }
    if (format === "parquet") await (await import("./parquet.ts")).writeParquet(rows(), columns, write);
    else
      for await (const text of csvOf(
        rows(),
        columns.map(({ name }) => name),
      ))
        await write(text);
  } finally {
    await scratch.close();
  }
}
