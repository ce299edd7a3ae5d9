import { systemClock } from "@tickweave/clock";
import { closedCandlesAt, contractOf, readSignal, type SignalAnswer } from "@tickweave/history";
import { demoSources, LiveSources, type Sources } from "@tickweave/sources";
import { Problem, type SignalOptions } from "@tickweave/spec";
import type { Settings } from "../settings/schema.ts";
import { note } from "../terminal/output.ts";

/** The first of `exchanges` that has the market and answers. */
async function fromVenues(
  sources: Sources,
  [exchange = "", ...others]: readonly string[],
  symbol: string,
  options: SignalOptions,
): Promise<SignalAnswer> {
  try {
    const market = await sources.market(exchange, contractOf(symbol, options));
    const nowMs = systemClock.now();
    return await readSignal(options, {
      exchange,
      symbol: market.symbol,
      rules: market.rules,
      isSimulated: sources.simulated,
      closedCandles: (interval, count) => closedCandlesAt(market, interval, count, nowMs),
    });
  } catch (error) {
    const isTheVenues = error instanceof Problem && ["unavailable", "unknown_market"].includes(error.code);
    if (!isTheVenues || others.length === 0) throw error;
    note(`${error.message} Trying ${others[0]}.`);
    return fromVenues(sources, others, symbol, options);
  }
}

/** A symbol that fails does not hide the others' results. */
export async function signalsOfVenues(
  symbols: readonly string[],
  exchanges: readonly string[],
  options: SignalOptions,
  settings: Settings,
): Promise<SignalAnswer[]> {
  const sources = settings.demo
    ? demoSources(systemClock)
    : new LiveSources(settings, { clock: systemClock, ledger: { spend: async () => false }, unseal: () => ({}) });
  const answers: SignalAnswer[] = [];
  for (const symbol of symbols) {
    try {
      answers.push(await fromVenues(sources, exchanges, symbol, options));
    } catch (error) {
      if (!(error instanceof Problem) || symbols.length === 1) throw error;
      note(error.message.includes(symbol) ? error.message : `${symbol}: ${error.message}`);
      process.exitCode = 1;
    }
  }
  return answers;
}
