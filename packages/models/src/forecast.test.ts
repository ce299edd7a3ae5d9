import { needsData, readLines } from "@tickweave/testkit";
import { describe, expect, it } from "vitest";
import { forecastOf, forecastRecordOf } from "./forecast.ts";

const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const pinball = (move, lower, upper) =>
  (Math.max(0.15 * (move - lower), 0.85 * (lower - move)) + Math.max(0.85 * (move - upper), 0.15 * (upper - move))) / 2;

describe("on the real hours after those that its constants were fitted to", () => {
  needsData();

  it.for(["BTC", "ETH"])("%s's intervals cover 65 to 75 in 100, and beat the best constant interval", (coin) => {
    const rows = readLines(`history/${coin}USDT_1h_2020-2025.csv.gz`).slice(1);
    const closes = rows.filter((row) => row >= "2021").map((row) => Number(row.split(",")[4]));
    const made = closes.slice(167).map((_, at) => forecastOf(closes.slice(at, at + 168)));
    const record = forecastRecordOf(closes);
    for (const [index, hours] of [4, 8, 24].entries()) {
      const outcomes = made.slice(0, -hours).map((forecasts, at) => {
        const { lower, upper } = forecasts[index].interval;
        return [closes[at + 167 + hours], lower, upper].map((price) => Math.log(price / closes[at + 167]));
      });
      const coverage = mean(outcomes.map(([move, lower, upper]) => Number(move >= lower && move <= upper)));
      expect(Math.abs(coverage - 0.7)).toBeLessThan(0.05);
      expect(record[index]).toMatchObject({ samples: outcomes.length, coverage: expect.closeTo(coverage, 4) });
      // With hindsight, no constant interval does better than the outcomes' own quantiles.
      const moves = outcomes.map(([move]) => move).sort((a, b) => a - b);
      const constant = [0.15, 0.85].map((level) => moves[Math.floor(level * moves.length)]);
      const [own, theirs] = [
        outcomes.map((each) => pinball(...each)),
        moves.map((move) => pinball(move, ...constant)),
      ].map(mean);
      expect(own).toBeLessThan(theirs);
    }
  });
});

it("a price that never moved has a finite forecast around it", () => {
  for (const { interval, p_up, p_down, p_sideways } of forecastOf(new Array(168).fill(1e-8))) {
    expect([interval.lower < 1e-8, interval.upper > 1e-8, interval.upper < 1.001e-8]).toEqual([true, true, true]);
    expect(p_up + p_down + p_sideways).toBeCloseTo(1, 12);
  }
});
