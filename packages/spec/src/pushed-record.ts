import { z } from "zod";
import { describeIssues } from "./problem.ts";
import { MAX_LEAD_MS, MAX_QUANTITY, type SourceRecord, tradeId } from "./records.ts";
import { quote } from "./suggest.ts";
import { normaliseSymbol } from "./symbol.ts";
import { isSmallJson } from "./text.ts";
import { isoTime, parseTimestamp } from "./timestamp.ts";
import { explainIssue, issuesOf } from "./validate.ts";

const MAX_DATA_CHARS = 4096;
export const MAX_POST_CHARS = 10_000;
/** Thousands of items of a custom message may share one vast value, which is then measured only once. */
const oversized = new WeakSet<object>();

const quantity = z.number().positive().lt(MAX_QUANTITY);
const shared = {
  symbol: z.string().max(80).nullish().describe("Optional on a stream with one symbol, and for posts and custom data."),
  ts: z
    .union([z.string().max(40), z.number()])
    .nullish()
    .describe("ISO 8601, or an epoch number. Default: now."),
};
const id = z
  .union([z.string().max(128), z.number()])
  .nullish()
  .describe("A repeated id is counted once.");

export const pushedRecordSchema = z
  .discriminatedUnion("kind", [
    z.strictObject({
      kind: z.literal("trade"),
      ...shared,
      price: quantity,
      amount: quantity,
      side: z.enum(["buy", "sell"]).nullish(),
      id,
    }),
    z.strictObject({ kind: z.literal("quote"), ...shared, bid: quantity, ask: quantity }),
    z.strictObject({
      kind: z.literal("post"),
      ...shared,
      text: z.string().min(1).max(MAX_POST_CHARS),
      sentiment: z.number().min(-1).max(1).nullish(),
      id,
    }),
    z.strictObject({ kind: z.literal("custom"), ...shared, data: z.unknown() }),
  ])
  .meta({ id: "PushedRecord" });

export type PushedRecord = z.input<typeof pushedRecordSchema>;

/** A record and its symbol. One without a symbol counts for every symbol of the stream. */
export interface RoutedRecord {
  readonly symbol: string | null;
  readonly record: SourceRecord;
}

/** Reads one pushed record for a source that feeds `symbols`. Gives the reason as text when it is not valid. */
export function readPushedRecord(input: unknown, symbols: readonly string[], nowMs: number): RoutedRecord | string {
  const parsed = pushedRecordSchema.safeParse(input, { error: explainIssue });
  if (!parsed.success) return describeIssues(issuesOf(parsed.error).slice(0, 3));
  const given = parsed.data;

  const ts = given.ts === undefined || given.ts === null ? nowMs : parseTimestamp(given.ts);
  if (ts === null) return `ts: ${quote(String(given.ts))} is not a time. Use ISO 8601 or an epoch number.`;
  if (ts > nowMs + MAX_LEAD_MS) return `ts: ${isoTime(ts)} is over a minute in the future. Check the sender's clock.`;

  let symbol: string | null = null;
  if (typeof given.symbol === "string") {
    symbol = symbols.includes(given.symbol) ? given.symbol : normaliseSymbol(given.symbol);
    if (symbol === null || !symbols.includes(symbol)) {
      return `symbol: ${quote(given.symbol)} is not one of this stream's: ${symbols.slice(0, 5).join(", ")}.`;
    }
  } else if (symbols.length === 1) symbol = symbols[0] ?? null;
  else if (given.kind === "trade" || given.kind === "quote") return "symbol: Required, since the stream has several.";

  const record = toRecord(given, ts);
  return typeof record === "string" ? record : { symbol, record };
}

function isSmallData(data: unknown): boolean {
  if (typeof data === "string" && data.length > MAX_DATA_CHARS) return false;
  if (typeof data !== "object" || data === null) return isSmallJson(data, MAX_DATA_CHARS);
  if (!oversized.has(data) && isSmallJson(data, MAX_DATA_CHARS)) return true;
  oversized.add(data);
  return false;
}

function toRecord(given: z.output<typeof pushedRecordSchema>, ts: number): SourceRecord | string {
  switch (given.kind) {
    case "trade":
      return {
        kind: "trade",
        ts,
        price: given.price,
        amount: given.amount,
        side: given.side ?? null,
        id: tradeId(given.id),
      };
    case "quote":
      return { kind: "quote", ts, bid: given.bid, ask: given.ask };
    case "post":
      return {
        kind: "post",
        ts,
        id: given.id?.toString() ?? null,
        text: given.text,
        sentiment: given.sentiment ?? null,
      };
    case "custom":
      return isSmallData(given.data)
        ? { kind: "custom", ts, data: given.data ?? null }
        : `data: Keep it within ${MAX_DATA_CHARS} characters of JSON and 16 levels.`;
  }
}
