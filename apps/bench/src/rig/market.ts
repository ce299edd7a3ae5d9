import { BinanceDouble, seededRandom } from "@tickweave/testkit";
import type { Rig } from "./rig.ts";

const STEP_MS = 5;

/** A Binance on loopback whose markets trade in turn, at a rate that can be changed. */
export class Market {
  readonly symbols: readonly string[];
  readonly binance: BinanceDouble;
  tradesPerSec = 0;
  sent = 0;

  private constructor(count: number) {
    this.symbols = Array.from({ length: count }, (_, index) => `COIN${index}/USDT`);
    this.binance = new BinanceDouble(this.symbols);
  }

  static async open(rig: Rig, count: number, tradesPerSec: number): Promise<Market> {
    const market = new Market(count);
    market.tradesPerSec = tradesPerSec;
    rig.own(await market.binance.start());
    const random = seededRandom(1);
    let [owed, lastMs] = [0, Date.now()];
    const timer = setInterval(() => {
      const ts = Date.now();
      for (owed += ((ts - lastMs) * market.tradesPerSec) / 1000; owed >= 1; owed--) {
        const [price, amount] = [6_000_000 + Math.floor(random() * 5000), 1 + Math.floor(random() * 9999)];
        market.binance.trade(`COIN${market.sent % count}USDT`, {
          id: ++market.sent,
          ts,
          side: random() < 0.5 ? "buy" : "sell",
          price: price / 100,
          amount: amount / 1e4,
        });
      }
      lastMs = ts;
    }, STEP_MS);
    rig.atEnd(() => clearInterval(timer));
    return market;
  }

  /** How many trades a window should have. */
  tradesIn(symbol: string, startMs: number, endMs: number): number {
    const tape = this.binance.tape(symbol.replace("/", ""));
    const before = (ms: number): number => {
      let [low, high] = [0, tape.length];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if ((tape[middle]?.ts ?? ms) < ms) low = middle + 1;
        else high = middle;
      }
      return low;
    };
    return before(endMs) - before(startMs);
  }
}
