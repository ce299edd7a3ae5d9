import type { Row } from "./rows.ts";

export interface Cells {
  readonly line: number;
  readonly cells: readonly string[];
}

/** A row of cells, or a line that its format has read or refused by itself. */
export type Line = Cells | { readonly line: number; readonly row: Row };

/** Rows of text, whatever the format that they came in. */
export interface Table {
  /** What was found out about the format, for the user. */
  readonly traits: readonly string[];
  /** Null where the columns have no names. */
  readonly header: readonly string[] | null;
  /** Whether `1.234` may be over a thousand, as in a file from a spreadsheet that separates by semicolons. */
  readonly mayGroupByPoint: boolean;
  readonly lines: AsyncIterable<readonly Line[]>;
}

/** What a table is meant to hold, for the words of a refusal. */
export interface Subject {
  /** Such as "trades or candles". */
  readonly name: string;
  /** Why a header will not do, and the remedy. */
  lackOf(header: readonly string[] | null): string;
}

export function hasCells(line: Line): line is Cells {
  return "cells" in line;
}
