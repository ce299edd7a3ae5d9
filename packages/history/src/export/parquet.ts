import { ByteWriter, parquetWriteRows } from "hyparquet-writer";

export type ColumnType = "DOUBLE" | "BOOLEAN" | "STRING" | "TIMESTAMP";

interface Column {
  readonly name: string;
  readonly type: ColumnType;
}

const ROWS_IN_A_GROUP = 20_000;

/** Passes each row group on as it is made. */
class Spout extends ByteWriter {
  constructor(private readonly write: (chunk: Uint8Array) => Promise<unknown>) {
    super();
  }

  async flush(): Promise<void> {
    const chunk = this.getBytes().slice();
    this.index = 0;
    await this.write(chunk);
  }
}

export async function writeParquet(
  flat: AsyncIterable<Record<string, unknown>>,
  given: readonly Column[],
  write: (chunk: Uint8Array) => Promise<unknown>,
): Promise<void> {
  const columns: readonly Column[] = given.length > 0 ? given : [{ name: "ts", type: "TIMESTAMP" }];
  const times = columns.filter(({ type }) => type === "TIMESTAMP");
  async function* rows(): AsyncGenerator<Record<string, unknown>> {
    for await (const row of flat) {
      for (const { name } of times) row[name] = new Date(String(row[name]));
      yield row;
    }
  }
  const writer = new Spout(write);
  await parquetWriteRows({ writer, rows: rows(), columns: [...columns], rowGroupSize: ROWS_IN_A_GROUP });
  await writer.flush();
}
