import { dataFile, needsData, readLines } from "@tickweave/testkit";
import { describe, expect, it } from "vitest";
import { play, read } from "../testing/files.ts";

describe("a real download", () => {
  needsData();

  it.each([
    [
      "candles/binance-XRP-ETH-1m-2019-10-11.csv",
      "1m",
      1440,
      ["2019-10-11T00:00Z", 0.00141342, 0.00141557, 0.00141266, 0.00141418, 1482],
    ],
    [
      "candles/BTC-PERP-1m-2022-01.csv.gz",
      "1m",
      45_031,
      ["2021-12-31T23:01Z", 46_319, 46_385, 46_319, 46_377, 2_300_413.7295],
    ],
    [
      "history/BTCUSDT_15m_2025.csv.gz",
      "15m",
      30_026,
      ["2025-01-01T00:00Z", 93_576, 93_702.15, 93_489.03, 93_656.18, 175.85673],
    ],
    [
      "history/BTCUSDT_1h_2020-2025.csv.gz",
      "1h",
      51_224,
      ["2020-01-01T00:00Z", 7195.24, 7196.25, 7175.46, 7177.02, 511.814901],
    ],
    [
      "history/ETHUSDT_1h_2020-2025.csv.gz",
      "1h",
      51_224,
      ["2020-01-01T00:00Z", 129.16, 129.19, 128.68, 128.87, 7769.17336],
    ],
    [
      "wild/binance-BTCUSDT-1h-2021-10.csv",
      "1h",
      744,
      ["2021-10-01T00:00Z", 43_820.01, 44_059, 43_661.63, 43_694.48, 2001.56071],
    ],
    [
      "wild/cryptodatadownload-ETHUSDT-1h.csv",
      "1h",
      500,
      ["2022-05-23T05:00Z", 2027.47, 2044.44, 2025.63, 2042.63, 45_787.719],
    ],
    [
      "wild/investing-Bitcoin Historical Data.csv",
      "1d",
      400,
      ["2023-02-19T00:00Z", 24_631.3, 25_175.2, 24_273.7, 24_302.9, 312_640],
    ],
    [
      "wild/tradingview-BINANCE_BTCUSDT, 1D.csv",
      "1d",
      400,
      ["2017-08-17T00:00Z", 4261.48, 4485.39, 4200.74, 4285.08, 795.150377],
    ],
    [
      "wild/yahoo-BTC-USD.csv",
      "1d",
      400,
      ["2014-09-17T00:00Z", 465.864014, 468.174011, 452.421997, 457.334015, 21_056_800],
    ],
  ])("%s is read with no flags", async (name, interval, count, [time, ...figures]) => {
    const { rows, ...found } = await read(dataFile(name));
    expect([found.interval, found.warnings, rows.length, rows[0]]).toEqual([
      interval,
      [],
      count,
      [Date.parse(time), ...figures],
    ]);
  });

  it("of trades in Parquet is read", async () => {
    const { rows, warnings } = await read(dataFile("trades/binance-BTC-USDT.parquet"));
    expect([rows.length, warnings, rows[0]]).toEqual([
      2001,
      [],
      [Date.parse("2021-01-08T00:00:00.278Z"), 39_432.48, 0.000263, "sell", 553_287_559],
    ]);
  });

  it("that a spreadsheet has ruined is refused", async () => {
    await expect(read(dataFile("wild/binance-BTCUSDT-1h-saved-by-spreadsheet.csv"))).rejects.toThrow(
      "as a spreadsheet does on saving",
    );
  });

  it("of quarter hours makes Binance's own hours", async () => {
    const events = await play({ interval: "1h" }, [dataFile("history/BTCUSDT_15m_2025.csv.gz")]);
    const hours = readLines("history/BTCUSDT_1h_2020-2025.csv.gz").filter((line) => line.startsWith("2025-0"));
    expect(hours).toHaveLength(273 * 24);
    hours.forEach((line, index) => {
      const [open, high, low, close, volume] = line.split(",").slice(1).map(Number);
      const event = events[index];
      expect([event.price_open, event.price_high, event.price_low, event.price_close], line).toEqual([
        open,
        high,
        low,
        close,
      ]);
      expect(event.volume_sum).toBeCloseTo(volume, 5);
    });
  });
});
