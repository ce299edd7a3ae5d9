import { measureRows, type Optimum, type Params, type Search, withOwnParams } from "@tickweave/strategy";
import { type Command, Option } from "commander";
import { between } from "../flags/numbers.ts";
import { example } from "../flags/usage.ts";
import { optimumOf } from "../strategy/lab.ts";
import { loadStrategy, STRATEGY_HELP, type StrategyFlags, withStrategyFlags } from "../strategy/load.ts";
import { Past, type PastFlags, withPastFlags } from "../strategy/past.ts";
import { print, tableOf } from "../terminal/output.ts";

export const SEARCH = { trials: 100, folds: 4, seed: 1 };

interface OptimizeFlags extends StrategyFlags, PastFlags, Omit<Search, "method"> {
  readonly method?: Search["method"];
  readonly folds: number;
  readonly threads?: number;
  readonly json?: boolean;
}

function listed(params: Params): string {
  return Object.entries(params)
    .map(([name, value]) => `${name}=${value}`)
    .join(" ");
}

function textOf(
  { out_of_sample: tested, has_edge, t_statistic, trials, folds, params }: Optimum,
  isSimulated: boolean,
): string {
  const rows = folds.map((fold) => [
    fold.from,
    listed(fold.params),
    `${(100 * fold.total_return).toFixed(1)}%`,
    String(fold.trades),
  ]);
  return [
    `Out of sample, from ${tested.from} to ${tested.to}, after ${trials} trials${isSimulated ? ", on simulated data" : ""}:`,
    tableOf(["", "Strategy", "Buy and hold"], measureRows(tested, tested.buy_and_hold)),
    `It shows ${has_edge ? "an" : "no"} edge out of sample (t = ${t_statistic?.toFixed(2) ?? "-"}, ${tested.trades} trades).\n`,
    tableOf(["fold from", "params chosen before it", "return", "trades"], rows),
    `The best on all of the data, which no fold has tested: ${listed(params)}\n`,
  ].join("\n");
}

async function optimize(given: string, flags: OptimizeFlags): Promise<void> {
  const loaded = await loadStrategy(given, flags, withOwnParams);
  const past = new Past(loaded.strategyWith({}).spec, flags);
  const optimum = await optimumOf({ given, flags, loaded, past, threads: flags.threads }, flags);
  await print(
    flags.json
      ? `${JSON.stringify({ ...optimum, ...(past.isSimulated && { simulated: true }) }, null, 2)}\n`
      : textOf(optimum, past.isSimulated),
  );
}

export function addOptimize(program: Command): void {
  const command = program
    .command("optimize")
    .description("search a strategy's params walk-forward, and report the result out of sample")
    .argument("<strategy>", STRATEGY_HELP)
    .addOption(
      new Option("--method <method>", "default: grid if --trials covers it, else evolve").choices(["grid", "evolve"]),
    )
    .option("--trials <count>", "the most sets of params to try for a fold", between(1, 100_000), SEARCH.trials)
    .option("--folds <count>", "the stretches that are tested", between(1, 50), SEARCH.folds)
    .option("--seed <number>", "the same seed gives the same search", between(0, 2 ** 31), SEARCH.seed)
    .option("--threads <count>", "default: one for each core, up to 8", between(1, 64))
    .option("--json", "print JSON")
    .action(optimize);
  example(
    withPastFlags(withStrategyFlags(command)),
    "tickweave optimize strategy.yaml --file candles.csv --param fast=10,20,40",
  );
}
