import { z } from "zod";
import { knownExchange } from "./exchanges.ts";
import type { Candle } from "./history.ts";
import { didYouMean, quote } from "./suggest.ts";
import { notATimeframe, readTimeframe } from "./timeframe.ts";
import { isoTime } from "./timestamp.ts";

export type MarketType = "spot" | "swap" | "linear" | "inverse";

export interface VenueName {
  readonly exchange: string;
  readonly type?: MarketType;
}

const MYDP_VENUES = new Map<string, VenueName>([
  ["binance_futures_um", { exchange: "binance", type: "linear" }],
  ["binance_futures_cm", { exchange: "binance", type: "inverse" }],
  ["binance_spot", { exchange: "binance", type: "spot" }],
  ...["bingx", "coinex", "kucoin", "mexc"].flatMap((exchange): [string, VenueName][] => [
    [`${exchange}_spot`, { exchange, type: "spot" }],
    [`${exchange}_futures`, { exchange, type: "swap" }],
  ]),
]);

/** One of MyDP's names for an exchange, or ccxt's. */
export function readVenue(name: string): VenueName | null {
  const exchange = knownExchange(name);
  return MYDP_VENUES.get(name.toLowerCase()) ?? (exchange ? { exchange } : null);
}

export function notAVenue(name: string): string {
  const hint = didYouMean(name, MYDP_VENUES.keys()) || " Use a name like binance_spot, or a ccxt id.";
  return `${quote(name)} is not an exchange.${hint}`;
}

const name = z.string().min(1).max(80);

/** MyDP's `config.json`, with `channels` and `candles` added. */
export const collectSchema = z
  .array(
    z.strictObject({
      exchange: name.refine(readVenue, { error: ({ input }) => notAVenue(String(input)) }),
      symbols: z
        .array(
          z.strictObject({
            symbol: name,
            aliases: z.array(name).max(100).default([]),
            timeframes: z
              .array(z.coerce.string().refine(readTimeframe, { error: ({ input }) => notATimeframe(String(input)) }))
              .max(20)
              .default([]),
            channels: z.array(z.enum(["funding", "liquidations"])).default([]),
            candles: z.int().min(1).max(100_000).default(500),
          }),
        )
        .max(1000),
    }),
  )
  .max(200);
export type CollectList = z.output<typeof collectSchema>;

export const mydpCandleSchema = z.object({
  open_timestamp: z.int().describe("Epoch milliseconds."),
  open_datetime: z.string().describe("`YYYY-MM-DDTHH:MM:SS` in UTC."),
  open: z.number().nullable(),
  high: z.number().nullable(),
  low: z.number().nullable(),
  close: z.number(),
  volume: z.number().nullable(),
  simulated: z.literal(true).optional(),
});

export function mydpCandle(
  { ts, open, high, low, close, volume }: Candle,
  isSimulated: boolean,
): z.infer<typeof mydpCandleSchema> {
  const figures = { open, high, low, close, volume };
  return {
    open_timestamp: ts,
    open_datetime: isoTime(ts).slice(0, 19),
    ...figures,
    simulated: isSimulated || undefined,
  };
}
