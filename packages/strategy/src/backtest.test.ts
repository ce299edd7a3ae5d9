import { describe, expect, it } from "vitest";
import { measuresOf, reportOf } from "./index.ts";
import { backtestOf, strategyFrom } from "./testing/windows.ts";

/** A volume of 2 says enter, and one of 3 exit. */
const RULES = { enter: "volume_sum == 2", exit: "volume_sum == 3" };
const FREE = { fee_bps: 0, slippage_bps: 0 };
const flat = (price, volume = 1) => [price, price, price, price, volume];
const fillsOf = (written, bars) =>
  backtestOf({ long: RULES, costs: FREE, ...written }, bars).fills.map(({ reason, units, price }) => [
    reason,
    Number(units.toFixed(4)),
    Number(price.toFixed(6)),
  ]);
const cents = (value) => expect.closeTo(value, 2);

it("a small case matches to the cent", () => {
  const written = {
    long: RULES,
    sizing: { fraction: 0.5, lot_size: 0.1 },
    costs: { fee_bps: 10, slippage_bps: 20, funding_bps: 5 },
  };
  const bars = [
    flat(99, 2),
    [100, 104, 99, 104],
    ...new Array(6).fill(flat(105)),
    flat(108, 3),
    [110, 111, 109, 111, 2],
    [120, 125, 119, 125],
  ];
  // Buy at 100 × 1.002 = 100.2. Half of the equity after the fee is 5000 / (100.2 × 1.0005) = 49.87, so 49.8 units.
  // They cost 4989.96, and 4.98996 in fees. At 08:00 funding takes 49.8 × 105 × 0.0005 = 2.6145.
  // Sell at 110 × 0.998 = 109.78 for 5467.044, less 5.467044. The trade makes 464.012496.
  // Buy at 120.24: 5232.006248 / (120.24 × 1.0005) = 43.49, so 43.4 units for 5218.416, and 5.218416 in fees.
  // At the last close: 10464.012496 − 5218.416 − 5.218416 + 43.4 × 125 = 10665.37808.
  expect(backtestOf(written, bars).result()).toMatchObject({
    final_equity: cents(10_665.38),
    fees: cents(15.68),
    funding: cents(2.61),
    win_rate: 1,
    trades: [
      { entry_ts: "2024-01-01T01:00:00.000Z", exit_ts: "2024-01-01T09:00:00.000Z", units: 49.8, pnl: cents(464.01) },
    ],
    open_position: { side: "long", units: 43.4 },
    buy_and_hold: { final_equity: cents((10_000 / (99 * 1.002 * 1.001)) * 125) },
  });
});

it("the measures follow their formulas", () => {
  const year = 365.25 * 86_400_000;
  // Half-yearly returns of 20%, −10%, 0 and 10%: a mean of 0.05, and squared distances from it of 0.05 in all.
  expect(
    measuresOf(
      [0, 0.5, 1, 1.5, 2].map((years) => years * year),
      [100, 120, 108, 108, 118.8],
    ),
  ).toMatchObject({
    cagr: expect.closeTo(Math.sqrt(1.188) - 1, 12),
    sharpe: expect.closeTo((0.05 / Math.sqrt(0.05 / 3)) * Math.SQRT2, 12),
    sortino: expect.closeTo((0.05 / Math.sqrt(0.01 / 4)) * Math.SQRT2, 12),
    max_drawdown: expect.closeTo(0.1, 12),
  });
});

describe("after an entry of 100 units at 100", () => {
  const start = [flat(100, 2), flat(100)];
  const exits = {
    trailing: [{ distance_pct: 5 }],
    partial: [
      { profit_pct: 10, share: 0.3 },
      { profit_pct: 20, share: 0.7 },
    ],
  };
  it.for([
    ["a stop fills at its price", [[99, 99, 90, 92]], [["stop", 100, 95]]],
    ["a gap past the stop fills at the open", [[80, 99, 79, 99]], [["stop", 100, 80]]],
    ["a bar that touches both hits the stop", [[100, 130, 94, 120]], [["stop", 100, 95]]],
    [
      "profit is taken in parts, at the open after a gap",
      [
        [100, 111, 100, 111],
        [125, 126, 124, 125],
      ],
      [
        ["partial", 30, 110],
        ["partial", 70, 125],
      ],
    ],
    [
      "a bar's own high does not move its stop",
      [
        [100, 108, 96, 107],
        [107, 107, 100, 100],
      ],
      [["stop", 100, 102.6]],
    ],
  ])("%s", ([, bars, fills]) => expect(fillsOf({ exits }, [...start, ...bars]).slice(1)).toEqual(fills));

  it("a trailing stop tightens in stages, and a short mirrors a long", () => {
    const trailing = [{ distance_pct: 10 }, { profit_pct: 20, distance_pct: 2 }];
    expect(
      fillsOf({ exits: { trailing } }, [...start, flat(110), flat(100), flat(120), [119, 119, 100, 100]]).at(-1),
    ).toEqual(["stop", 100, 117.6]);
    expect(
      fillsOf({ long: null, short: RULES, exits: { trailing } }, [
        ...start,
        flat(90),
        flat(98),
        flat(75),
        [76, 90, 76, 90],
      ]).at(-1),
    ).toEqual(["stop", 100, 76.5]);
  });

  it("leverage that loses everything is liquidated", () => {
    expect(
      backtestOf({ long: RULES, costs: FREE, sizing: { leverage: 5 } }, [...start, [99, 99, 50, 60]]).result(),
    ).toMatchObject({
      final_equity: 0,
      trades: [{ exit_price: 80, reason: "liquidation" }],
    });
  });

  it("a market's own funding counts, and a short receives it", () => {
    const written = { spec: { symbols: ["BTC/USDT:USDT"], interval: "1h" }, short: RULES, costs: FREE };
    const bars = [...start, ...new Array(15).fill(flat(100))];
    expect(backtestOf(written, bars).result().funding).toBeCloseTo(-2 * 10_000 * 0.0001, 9);
    expect(
      backtestOf(written, bars, { rates: (_, to) => (to === Date.UTC(2024, 0, 1, 4) ? 0.01 : 0) }).result().funding,
    ).toBeCloseTo(-100, 9);
  });
});

