import { formatInterval } from "@tickweave/spec";
import type { Grid } from "./grid.ts";
import { Labels } from "./labels.ts";
import { type FileOptions, readFileRecords } from "./reader.ts";
import type { GoodRow } from "./rows.ts";
import { Sorter } from "./sorter.ts";
import { unreadable } from "./unreadable.ts";

export interface Recording {
  readonly firstTs: number;
  readonly lastTs: number;
  /** Null for trades. */
  readonly grid: Grid | null;
  /** In time order. */
  readonly batches: AsyncIterable<GoodRow[]>;
  close(): Promise<void>;
}

function kindOf(grid: Grid | null): string {
  return grid ? `candles of ${formatInterval(grid.step)}` : "trades";
}

/** Reads files, in any order, into one sequence. Nothing is given until all are read. */
export async function readRecording(
  files: readonly string[],
  options: FileOptions & { readonly symbols: readonly string[] },
): Promise<Recording> {
  const [sorter, labels] = [new Sorter(), new Labels()];
  let [firstTs, lastTs, arrival] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0];
  let known: Grid | null | undefined;
  try {
    for (const path of files)
      for await (const { file, grid, rows } of readFileRecords(path, {
        ...options,
        interval: known?.step ?? options.interval,
      })) {
        if (known !== undefined && kindOf(known) !== kindOf(grid))
          throw unreadable(
            file,
            `It holds ${kindOf(grid)}, and the file before it ${kindOf(known)}. Give files of one kind.`,
          );
        known = grid;
        await sorter.add(
          rows.map(({ symbol, record }) => {
            if (record.ts < firstTs) firstTs = record.ts;
            if (record.ts > lastTs) lastTs = record.ts;
            return { label: labels.placeOf(file, symbol, record), arrival: arrival++, record };
          }),
        );
      }
    const symbols = labels.resolve(options.symbols, options.warn);
    async function* batches(): AsyncGenerator<GoodRow[]> {
      for await (const entries of sorter.sorted()) {
        const batch: GoodRow[] = [];
        for (const { label, record } of entries) {
          const symbol = symbols[label];
          if (symbol !== undefined) batch.push({ symbol, record });
        }
        yield batch;
      }
    }
    return { firstTs, lastTs, grid: known ?? null, batches: batches(), close: () => sorter.close() };
  } catch (error) {
    await sorter.close();
    throw error;
  }
}
