import { ServiceDouble } from "@tickweave/testkit";
import { expect, it } from "vitest";
import { outside, started } from "../testing/outside.ts";

const TRADES = {
  kind: "trade",
  when: { channel: "trades" },
  each: "data",
  symbol: "$.market",
  ts: "0",
  price: "1",
  amount: "2",
  side: "3",
  aliases: { "1": "ETH/USDT", true: "sell" },
};

async function connected(more, symbols = ["BTC/USDT"]) {
  const double = await started(new ServiceDouble());
  const { clock, open } = outside({ egress: { allow: ["127.0.0.1"] } });
  const source = { type: "custom", url: double.wsUrl, symbols, ...more };
  const feeds = symbols.map((symbol) => open({ type: "custom", tenantId: "t", source, symbol }));
  await feeds[0].becomes("live");
  return { double, clock, feeds, ...feeds[0] };
}

it("one socket sends its headers and subscriptions, and maps each item to its symbol", async () => {
  const quotes = { kind: "quote", when: { channel: "top" }, symbol: "s", bid: "b.0", ask: "a.0" };
  const { double, clock, feeds } = await connected(
    { headers: { "X-Key": "k" }, subscribe: [{ op: "go" }, "text"], mappings: [TRADES, quotes] },
    ["BTC/USDT", "ETH/USDT"],
  );
  const ts = clock.now();
  for (const message of [
    "pong",
    { channel: "heartbeat" },
    { channel: "trades", market: "BTC-USDT", data: [] },
    { channel: "trades", market: "DOGE-USDT", data: [[ts, "1", "1"]] },
    {
      channel: "trades",
      market: "btcusdt",
      data: [
        [ts / 1000, "68000.5", 2, "BUY"],
        [ts, "n/a", 1],
      ],
    },
    { channel: "trades", market: 1, data: [[ts, 2600, "0.5", true]] },
    { channel: "top", s: "ETH/USDT", b: ["2599"], a: ["2601"] },
  ])
    double.send(message);
  await feeds[1].has(2);
  expect(feeds.map(({ records }) => records)).toMatchObject([
    [{ ts, price: 68_000.5, amount: 2, side: "buy" }],
    [
      { price: 2600, amount: 0.5, side: "sell" },
      { bid: 2599, ask: 2601 },
    ],
  ]);
  expect(feeds[0].tape).toMatchObject({ state: "live", rejected: 1, lastError: expect.stringContaining("price") });
  expect([double.asked.map(({ headers }) => headers["x-key"]), double.heard]).toEqual([["k"], ['{"op":"go"}', "text"]]);
});

it("with no mapping each message is a custom record, and a path cannot leave the message", async () => {
  const plain = await connected({});
  for (const message of [{ a: 1 }, "text"]) plain.double.send(message);
  await plain.has(2);
  expect(plain.records.map(({ data }) => data)).toEqual([{ a: 1 }, "text"]);
  const prying = await connected({ mappings: [{ kind: "custom", data: "constructor.name" }] });
  prying.double.send({});
  await prying.has(1);
  expect(prying.records[0].data).toBeNull();
});

it.each([
  ["a flood", { channel: "trades", data: Array(5001).fill(0) }, "over 5000 records"],
  ["a frame over 1 MiB", "x".repeat(1_100_000), "Max payload"],
])("%s drops the socket with the cause, and it subscribes again later", async (_, message, cause) => {
  const { double, clock, tape, becomes } = await connected({ subscribe: ["go"], mappings: [TRADES] });
  double.send(message);
  await becomes("down");
  expect(tape.lastError).toContain(cause);
  await clock.drive("the second subscription", () => double.heard.length === 2, 100);
});
