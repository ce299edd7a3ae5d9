import { quote } from "@tickweave/spec";
import type { Columns } from "./columns.ts";
import { type DecimalMark, isTwoWays, markOf } from "./numbers.ts";
import type { SampledTable } from "./sample.ts";
import { hasCells, type Line } from "./table.ts";
import { type DateOrder, orderOf, timeCell } from "./times.ts";
import { unreadable } from "./unreadable.ts";

/** How one file writes its numbers and dates. `dateOrder` is null where no date needs one. */
export interface Spelling {
  readonly decimal: DecimalMark;
  readonly dateOrder: DateOrder | null;
}

export function askForDateOrder(cell: string, line: number): string {
  return `${quote(cell)} on line ${line} may have the day or the month first. Say which with --date-order dmy or --date-order mdy.`;
}

/** Reads on until the rows show how numbers and dates are spelt. Gives the message to stop with where they never do. */
async function spellingIn(
  batches: AsyncIterable<readonly Line[]> | (readonly Line[])[],
  columns: Columns,
  mayGroupByPoint: boolean,
  given: Partial<Spelling>,
): Promise<Spelling | string> {
  const { price, amount, open, high, low, close, volumes } = columns;
  const figures = [...new Set([price, amount, open, high, low, close, ...volumes])].filter((index) => index >= 0);
  let decimal: DecimalMark | null = given.decimal ?? null;
  let dateOrder: DateOrder | null = given.dateOrder ?? null;
  let numberDoubt: string | undefined;
  let dateDoubt: string | undefined;
  for await (const batch of batches) {
    for (const { line, cells } of batch.filter(hasCells)) {
      for (const index of decimal ? [] : figures) {
        const cell = cells[index] ?? "";
        decimal ??= markOf(cell);
        if (isTwoWays(cell) && (cell.includes(",") || mayGroupByPoint))
          numberDoubt ??= `${quote(cell)} on line ${line} may have a decimal mark or a thousands mark. Say which with --decimal point or --decimal comma.`;
      }
      const order = orderOf(timeCell(cells, columns));
      if (order !== "either") dateOrder ??= order;
      else dateDoubt ??= askForDateOrder(timeCell(cells, columns), line);
    }
    if ((decimal || !numberDoubt) && (dateOrder || !dateDoubt) && (numberDoubt || dateDoubt)) break;
  }
  return (!decimal && numberDoubt) || (!dateOrder && dateDoubt) || { decimal: decimal ?? ".", dateOrder };
}

/** From the sample, or from the whole table where the sample leaves it in doubt. */
export async function spellingOf(
  file: string,
  { sample, again, mayGroupByPoint }: SampledTable,
  columns: Columns,
  given: Partial<Spelling>,
): Promise<Spelling> {
  let spelling = await spellingIn([sample], columns, mayGroupByPoint, given);
  if (typeof spelling === "string" && again)
    spelling = await spellingIn((await again()).lines, columns, mayGroupByPoint, given);
  if (typeof spelling === "string") throw unreadable(file, spelling);
  return spelling;
}
