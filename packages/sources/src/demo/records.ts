import { baseOf, type SourceRecord } from "@tickweave/spec";
import type { FeedRequest, MarketRequest } from "../source.ts";
import { draw, seedOf, wander } from "./noise.ts";

export const SLOT_MS = 100;

const DOLLAR_LEVELS = new Map(
  Object.entries({ BTC: 68_000, ETH: 2600, SOL: 150, BNB: 590, XRP: 0.55, DOGE: 0.14, EUR: 1.08 }),
);
const POSTS = [
  ["looks strong here, adding to my position", 0.7],
  ["breaking out on real volume", 0.6],
  ["is going sideways again", 0],
  ["funding is flat, nothing to see", 0],
  ["lost its support, stepping aside", -0.6],
  ["longs are getting wrecked", -0.8],
] as const;

function dollars(coin: string, ts: number): number {
  if (/USD|DAI/.test(coin)) return 1;
  const seed = seedOf(coin);
  return (DOLLAR_LEVELS.get(coin) ?? 10 ** (3 * draw(seed, 0) - 1)) * Math.exp(0.00015 * wander(seed, ts));
}

function digits(value: number, count: number): number {
  return Number(value.toPrecision(count));
}

function marketRecords(
  { symbol, channel }: MarketRequest,
  slot: number,
  roll: (salt: number) => number,
): SourceRecord[] {
  const base = baseOf(symbol);
  const quote = symbol.split(/[/:]/)[1] ?? "USD";
  const start = slot * SLOT_MS;
  const book = (ts: number): { bid: number; ask: number } => {
    const middle = dollars(base, ts) / dollars(quote, ts);
    return { bid: digits(middle * 0.99999, 7), ask: digits(middle * 1.00001, 7) };
  };
  if (channel === "quotes") return [{ kind: "quote", ts: start, ...book(start) }];
  const count = Math.floor(roll(0) * 4);
  return Array.from({ length: count }, (_, index): SourceRecord => {
    const ts = start + Math.floor(((index + roll(1 + index)) * SLOT_MS) / count);
    const side = roll(11 + index) < 0.5 ? "buy" : "sell";
    const amount = digits((20 * 500 ** roll(21 + index)) / dollars(base, ts), 4);
    return { kind: "trade", ts, price: book(ts)[side === "buy" ? "ask" : "bid"], amount, side, id: slot * 4 + index };
  });
}

/** What a simulated feed gives in one tenth of a second. */
export function recordsIn(request: FeedRequest, slot: number): SourceRecord[] {
  const seed = seedOf(JSON.stringify(request));
  const roll = (salt: number): number => draw(seed, slot, salt);
  if (request.type === "ccxt") return marketRecords(request, slot, roll);
  if (roll(0) > 0.15) return [];
  const ts = slot * SLOT_MS + Math.floor(roll(1) * SLOT_MS);
  if (request.type === "onchain")
    return [{ kind: "chain", ts, value: request.eventType === "tx" ? 0 : digits(0.1 * 1000 ** roll(2), 4) }];
  const [text, sentiment] = POSTS[Math.floor(roll(2) * POSTS.length)] ?? POSTS[0];
  return [
    { kind: "post", ts, id: `demo-${request.coin}-${slot}`, text: `(simulated) $${request.coin} ${text}`, sentiment },
  ];
}
