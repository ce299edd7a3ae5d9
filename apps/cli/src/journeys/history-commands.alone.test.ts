import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Tickweave } from "@tickweave/sdk";
import {
  BinanceDouble,
  dataFile,
  madeCandles,
  needsData,
  needsPostgres,
  needsRedis,
  PostgresServer,
  RedisServer,
  readLines,
  type Served,
  ServiceDouble,
  scratchFolder,
  serve,
  servicesNowhere,
  tickweave,
  until,
} from "@tickweave/testkit";
import { asyncBufferFromFile, parquetReadObjects } from "hyparquet";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { dial } from "../testing/socket.ts";

const T0 = Date.UTC(2024, 0, 1);
const cwd = scratchFolder();
const binance = new BinanceDouble(["BTC/USDT", "ETH/USDT", "SOL/USDT", "XRP/USDT"]);
const coingecko = new ServiceDouble();
const started = [];
let postgres: PostgresServer;
let redis: RedisServer;
let server: Served;
let client: Tickweave;
let apiKey: string;

async function start(env = {}) {
  started.push(await serve(["--config", "config.json"], { cwd, env }));
  return started.at(-1);
}
const command = (...words) => tickweave(words, { cwd, env: { TICKWEAVE_URL: server.url, TICKWEAVE_API_KEY: apiKey } });
const query = (text) => postgres.client("psql", "-Atc", text, "test1");
const callsFor = (id) => binance.candleQueries.filter(({ symbol }) => symbol === id).length;

