import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { gunzipSync } from "node:zlib";
import { needs } from "./needs.ts";

export function dataFile(name: string): string {
  return resolve(process.env.TICKWEAVE_TEST_DATA ?? "", name);
}

export function needsData(): boolean {
  return needs(existsSync(dataFile("trades")), "Set TICKWEAVE_TEST_DATA to the folder of recorded market data.");
}

export function readLines(name: string): string[] {
  const bytes = readFileSync(dataFile(name));
  return (name.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString().split(/\r?\n/).filter(Boolean);
}

export interface TapeTrade {
  readonly ts: number;
  readonly id: number;
  readonly side: "buy" | "sell";
  readonly price: number;
  readonly amount: number;
}

/** One real day of XRP/ETH on Binance. */
export function xrpTape(): TapeTrade[] {
  return readLines("trades/binance-XRP-ETH-2019-10-11.csv")
    .slice(1)
    .map((line) => {
      const [ts, id, side, price, amount] = line.split(",");
      return {
        ts: Number(ts),
        id: Number(id),
        side: side === "buy" ? "buy" : "sell",
        price: Number(price),
        amount: Number(amount),
      };
    });
}
