import { Tape } from "@tickweave/engine";
import { SimulatedClock } from "@tickweave/testkit";
import { expect, it } from "vitest";
import { demoSources, type FeedRequest, liveSources } from "../index.ts";

async function simulate(request: FeedRequest, probeEveryMs: number) {
  const clock = new SimulatedClock();
  const tape = new Tape({ source: "demo" });
  const records = [];
  tape.taps.add((record) => records.push(record));
  const feed = demoSources(clock).open(request, tape);
  for (let elapsed = 0; elapsed < 21_000; elapsed += probeEveryMs)
    await clock.advance(probeEveryMs).then(feed.pulse?.probe);
  feed.close();
  expect([tape.rejected, tape.duplicates, clock.pending]).toEqual([0, 0, 0]);
  return records;
}

it.each<FeedRequest>([
  { type: "ccxt", exchange: "binance", symbol: "PENGU/EUR", channel: "trades" },
  { type: "ccxt", exchange: "okx", symbol: "BTC/USDT", channel: "quotes" },
  { type: "twitter", coin: "BTC" },
  { type: "onchain", chain: "sol", eventType: "transfer" },
])("the simulator gives the same $type records however often it is asked", async (request) => {
  const records = await simulate(request, 3000);
  expect(records.length).toBeGreaterThan(10);
  expect(await simulate(request, 70)).toEqual(records);
});

it("without --demo, a source that has no connector is down and invents nothing", async () => {
  const clock = new SimulatedClock();
  const tape = new Tape({ source: "twitter" });
  liveSources(clock, {}).open({ type: "twitter", coin: "BTC" }, tape);
  await clock.advance(60_000);
  expect(tape).toMatchObject({ state: "down", received: 0, lastError: expect.stringContaining("--demo") });
});
