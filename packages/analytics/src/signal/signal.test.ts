import { NO_ORDER_RULES, signalOptionsSchema, signalReportSchema } from "@tickweave/spec";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { signalOf } from "./report.ts";

const QUIET = { ts: 0, open: 100, close: 100, rsi: 50, upper: 105, lower: 95, volume: 1, mean_volume: 1 };
const LEVELS = { divergence: 0, atr: 2, support: 90, resistance: 109 };
const FLAT = { close: 100, fast: 100, medium: 100, slow: 100, adx: 10, plus_di: 20, minus_di: 20 };
const UP = { close: 100, fast: 99, medium: 98, slow: 97, adx: 30, plus_di: 30, minus_di: 10 };
const DOWN = { close: 100, fast: 101, medium: 102, slow: 103, adx: 30, plus_di: 10, minus_di: 30 };
const STILL = { histogram: 0, k: 50, d: 50 };

/** `momentum` and `trigger` are each the reading before and the reading now. */
function report({ trend = FLAT, momentum = [], trigger = [], options = {}, rules = {}, isFutures = false }) {
  const pair = (base, [before, now]) => ({ before: { ...base, ...before }, now: { ...base, ...now } });
  return signalOf(
    { trend, momentum: pair(STILL, momentum), trigger: pair({ ...QUIET, ...LEVELS }, trigger) },
    signalOptionsSchema.parse(options),
    { symbol: "BTC/USDT", isFutures, rules: { ...NO_ORDER_RULES, ...rules } },
  );
}

const CROSS_UP = [{ histogram: -1 }, { histogram: 1 }];
const CROSS_DOWN = [{ histogram: 1 }, { histogram: -1 }];
const BUY = { trend: UP, momentum: CROSS_UP };
const SELL = { trend: DOWN, momentum: CROSS_DOWN };

describe("a score", () => {
  it.each([
    ["nothing", {}, []],
    ["an uptrend", { trend: UP }, [10, 6, 4]],
    ["a trend without strength", { trend: { ...DOWN, adx: 25 } }, [-10, -4]],
    ["a MACD cross in a range", { momentum: CROSS_UP }, [10, 4]],
    ["a MACD cross with the regime", BUY, [10, 6, 4, 15, 6]],
    ["a MACD cross against it", { trend: DOWN, momentum: CROSS_UP }, [-10, -6, -4, 5, 2]],
    [
      "a stochastic cross below 20",
      {
        momentum: [
          { k: 15, d: 18 },
          { k: 22, d: 19 },
        ],
      },
      [8],
    ],
    [
      "a stochastic cross above 80",
      {
        momentum: [
          { k: 85, d: 82 },
          { k: 78, d: 81 },
        ],
      },
      [-8],
    ],
    [
      "a stochastic cross in between",
      {
        momentum: [
          { k: 45, d: 48 },
          { k: 52, d: 49 },
        ],
      },
      [],
    ],
    ["RSI back through 35", { trigger: [{ rsi: 30 }, { rsi: 36 }] }, [10]],
    ["RSI back through 65", { trigger: [{ rsi: 70 }, { rsi: 64 }] }, [-10]],
    ["RSI that stays low", { trigger: [{ rsi: 30 }, { rsi: 34 }] }, []],
    ["a close back inside the lower band", { trigger: [{ close: 94 }, {}] }, [8]],
    ["heavy volume on a falling candle", { trigger: [{}, { volume: 1.6, open: 101 }] }, [-5]],
    ["a divergence", { trigger: [{}, { divergence: 1 }] }, [8]],
    ["a weight of one's own", { trend: UP, options: { trend: { weights: { adx: 0, price: 2.5 } } } }, [10, 2.5]],
  ])("has a reason for each point of %s", (_, given, points) => {
    const { score, layers, reasons } = report(given).signal;
    const total = points.reduce((sum, each) => sum + each, 0);
    expect([reasons.map((reason) => reason.points), score, layers.trend + layers.momentum + layers.trigger]).toEqual([
      points,
      total,
      total,
    ]);
  });

  it.each([
    [30, "STRONG BULLISH", "BUY"],
    [29.99, "BULLISH", "WATCH LONG"],
    [10, "BULLISH", "WATCH LONG"],
    [9.99, "NEUTRAL", "WAIT"],
    [-9.99, "NEUTRAL", "WAIT"],
    [-10, "BEARISH", "WATCH SHORT"],
    [-30, "STRONG BEARISH", "SELL/SHORT"],
  ])("of %d is %s", (score, bias, action) => {
    const options = { trigger: { weights: { divergence: Math.abs(score) } } };
    expect(report({ trigger: [{}, { divergence: Math.sign(score) }], options }).signal).toMatchObject({
      score,
      bias,
      action,
    });
  });
});

