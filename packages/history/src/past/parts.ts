import type { HistoryOptions } from "../context.ts";
import type { Fetcher } from "./fetcher.ts";
import type { Shelf } from "./shelf.ts";

/** What the readers and collectors of one process share. */
export interface Parts extends HistoryOptions {
  readonly shelf: Shelf;
  readonly fetcher: Fetcher;
}
