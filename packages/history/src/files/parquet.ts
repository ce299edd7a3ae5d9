import {
  type AsyncBuffer,
  asyncBufferFromFile,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { type Contents, wholeOf } from "./contents.ts";
import type { Line, Table } from "./table.ts";
import { failedToRead, unreadable } from "./unreadable.ts";

const ROWS_IN_A_BATCH = 2000;
/** A row group is decoded at once. */
const MAX_GROUP_ROWS = 20_000_000;

/** A time that the file does not place in UTC is left without a zone, for `--timezone` to give it one. */
function cellOf(value: unknown, isLocal: boolean): string {
  if (value instanceof Date) return isLocal ? value.toISOString().slice(0, -1) : String(value.getTime());
  return value === undefined || typeof value === "object" ? "" : String(value).trim();
}

async function bufferOf(contents: Contents): Promise<AsyncBuffer> {
  return contents.path ? asyncBufferFromFile(contents.path) : new Uint8Array(await wholeOf(contents)).buffer;
}

export async function parquetTable(contents: Contents): Promise<Table> {
  const fail = (error: unknown): never => {
    throw failedToRead(contents.name, error);
  };
  const file = await bufferOf(contents);
  const metadata = await parquetMetadataAsync(file).catch(fail);
  const elements = parquetSchema(metadata).children.flatMap(({ element, children }) =>
    children.length === 0 ? element : [],
  );
  const columns = elements.map(({ name }) => name);
  const areLocal = elements.map(({ logical_type: type, converted_type: older }) =>
    type?.type === "TIMESTAMP" ? !type.isAdjustedToUTC : older === "DATE",
  );
  async function* lines(): AsyncGenerator<Line[]> {
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      if (group.num_rows > MAX_GROUP_ROWS)
        throw unreadable(contents.name, `A row group has over ${MAX_GROUP_ROWS} rows. Write it with smaller ones.`);
      const rowEnd = rowStart + Number(group.num_rows);
      const rows = await parquetReadObjects({ file, metadata, compressors, columns, rowStart, rowEnd }).catch(fail);
      for (let from = 0; from < rows.length; from += ROWS_IN_A_BATCH)
        yield rows.slice(from, from + ROWS_IN_A_BATCH).map((row, index) => ({
          line: rowStart + from + index + 1,
          cells: columns.map((name, column) => cellOf(row[name], areLocal[column] === true)),
        }));
      rowStart = rowEnd;
    }
  }
  // pandas gives an index that has no name this one.
  const header = columns.map((name) => (name === "__index_level_0__" ? "day" : name));
  return { traits: ["Parquet"], header, mayGroupByPoint: false, lines: lines() };
}
