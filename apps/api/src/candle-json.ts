import type { CandleAnswer } from "@tickweave/history";
import { type Candle, type Interval, isoTime, windowEnd } from "@tickweave/spec";
import { LRUCache } from "lru-cache";

const MAX_PAGE_BYTES = 16 * 1024 * 1024;

type Row = CandleAnswer["rows"][number];

function jsonOf({ ts, open, high, low, close, volume, filled }: Row, closed: boolean): string {
  return JSON.stringify({ ts: isoTime(ts), open, high, low, close, volume, closed, filled });
}

/** Writes pages of candles. A cached chunk gives the same objects to each request, so their JSON is made once. */
export class CandleJson {
  private readonly closedRows = new WeakMap<Candle, string>();
  /** By first row. A page is given again only for the very same objects, so it cannot be stale or another tenant's. */
  private readonly pages = new LRUCache<Candle, { rows: readonly Row[]; rest: string; bytes: Buffer<ArrayBuffer> }>({
    // The rows that a page keeps alive take about twice its bytes.
    maxSize: MAX_PAGE_BYTES,
    sizeCalculation: ({ bytes }) => 3 * bytes.length,
  });

  rows({ rows, closedUntil }: CandleAnswer, interval: Interval): string[] {
    return rows.map((row) => {
      if (windowEnd(interval, row.ts) > closedUntil) return jsonOf(row, false);
      const known = this.closedRows.get(row);
      const json = known ?? jsonOf(row, true);
      if (!known) this.closedRows.set(row, json);
      return json;
    });
  }

  /** `others` are the page's fields beside `candles`. */
  page(answer: CandleAnswer, interval: Interval, others: object): Buffer<ArrayBuffer> {
    const { rows, closedUntil } = answer;
    const rest = JSON.stringify(others).slice(1);
    const first = windowEnd(interval, rows.at(-1)?.ts ?? 0) <= closedUntil ? rows[0] : undefined;
    const known = first && this.pages.get(first);
    if (known?.rest === rest && known.rows.length === rows.length && known.rows.every((row, at) => row === rows[at]))
      return known.bytes;
    const bytes = Buffer.from(`{"candles":[${this.rows(answer, interval).join()}],${rest}`);
    if (first) this.pages.set(first, { rows, rest, bytes });
    return bytes;
  }
}