describe("with Postgres and real processes", () => {
  const isThere = needsPostgres() && needsRedis();

  beforeAll(async () => {
    if (!isThere) return;
    [postgres, redis] = await Promise.all([
      PostgresServer.start(),
      RedisServer.start(),
      binance.start(),
      coingecko.start(),
    ]);
    const config = {
      ...servicesNowhere({ coingecko: { url: coingecko.url } }),
      database_url: await postgres.newDatabase(),
      default_exchanges: ["binance"],
      exchanges: { binance: binance.settings },
    };
    writeFileSync(join(cwd, "config.json"), JSON.stringify(config));
    server = await start();
    apiKey = JSON.parse(readFileSync(join(cwd, ".tickweave/credentials.json"), "utf8")).api_key;
    client = new Tickweave({ url: server.url, apiKey });
  });
  afterAll(async () => {
    await Promise.all(started.map((each) => each.end("SIGKILL")));
    await Promise.all([postgres, redis, binance, coingecko].map((part) => part?.stop()));
  });

  async function restart() {
    await server.end("SIGKILL");
    server = await start();
    client = new Tickweave({ url: server.url, apiKey });
  }

  it("a backfill that is killed midway, with its server, and run again leaves the rows of one clean run", async () => {
    const candles = madeCandles(T0, 20_000).toSpliced(7000, 60);
    binance.candles.set("BTCUSDT 1m", candles).set("ETHUSDT 1m", candles);
    const range = ["--interval", "1m", "--from", "2024-01-01", "--to", "2024-01-14", "--json"];
    const killed = command("backfill", "BTC", ...range);
    await until("some pages", () => callsFor("BTCUSDT") >= 7);
    await Promise.all([killed.end("SIGKILL"), restart()]);
    const { status, stdout, stderr } = await command("backfill", "BTC", "ETH", ...range).ended;
    const [resumed, clean] = JSON.parse(stdout);
    expect([status, clean.added, resumed.added < 13_000]).toEqual([0, 13 * 1440 - 60, true]);
    expect(stderr).toContain("2/2 ETH [########################] 100%");
    const rowsOf = (symbol) =>
      query(
        `select ts, open, high, low, close, volume from candles join series on id = series_id where symbol = '${symbol}' order by ts`,
      );
    const expected = candles
      .slice(0, clean.added)
      .map((candle) => candle.join("|"))
      .join("\n");
    expect([(await rowsOf("BTC/USDT")) === expected, (await rowsOf("ETH/USDT")) === expected]).toEqual([true, true]);
    const calls = binance.candleQueries.length;
    expect(JSON.parse((await command("backfill", "BTC", ...range).ended).stdout)).toMatchObject([{ added: 0 }]);
    expect(binance.candleQueries).toHaveLength(calls);

    candles[5] = candles[5].with(5, 123);
    await client.history.candles({ symbol: "BTC", interval: "1m", from: T0 });
    expect(
      JSON.parse((await command("backfill", "BTC", ...range, "--to", "2024-01-01T01:00", "--refresh").ended).stdout),
    ).toMatchObject([{ revised: 1 }]);
    expect((await client.history.candles({ symbol: "BTC", interval: "1m", from: T0 })).candles[5].volume).toBe(123);
  });

  it("--top takes the largest coins, and names those that the venue lacks", async () => {
    const coins = ["btc", "usdt", "xmr", "sol"].map((symbol) => ({
      symbol,
      name: symbol,
      market_cap: 1,
      last_updated: null,
    }));
    coingecko.upcoming.push({ body: coins });
    const { status, stdout, stderr } = await command(
      "backfill",
      "--top",
      "3",
      "--from",
      "2024-01-01",
      "--to",
      "2024-01-02",
      "--json",
    ).ended;
    expect([status, JSON.parse(stdout).map(({ symbol }) => symbol)]).toEqual([0, ["BTC/USDT", "SOL/USDT"]]);
    expect(stderr).toContain("XMR/USDT is left out");
    expect(await command("backfill", "BTC", "--from", "2024", "--archive").ended).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("history.archive_url"),
    });
  });

  it("two processes make one call for the same request, and a pause that one is given holds for both", async () => {
    binance.candles.set("SOLUSDT 1m", madeCandles(T0, 1000));
    const both = await Promise.all(
      [0, 1].map(() => start({ REDIS_URL: redis.url, TICKWEAVE_ROLES: "api", TICKWEAVE_SECRET: "s".repeat(32) })),
    );
    const clients = both.map(({ url }) => new Tickweave({ url, apiKey, maxRetries: 0 }));
    const read = (index, symbol, from = T0) => clients[index % 2].history.candles({ symbol, interval: "1m", from });
    await Promise.all([read(0, "XRP"), read(1, "XRP", T0 - 1e9)]);
    const before = callsFor("SOLUSDT");
    binance.latencyMs = 200;
    const pages = await Promise.all(Array.from({ length: 10 }, (_, index) => read(index, "SOL")));
    binance.latencyMs = 0;
    expect([pages.map(({ candles }) => candles.length), callsFor("SOLUSDT") - before]).toEqual([
      Array(10).fill(1000),
      1,
    ]);

    binance.retryAfterSec = 60;
    await expect(read(0, "SOL", T0 + 1e9)).rejects.toMatchObject({ status: 503, retryAfterSec: 60 });
    binance.retryAfterSec = null;
    const requests = binance.requests.length;
    await expect(read(1, "XRP", T0 + 1e9)).rejects.toThrow("limits the rate");
    expect(binance.requests).toHaveLength(requests);
    await Promise.all(both.map((each) => each.end()));
  });

  describe("real files", () => {
    needsData();

    it("imported as trades give Binance's own candles, which survive each format of export", async () => {
      const named = ["--exchange", "tape", "--symbol", "XRP/ETH", "--json"];
      const imported = await command("import", dataFile("trades/binance-XRP-ETH-2019-10-11.csv"), ...named).ended;
      const traded = readLines("candles/binance-XRP-ETH-1m-2019-10-11.csv")
        .slice(1)
        .map((line) => line.split(",").map(Number))
        .filter((row) => row[5] > 0);
      expect([imported.status, JSON.parse(imported.stdout)]).toMatchObject([0, [{ interval: "1m", added: 1022 }]]);
      for (const format of ["csv", "ndjson", "parquet"]) {
        const out = `xrp.${format}`;
        expect(
          (await command("export", "candles", "XRP/ETH", "--exchange", "tape", "--interval", "1m", "--out", out).ended)
            .status,
        ).toBe(0);
        expect(JSON.parse((await command("import", out, ...named).ended).stdout)).toMatchObject([
          { unchanged: 1022, added: 0, revised: 0 },
        ]);
      }
      const rows = await parquetReadObjects({ file: await asyncBufferFromFile(join(cwd, "xrp.parquet")) });
      expect(rows.map(({ ts, ...figures }) => [ts.getTime(), ...Object.values(figures)])).toEqual(traded);
      const failed = await command(
        "export",
        "candles",
        "XRP/ETH",
        "--exchange",
        "tap",
        "--from",
        "2019",
        "--out",
        "none.csv",
      ).ended;
      expect([failed.status, existsSync(join(cwd, "none.csv"))]).toEqual([2, false]);
    });
  });

  it("a recording joins the live stream after kill -9, exports safely, and goes with its stream", async () => {
    const spec = {
      sources: [{ type: "push" }],
      interval: "250ms",
      record: true,
      replay_sec: 1,
      indicators: { macd: { type: "macd" }, sma: { type: "sma", period: 2 } },
    };
    const stream = await client.streams.create(spec);
    const early = dial(stream.ws_url);
    const push = (price) =>
      client.streams.ingest(stream, [
        { kind: "trade", price, amount: 1 },
        { kind: "post", text: "=1+1;=cmd()" },
      ]);
    await push(10);
    await until(
      "the trade to be recorded",
      async () => Number(await query("select count(*) from recorded_events")) > 8,
    );
    await restart();
    const { ws_url } = await client.streams.token(stream);
    const [whole, resumed] = [dial(`${ws_url}&from=0`), dial(`${ws_url}&cursor=${early.frames[2].cursor}`)];
    await push(20);
    const last = await until("the second trade", () => whole.frames.find(({ price_close }) => price_close === 20));
    await until("the other socket", () => resumed.frames.at(-1)?.seq >= last.seq);
    expect(whole.seqs()).toEqual(whole.frames.map((_, index) => index + 1));
    expect(whole.frames.slice(1).map(({ window_start }) => window_start)).toEqual(
      whole.frames.slice(0, -1).map(({ ts }) => ts),
    );
    const after = (frames) => frames.filter(({ seq }) => seq > early.frames[2].seq && seq <= last.seq);
    expect([resumed.frames[0].type, after(resumed.frames), last.indicators.sma]).toEqual([
      "window",
      after(whole.frames),
      15,
    ]);

    const csv = (await command("export", "events", stream.stream_id, "--to", last.ts).ended).stdout
      .trimEnd()
      .split("\n");
    expect([csv.length, csv[0]]).toEqual([last.seq, expect.stringMatching(/^type,stream_id,seq,.*indicators\.sma/)]);
    expect(csv.join()).toContain("=1+1;'=cmd()");
    await client.streams.delete(stream);
    await query("update purges set deleted_at = deleted_at - interval '1 minute'");
    await until("the purge", async () => (await query("select count(*) from recorded_events")) === "0");
  });
});
