import type { SeriesName } from "@tickweave/spec";

export type LiveName = Pick<SeriesName, "exchange" | "symbol" | "interval">;

/** The channel of the bus on which a market's live candles go, each as the JSON that its sockets are sent. */
export function candleChannelOf({ exchange, symbol, interval }: LiveName): string {
  return `tw1:candles:${exchange} ${symbol} ${interval}`;
}

/** How often a broker says that it still wants a market, and a worker renews its hold on one. */
export const RENEW_MS = 4000;