describe("a plan", () => {
  it("stops 1.5 ATR away, and is sized by its risk after slippage", () => {
    // At 10 bps the entry is 100.1, the stop 96.903 and the target 108.891. So 100 buys 31.279 units at a risk of 3.197.
    const whole = report({ ...BUY, options: { plan: { slippage_bps: 10 } }, rules: { lotSize: 0.1 } });
    expect(signalReportSchema.parse(whole)).toMatchObject({
      trade_plan: {
        side: "long",
        entry_type: "market",
        entry_price: 100,
        stop: 97,
        target: 109,
        status: "ready",
        tradeable: true,
      },
      position_size: { units: 31.2, risk_budget: 100, capped: false },
      backtest_row: { symbol: "BTC/USDT", score: 41, trend: 20, stop: 97, units: 31.2 },
    });
    const { notional, actual_risk, reward, account_share } = whole.position_size;
    expect([whole.trade_plan.reward_risk, notional, actual_risk, reward, account_share]).toEqual(
      [8.791 / 3.197, 3123.12, 99.7464, 274.2792, 0.312312].map((value) => expect.closeTo(value, 9)),
    );
    expect(Object.values(whole.backtest_row).filter((value) => value && typeof value === "object")).toEqual([]);
  });

  const exact = { plan: { slippage_bps: 0 } };
  it.each([
    ["waits with no side", {}, { status: "waiting", side: null }, { units: 0 }],
    [
      "waits for a pullback on a weak score",
      { trend: UP },
      { status: "waiting", entry_type: "limit", entry_price: 99, stop: 96 },
      {},
    ],
    ["rejects a short on spot", SELL, { status: "reject", tradeable: false }, { units: 0 }],
    ["shorts on futures", { ...SELL, isFutures: true }, { status: "ready", side: "short", stop: 103, target: 90 }, {}],
    ["rejects a poor reward", { ...BUY, trigger: [{ resistance: 102 }, {}] }, { status: "reject" }, { units: 0 }],
    [
      "rejects less than the venue's minimum",
      { ...BUY, rules: { minNotional: 5000 } },
      { status: "reject" },
      { units: 0 },
    ],
    ["is invalid without a range", { ...BUY, trigger: [{}, { atr: 0 }] }, { status: "invalid" }, { units: 0 }],
    ["is invalid with a stop below zero", { ...BUY, trigger: [{}, { atr: 70 }] }, { status: "invalid" }, { units: 0 }],
    [
      "has no leverage on spot",
      { ...BUY, options: { ...exact, risk_pct: 50, leverage: 5 } },
      {},
      { units: 100, capped: true },
    ],
    [
      "keeps to the venue's leverage",
      { ...BUY, isFutures: true, options: { ...exact, risk_pct: 50, leverage: 5 }, rules: { maxLeverage: 3 } },
      {},
      { units: 300, leverage: 3, capped: true },
    ],
    [
      "buys whole inverse contracts",
      { ...BUY, isFutures: true, options: exact, rules: { lotSize: 1000, isInverse: true } },
      {},
      { units: 30, notional: 3000 },
    ],
  ])("%s", (_, given, trade_plan, position_size) => {
    expect(report(given)).toMatchObject({ trade_plan, position_size });
  });

  it("never risks more than its budget, nor passes its cap, and is in whole lots", () => {
    const size = (least, most) => fc.nat(999).map((step) => 10 ** (least + ((most - least) * step) / 1000));
    const inputs = fc.record({
      close: size(-9, 9),
      range: size(-16, 0),
      isLong: fc.boolean(),
      lotSize: fc.option(size(-12, 6)),
      options: fc.record({ balance: size(-6, 15), risk_pct: size(-6, 2), leverage: size(0, 2.3) }),
      slippage_bps: fc.constantFrom(0, 2, 1000),
    });
    let sized = 0;
    const property = fc.property(inputs, ({ close, range, isLong, lotSize, options, slippage_bps }) => {
      const levels = { open: close, close, atr: close * range, support: close, resistance: close };
      const { trade_plan: plan, position_size: position } = report({
        ...(isLong ? BUY : SELL),
        trigger: [levels, levels],
        options: { ...options, plan: { slippage_bps, min_reward_risk: 0 } },
        rules: { lotSize },
        isFutures: true,
      });
      const { units, actual_risk, risk_budget, notional } = position;
      expect(actual_risk).toBeLessThanOrEqual(risk_budget);
      expect(units * Math.abs(plan.entry_price - plan.stop)).toBeLessThanOrEqual(
        (options.balance * options.risk_pct) / 100,
      );
      expect(notional).toBeLessThanOrEqual(options.balance * options.leverage);
      const lots = units / (lotSize ?? 1e-8);
      expect(Math.abs(lots - Math.round(lots))).toBeLessThanOrEqual(lots * 1e-14);
      sized += Number(units > 0);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
    expect(sized).toBeGreaterThan(500);
  });
});
