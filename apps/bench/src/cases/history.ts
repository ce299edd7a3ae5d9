import { deepStrictEqual, strictEqual } from "node:assert";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { Agent, get, type IncomingMessage } from "node:http";
import { join } from "node:path";
import type { CandlePage } from "@tickweave/sdk";
import { BinanceDouble, madeCandles, seededRandom, tickweave } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import { Deployment } from "../rig/deployment.ts";
import type { Rig } from "../rig/rig.ts";
import { quantile } from "../statistics.ts";

const MINUTE_MS = 60_000;
/** The start of one of the cache's chunks. */
const START_MS = 28_400 * 1000 * MINUTE_MS;
const LATENCY_MS = 200;
const READ = "1,000 candles, ms";
const SPEED_UP = "Cold ÷ cached";
const CALLS = "Calls to the exchange";
const TIME = "Time, s";

type Candles = ReturnType<typeof madeCandles>;

/** An API in front of a slow exchange. `read` checks each reply, and gives the time until its last byte. */
async function desk(
  rig: Rig,
  candles: Candles,
): Promise<{ binance: BinanceDouble; read(at: number, count: number): Promise<number> }> {
  const binance = rig.own(await new BinanceDouble().start());
  binance.candles.set("BTCUSDT 1m", candles);
  binance.latencyMs = rig.size(LATENCY_MS, 1);
  const deployment = await Deployment.start(rig, binance);
  const api = await deployment.role("api");
  const { apiKey, client } = await deployment.tenant(api);
  // The market list is loaded first, so that a cold read pays for its candles alone.
  await client.history.candles({ symbol: "ETH", interval: "1m", limit: 1 });
  binance.candleQueries.length = 0;
  const agent = new Agent({ keepAlive: true });
  rig.atEnd(() => agent.destroy());
  const read = async (at: number, count: number): Promise<number> => {
    const url = `${api.url}/v1/candles?symbol=BTC/USDT&interval=1m&from=${START_MS + at * MINUTE_MS}&limit=${count}`;
    const startMs = performance.now();
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      get(url, { agent, headers: { authorization: `Bearer ${apiKey}` } }, resolve).on("error", reject),
    );
    const chunks: Buffer[] = [];
    await once(
      response.on("data", (chunk) => chunks.push(chunk)),
      "end",
    );
    const tookMs = performance.now() - startMs;
    const page: CandlePage = JSON.parse(Buffer.concat(chunks).toString());
    deepStrictEqual(
      page.candles.map(({ close }) => close),
      candles.slice(at, at + count).map((candle) => candle[4]),
    );
    return tookMs;
  };
  return { binance, read };
}

async function reads(rig: Rig): Promise<Figures> {
  const ranges = rig.size(20, 2);
  const { read } = await desk(rig, madeCandles(START_MS, ranges * 1000));
  const medianOf = async (count: number): Promise<number> => {
    const times: number[] = [];
    for (let index = 0; index < count; index++) times.push(await read((index % ranges) * 1000, 1000));
    return quantile(times, 0.5);
  };
  const [coldMs, cachedMs] = [await medianOf(ranges), await medianOf(ranges * 25)];
  return { [`Cold ${READ}`]: coldMs, [`Cached ${READ}`]: cachedMs, [SPEED_UP]: coldMs / cachedMs };
}

/** Ranges of 50 to 1,000 candles at random in two weeks. Each is one page, and so one call, with no cache. */
function workload(rig: Rig): { candles: Candles; ranges: [at: number, count: number][] } {
  const random = seededRandom(1);
  const candles = madeCandles(START_MS, rig.size(20_160, 2000));
  const ranges = Array.from({ length: rig.size(1000, 16) }, (): [number, number] => [
    Math.floor(random() * (candles.length - 1000)),
    50 + Math.floor(random() * 951),
  ]);
  return { candles, ranges };
}

async function byEight<Item>(items: Item[], work: (item: Item) => Promise<unknown>): Promise<void> {
  const queue = items.values();
  const drain = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: 8 }, drain));
}

export const candleReads: Case = {
  title: "Reading candles from an exchange that takes 200 ms",
  trials: { Tickweave: reads },
  targets: [{ figure: SPEED_UP, atLeast: 60 }],
};

export const candleMix: Case = {
  title: "1,000 overlapping reads of candles, eight at a time",
  trials: {
    async Tickweave(rig) {
      const { candles, ranges } = workload(rig);
      const { binance, read } = await desk(rig, candles);
      await byEight(ranges, (range) => read(...range));
      return { [CALLS]: binance.candleQueries.length };
    },
    async "No cache"(rig) {
      const { candles, ranges } = workload(rig);
      const binance = rig.own(await new BinanceDouble().start());
      binance.candles.set("BTCUSDT 1m", candles);
      await byEight(ranges, async ([at, count]) => {
        const query = `symbol=BTCUSDT&interval=1m&startTime=${START_MS + at * MINUTE_MS}&limit=${count}`;
        strictEqual(
          JSON.parse(await (await fetch(`${binance.settings.rest_base}/api/v3/klines?${query}`)).text()).length,
          count,
        );
      });
      return { [CALLS]: binance.candleQueries.length };
    },
  },
  targets: [{ figure: CALLS, peer: "No cache", atMost: 0.1 }],
};

/** Both subjects read the same file into the server's own table, with its key. */
async function importing(rig: Rig, isByPsql: boolean): Promise<Figures> {
  const count = rig.size(1e6, 12_000);
  const file = join(rig.folder, "candles.csv");
  const rows = madeCandles(START_MS, count).map((candle) => candle.join());
  await writeFile(file, `timestamp,open,high,low,close,volume\n${rows.join("\n")}\n`);
  const deployment = await Deployment.start(rig);
  const api = await deployment.role("api");
  const { apiKey } = await deployment.tenant(api);
  if (isByPsql)
    await deployment.sql("alter table candles alter series_id set default 1, alter learnt_at set default 0");
  const env = { TICKWEAVE_URL: api.url, TICKWEAVE_API_KEY: apiKey };
  const startMs = performance.now();
  if (isByPsql) await deployment.sql(`\\copy candles (ts, open, high, low, close, volume) from '${file}' csv header`);
  else {
    const { status, stderr } = await tickweave(["import", file, "--exchange", "file", "--symbol", "BTC/USDT"], { env })
      .ended;
    strictEqual(status, 0, stderr);
  }
  const seconds = (performance.now() - startMs) / 1000;
  strictEqual(await deployment.sql("select count(*) from candles"), String(count));
  return { [TIME]: seconds };
}

export const candleImport: Case = {
  title: "Importing 1 million candles from CSV into Postgres",
  trials: { Tickweave: (rig) => importing(rig, false), "psql's \\copy": (rig) => importing(rig, true) },
  targets: [{ figure: TIME, peer: "psql's \\copy", atMost: 3 }],
};