it.for([
  [0.2, [0.5], [0.1]],
  [0.3, [0.7], [0.2]],
  [0.2, [0.5, 0.5], [0.1, 0.1]],
  [0.5, [0.3, 0.7], [0.1, 0.4]],
])("of %d units in lots of 0.1, shares of %j sell %j", ([units, shares, sold]) => {
  const partial = shares.map((share, at) => ({ profit_pct: 10 * (at + 1), share }));
  const written = { sizing: { max_exposure: 100 * units + 1, lot_size: 0.1 }, exits: { partial } };
  const fills = fillsOf(written, [flat(100, 2), flat(100), flat(115), flat(125)]);
  expect(fills.map(([, size]) => size)).toEqual([units, ...sold]);
});

it("an ATR stop sets the size by the risk", () => {
  const bars = [...new Array(3).fill([100, 101, 99, 100]), [100, 101, 99, 100, 2], flat(100), [100, 100, 90, 90]];
  expect(fillsOf({ exits: { atr_stop: { period: 2, multiple: 2 } }, sizing: { risk_pct: 1 } }, bars)).toEqual([
    ["enter", 25, 100],
    ["stop", 25, 96],
  ]);
});

it("it scales in by 100, 50 and 25 in a hundred", () => {
  const bars = [flat(100, 2), flat(100), flat(99), flat(98), flat(98), flat(96), flat(96), flat(90), flat(90)];
  const fills = fillsOf({ sizing: { max_exposure: 7000 }, scale_in: { step_pct: 2, on: "loss" } }, bars);
  expect(fills).toEqual([
    ["enter", 40, 100],
    ["scale_in", 20, 98],
    ["scale_in", 10, 96],
  ]);
});

it("the daily breaker ends with its day, and the drawdown breaker does not", () => {
  const bars = [flat(100, 2), flat(100), flat(95, 3), ...new Array(24).fill(flat(95, 2))];
  const entriesWith = (breakers) =>
    backtestOf({ long: RULES, costs: FREE, breakers }, bars).fills.flatMap(({ reason, ts }) =>
      reason === "enter" ? ts.slice(8, 13) : [],
    );
  expect([{}, { daily_loss_pct: 4 }, { drawdown_pct: 4 }].map(entriesWith)).toEqual([
    ["01T01", "01T04"],
    ["01T01", "02T00"],
    ["01T01"],
  ]);
});

it("it exits when the model disagrees", () => {
  const written = {
    spec: { interval: "1h", models: { m: { type: "logistic" } } },
    long: { enter: "true" },
    exits: { model: { name: "m", threshold: 0.2 } },
  };
  const backtest = backtestOf(written, []);
  for (const [at, p_up] of [0.5, 0.41, 0.39, 0.5].entries()) {
    const [window_start, window_end] = [at, at + 1].map((hour) => new Date(hour * 3_600_000).toISOString());
    backtest.take({
      window_start,
      window_end,
      price_close: 100,
      quality: { complete: true },
      models: { m: { ready: true, p_up } },
    });
  }
  expect(backtest.trades).toMatchObject([{ reason: "model", exit_ts: "1970-01-01T03:00:00.000Z" }]);
});

it.for([
  [
    { long: { enter: "indicators.fsat > 1" }, spec: { indicators: { fast: { type: "sma" } } } },
    /long\.enter: .*Did you mean "fast"/,
  ],
  [{ long: { enter: "price_close > $levl" }, params: { level: 1 } }, /no param "levl".*"level"/],
  [{ long: RULES, sizing: { fraction: 50 } }, /above the leverage cap/],
  [{ long: RULES, sizing: { risk_pct: 1 } }, /needs a stop/],
  [{ long: RULES, spec: { symbols: ["BTC", "ETH"] } }, /Run one for each market/],
  [{ long: RULES, spec: { filter: "tweets > 1" } }, /must see every window/],
  [{ lnog: RULES }, /Did you mean "long"/],
  [{}, /Give `long`, `short` or both/],
])("%j is refused", ([written, message]) => expect(() => strategyFrom(written)).toThrow(message));

it("every built-in is valid under every preset, and has a short side only on a perpetual", () => {
  for (const use of ["hybrid", "score", "signal", "experts"])
    for (const preset of [undefined, "aggressive", "small_account"])
      expect(
        ["BTC/USDT", "BTC/USDT:USDT"].map(
          (symbol) => strategyFrom({ use, preset, spec: { symbols: [symbol] } }).sides.length,
        ),
      ).toEqual([1, 2]);
});

it("a report keeps its title as text", () => {
  const page = reportOf({ title: "<script>", notes: ['"><b>'], times: [0, 1], equity: [1, 1] });
  expect(page).not.toMatch(/<script|<b>|NaN|https?:/);
});
