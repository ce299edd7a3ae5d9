import {
  type Candle,
  faultOfCandle,
  formatInterval,
  type Interval,
  Problem,
  problemAt,
  windowStart,
} from "@tickweave/spec";
import { parseJson, readBytes, readText, wrongBody } from "./body.ts";

export const MAX_CANDLES = 50_000;
const MAX_BYTES = 8 * 1024 * 1024;
const PACKED_ROW_BYTES = 48;

function refuse(index: number, message: string): never {
  throw problemAt("invalid_request", String(index), message);
}

function checkCount(count: number): void {
  if (count > MAX_CANDLES) throw new Problem("too_large", `Send at most ${MAX_CANDLES} candles in one request.`);
}

function isFigure(value: unknown): value is number | null {
  return value === null || typeof value === "number";
}

/** Checked by hand, since an import of millions would spend most of its time in a schema. */
function fromJson(body: unknown): Candle[] {
  if (!Array.isArray(body))
    throw wrongBody("invalid_request", "Send an array of [ts, open, high, low, close, volume].");
  checkCount(body.length);
  return body.map((row: unknown, index): Candle => {
    const [ts, open, high, low, close, volume]: unknown[] = Array.isArray(row) && row.length === 6 ? row : [];
    const hasClose = typeof ts === "number" && typeof close === "number";
    if (hasClose && isFigure(open) && isFigure(high) && isFigure(low) && isFigure(volume))
      return { ts, open, high, low, close, volume };
    return refuse(index, "Give [ts, open, high, low, close, volume] as numbers. All but ts and close may be null.");
  });
}

function fromPacked(bytes: Buffer): Candle[] {
  if (bytes.length % PACKED_ROW_BYTES !== 0)
    throw wrongBody(
      "invalid_request",
      "As application/octet-stream, a candle is six little-endian doubles. Send JSON as application/json.",
    );
  checkCount(bytes.length / PACKED_ROW_BYTES);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const figure = (at: number): number | null => {
    const value = view.getFloat64(at, true);
    return Number.isNaN(value) ? null : value;
  };
  const candles: Candle[] = [];
  for (let at = 0; at < bytes.length; at += PACKED_ROW_BYTES)
    candles.push({
      ts: view.getFloat64(at, true),
      open: figure(at + 8),
      high: figure(at + 16),
      low: figure(at + 24),
      close: view.getFloat64(at + 32, true),
      volume: figure(at + 40),
    });
  return candles;
}

/** The candles of an import, sent as JSON rows or packed as doubles. One that is wrong refuses them all. */
export async function readImport(request: Request, interval: Interval): Promise<Candle[]> {
  const candles =
    request.headers.get("content-type") === "application/octet-stream"
      ? fromPacked(await readBytes(request, MAX_BYTES))
      : fromJson(parseJson(await readText(request, MAX_BYTES)));
  let lastTs = -1;
  candles.forEach((candle, index) => {
    const { ts } = candle;
    const fault = faultOfCandle(candle);
    if (fault) refuse(index, `This is not a candle: ${fault}.`);
    if (!(ts > lastTs && ts < 1e14 && windowStart(interval, ts) === ts))
      refuse(index, `Give rising epoch milliseconds, each the start of a ${formatInterval(interval)} window in UTC.`);
    lastTs = ts;
  });
  return candles;
}
