import { isoTime, Problem, type PublishedEvent } from "@tickweave/spec";
import { Backtest, type Curve, holdingOf } from "../backtest.ts";
import type { Params } from "../document.ts";
import type { FundingRates } from "../funding.ts";
import type { Trade } from "../ledger.ts";
import { type Measures, measuresOf, returnsOf, winRateOf } from "../measures.ts";
import type { Strategy } from "../strategy.ts";
import { type Grid, type Search, search } from "./search.ts";

const LEAST_TRADES = 10;
const IDLE_PENALTY = 3;
const EDGE_T = 2;

export type Span = readonly [fromMs: number, toMs: number];

export interface Trial {
  readonly curve: Curve;
  readonly trades: readonly Trade[];
}

/** Runs backtests, in threads or otherwise. Models score only windows that they were not trained on. */
export interface Lab {
  /** From the first edge up to each later one. Null for params that make no valid strategy. */
  fitnesses(params: Params, edges: readonly number[]): Promise<readonly number[] | null>;
  test(params: Params, span: Span, equity: number): Promise<Trial>;
}

export interface Optimum {
  /** Each fold with the params that were chosen before it, one after another. */
  readonly out_of_sample: Measures & {
    from: string;
    to: string;
    trades: number;
    win_rate: number | null;
    buy_and_hold: Measures;
  };
  /** How many standard errors its return is above what its exposure to the market explains. */
  readonly t_statistic: number | null;
  readonly has_edge: boolean;
  /** The distinct sets of params that were tried. */
  readonly trials: number;
  readonly folds: readonly {
    from: string;
    to: string;
    params: Params;
    in_sample_fitness: number;
    total_return: number;
    trades: number;
  }[];
  /** The fittest on all of the data. No fold has tested them. */
  readonly params: Params;
}

/** A backtest of one span, which ends flat. */
export function trialOf(
  strategy: Strategy,
  events: Iterable<PublishedEvent>,
  [fromMs, toMs]: Span,
  rates?: FundingRates,
): Trial {
  const backtest = new Backtest(strategy, { fromMs, rates });
  const last = isoTime(toMs);
  for (const event of events) {
    if (event.window_end > last) break;
    backtest.take(event);
  }
  backtest.finish();
  return { curve: backtest.curve, trades: backtest.trades };
}

/** Of a trial as it stood at `toMs`. The ratios are bounded, so that a lucky week cannot outweigh the rest. */
export function fitnessAt({ curve, trades }: Trial, toMs: number): number {
  const count = curve.times.findLastIndex((ts) => ts <= toMs) + 1;
  const { cagr, sharpe, max_drawdown } = measuresOf(curve.times.slice(0, count), curve.equity.slice(0, count));
  const last = isoTime(toMs);
  const idleness = Math.max(1 - trades.filter(({ exit_ts }) => exit_ts < last).length / LEAST_TRADES, 0);
  return Math.tanh(cagr ?? 0) + 5 * Math.tanh((sharpe ?? 0) / 5) - max_drawdown - IDLE_PENALTY * idleness;
}

function tStatisticOf({ equity, prices }: Curve): number | null {
  const [own, market] = [returnsOf(equity), returnsOf(prices)];
  const total = (read: (x: number, y: number) => number): number =>
    own.reduce((sum, y, at) => sum + read(market[at] ?? 0, y), 0);
  const [meanX, meanY] = [total((x) => x) / own.length, total((_, y) => y) / own.length];
  const beta = total((x, y) => (x - meanX) * (y - meanY)) / total((x) => (x - meanX) ** 2);
  const alpha = meanY - beta * meanX;
  const t = (alpha * own.length) / Math.sqrt(total((x, y) => (y - alpha - beta * x) ** 2));
  return Number.isFinite(t) ? t : null;
}

/**
 * Walks forward over `edges`. The first stretch is only searched on. Each later one is a fold: it is tested with the
 * params that did best on all before it.
 */
export async function optimise(
  strategy: Strategy,
  grid: Grid,
  edges: readonly number[],
  options: Search,
  lab: Lab,
  progress: (share: number) => void,
): Promise<Optimum> {
  const known = new Map<string, ReturnType<Lab["fitnesses"]>>();
  const fitnessOf = async (params: Params, stretch: number): Promise<number> => {
    const marks = known.get(JSON.stringify(params)) ?? lab.fitnesses(params, edges);
    known.set(JSON.stringify(params), marks);
    return (await marks)?.[stretch] ?? Number.NEGATIVE_INFINITY;
  };
  const searches = edges.length - 1;
  const done = edges.slice(1).map(() => 0);
  const chosen = await Promise.all(
    done.map((_, stretch) =>
      search(grid, options, async (params) => {
        const fitness = await fitnessOf(params, stretch);
        done[stretch] = (done[stretch] ?? 0) + 1;
        progress(done.reduce((a, b) => a + b) / searches / options.trials);
        return fitness;
      }),
    ),
  );

  const whole: Curve = { times: [], equity: [], prices: [] };
  const folds: Optimum["folds"][number][] = [];
  let all: Trade[] = [];
  for (const [stretch, params] of chosen.slice(0, -1).entries()) {
    const in_sample_fitness = await fitnessOf(params, stretch);
    if (!Number.isFinite(in_sample_fitness))
      throw new Problem(
        "invalid_spec",
        "No set of params that was tried makes a valid strategy. Check the values to `try`.",
      );
    const [from = 0, to = 0] = edges.slice(stretch + 1);
    const equity = whole.equity.at(-1) ?? strategy.equity;
    const { curve, trades } = await lab.test(params, [from, to], equity);
    const skipped = Math.min(whole.times.length, 1);
    for (const part of ["times", "equity", "prices"] as const)
      for (const value of curve[part].slice(skipped)) whole[part].push(value);
    all = all.concat(trades);
    folds.push({
      from: isoTime(from),
      to: isoTime(to),
      params,
      in_sample_fitness,
      total_return: (curve.equity.at(-1) ?? equity) / equity - 1,
      trades: trades.length,
    });
  }
  const measures = measuresOf(whole.times, whole.equity);
  const t_statistic = tStatisticOf(whole);
  return {
    out_of_sample: {
      from: isoTime(edges[1] ?? 0),
      to: isoTime(edges.at(-1) ?? 0),
      ...measures,
      trades: all.length,
      win_rate: winRateOf(all),
      buy_and_hold: measuresOf(whole.times, holdingOf(strategy, whole)),
    },
    t_statistic,
    has_edge: (t_statistic ?? 0) > EDGE_T && measures.total_return > 0 && all.length >= LEAST_TRADES,
    trials: known.size,
    folds,
    params: chosen.at(-1) ?? {},
  };
}
