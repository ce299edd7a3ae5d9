import { plantedCandles } from "@tickweave/testkit";
import fc from "fast-check";
import { expect, it } from "vitest";
import { fillWindow, Trader } from "./index.ts";
import { eventsOf, strategyFrom } from "./testing/windows.ts";

const maybe = (...values) => fc.constantFrom(undefined, ...values);
const cases = fc.record({
  seed: fc.nat(),
  scale: fc.constantFrom(1e-8, 1, 100),
  wildness: fc.constantFrom(1, 12),
  sizing: fc.record({
    fraction: maybe(0.3, 1),
    leverage: fc.constantFrom(1, 3, 20),
    max_exposure: maybe(900),
    risk_pct: maybe(0.2, 5),
    volatility_pct: maybe(10),
    kelly: maybe(0.25),
    lot_size: maybe(0.001, 1),
    min_notional: maybe(100),
  }),
  exits: fc.record({
    atr_stop: fc.constant({ period: 3 }),
    trailing: maybe([{ profit_pct: 0.3, distance_pct: 1 }]),
    partial: maybe([
      { profit_pct: 0.2, share: 0.3 },
      { profit_pct: 0.6, share: 0.5 },
    ]),
  }),
  scale_in: maybe({ step_pct: 0.2 }, { step_pct: 0.2, on: "loss" }),
  costs: fc.record({
    fee_bps: fc.constantFrom(0, 10),
    slippage_bps: fc.constantFrom(0, 7),
    funding_bps: fc.constantFrom(0, 30, -5),
  }),
});

function setUp({ seed, scale, wildness, ...options }) {
  const sides = {
    long: { enter: "volume_sum > 1.7", exit: "volume_sum < 1.2" },
    short: { enter: "volume_sum < 1.1", exit: "volume_sum > 1.5" },
  };
  const strategy = strategyFrom({ ...sides, ...options });
  // Every third candle is dropped, so that prices gap.
  const rows = plantedCandles({ length: 450, seed }).filter((_, at) => at % 3 > 0);
  const candles = rows.map(([, ...row], at) => [
    at * 3_600_000,
    ...row.slice(0, 4).map((price) => scale * (price / 1000) ** wildness),
    row[4],
  ]);
  return { strategy, events: eventsOf(strategy, candles) };
}

it("cash, positions and fees always balance, and no entry exceeds a cap", () => {
  let [entries, byKelly] = [0, 0];
  const property = fc.property(cases, (given) => {
    const { strategy, events } = setUp(given);
    const { sizing, costs } = strategy;
    const trader = new Trader(strategy);
    const books = { cash: 10_000, units: 0, fees: 0, pnl: 0, returns: [], volatility: null };
    const atMost = (value, cap) => expect(value).toBeLessThanOrEqual(cap + 1e-7);
    for (const event of events) {
      fillWindow(trader, event, ({ side, units, price, fee, reason, trade }) => {
        const [sign, before] = [side === "buy" ? 1 : -1, books.cash + books.units * price];
        expect(fee).toBeCloseTo((units * price * costs.fee_bps) / 10_000, 9);
        Object.assign(books, {
          cash: books.cash - sign * units * price - fee,
          units: books.units + sign * units,
          fees: books.fees + fee,
        });
        if (trade) {
          books.pnl += trade.pnl;
          books.returns.push(trade.return);
          expect(books.cash - 10_000).toBeCloseTo(books.pnl, 4);
        }
        if (reason !== "enter" && reason !== "scale_in") return;
        const [held, equity, last] = [Math.abs(books.units), before - fee, books.returns.slice(-100)];
        const kelly = last.reduce((a, b) => a + b, 0) / last.reduce((a, b) => a + b * b, 0);
        const shares = [
          sizing.leverage,
          sizing.fraction,
          sizing.volatility_pct && sizing.volatility_pct / 100 / books.volatility,
          last.length >= 20 && sizing.kelly * kelly,
        ];
        for (const share of shares.filter(Boolean)) atMost(held * price, share * equity);
        atMost(held * price, sizing.max_exposure ?? Number.POSITIVE_INFINITY);
        const exit = trader.state.position.stop * (1 - (sign * costs.slippage_bps) / 10_000);
        atMost(
          held * (sign * (price - exit) + (exit * costs.fee_bps) / 10_000) + fee,
          ((sizing.risk_pct ?? Number.POSITIVE_INFINITY) / 100) * before,
        );
        atMost(sizing.min_notional, units * price);
        expect(Math.abs(units - Math.round(units / sizing.lot_size) * sizing.lot_size)).toBeLessThan(units * 1e-12);
        entries += 1;
        byKelly += Number(Boolean(shares[3]));
      });
      const endMs = Date.parse(event.window_end);
      if (endMs % (8 * 3_600_000) === 0) books.cash -= (books.units * event.price_close * costs.funding_bps) / 10_000;
      books.volatility = event.indicators.size_volatility * Math.sqrt(365.25 * 24);
      trader.close(event, endMs, true);
    }
    expect(trader.state.fees).toBeCloseTo(books.fees, 6);
    expect(trader.equity).toBeCloseTo(books.cash + books.units * events.at(-1).price_close, 4);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
  expect([entries > 1500, byKelly > 20]).toEqual([true, true]);
});

it("saving and restoring after every window changes no fill, and resets no breaker", () => {
  const property = fc.property(cases, (given) => {
    const { strategy, events } = setUp({ ...given, breakers: { daily_loss_pct: 0.5, drawdown_pct: 5 } });
    const [plain, restarted] = [false, true].map((restarts) => {
      let trader = new Trader(strategy);
      const fills = [];
      for (const event of events) {
        fillWindow(trader, event, (fill) => fills.push(fill));
        trader.close(event, Date.parse(event.window_end), true);
        if (restarts) trader = new Trader(strategy, JSON.parse(JSON.stringify(trader.state)));
      }
      return JSON.stringify(fills);
    });
    expect(restarted).toBe(plain);
  });
  fc.assert(property, { seed: 2, numRuns: 30 });
});
