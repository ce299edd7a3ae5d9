import { systemClock } from "@tickweave/clock";
import { closedCandlesAt, contractOf, readSignal, type SignalAnswer } from "@tickweave/history";
import { signalsOfFiles } from "@tickweave/history/files";
import { demoSources, LiveSources, type Sources } from "@tickweave/sources";
import { didYouMean, EXCHANGE_IDS, knownExchange, Problem, type SignalOptions } from "@tickweave/spec";
import { type Command, InvalidArgumentError, Option } from "commander";
import { isSignalKey, signalOptionsOf } from "../files/signal-config.ts";
import { FILES_HELP, type FileFlags, fileOptionsOf, withFileFlags } from "../flags/files.ts";
import { symbolFlag } from "../flags/market.ts";
import { decimal } from "../flags/numbers.ts";
import { example } from "../flags/usage.ts";
import { loadSettings } from "../settings/load.ts";
import { note, print } from "../terminal/output.ts";
import { summaryOf } from "../terminal/signal-summary.ts";

interface SignalFlags extends FileFlags {
  readonly market?: SignalOptions["market"];
  readonly exchange?: string;
  readonly balance?: number;
  readonly risk?: number;
  readonly leverage?: number;
  readonly config?: string;
  readonly output: "summary" | "json";
  readonly json?: boolean;
  readonly debug?: boolean;
  readonly demo?: boolean;
  readonly file?: string[];
}

function exchangeFlag(text: string): string {
  const id = knownExchange(text);
  if (!id) throw new InvalidArgumentError(`It is not a ccxt exchange.${didYouMean(text, EXCHANGE_IDS)}`);
  return id;
}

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
async function fromExchange(symbols: string[], flags: SignalFlags, options: SignalOptions): Promise<SignalAnswer[]> {
  const { config, demo } = flags;
  const settings = await loadSettings(
    { ...(config && { config }), ...(demo && { demo }) },
    process.env,
    ".env",
    isSignalKey,
  );
  const sources = settings.demo
    ? demoSources(systemClock)
    : new LiveSources(settings, { clock: systemClock, ledger: { spend: async () => false }, unseal: () => ({}) });
  const answers: SignalAnswer[] = [];
  for (const symbol of symbols) {
    try {
      answers.push(
        await fromVenues(sources, flags.exchange ? [flags.exchange] : settings.default_exchanges, symbol, options),
      );
    } catch (error) {
      if (!(error instanceof Problem) || symbols.length === 1) throw error;
      note(error.message.includes(symbol) ? error.message : `${symbol}: ${error.message}`);
      process.exitCode = 1;
    }
  }
  return answers;
}

async function signal(symbols: string[], flags: SignalFlags): Promise<void> {
  const options = await signalOptionsOf(flags);
  const answers = flags.file
    ? await signalsOfFiles(symbols, flags.file, options, fileOptionsOf(flags))
    : await fromExchange(symbols, flags, options);
  const replies = answers.map(({ reply }) => reply);
  if (options.leverage > 1 && replies.some(({ market }) => market === "spot"))
    note("Spot has no leverage, so the size is capped at the balance. Add --market futures to use it.");
  if (flags.debug) {
    note(`options: ${JSON.stringify(options)}`);
    for (const { reply, readings } of answers)
      for (const [layer, reading] of Object.entries(readings))
        note(`${reply.symbol} ${layer}: ${JSON.stringify(reading)}`);
  }
  const isJson = flags.json || flags.output === "json";
  await print(
    isJson ? `${JSON.stringify(symbols.length === 1 ? replies[0] : replies, null, 2)}\n` : summaryOf(replies),
  );
}

export function addSignal(program: Command): void {
  const command = program
    .command("signal")
    .description("print a multi-timeframe signal, a trade plan and a position size, with no server")
    .argument("<symbols...>", "such as BTC/USDT", (text, symbols: string[] = []) => [...symbols, symbolFlag(text)])
    .addOption(new Option("-m, --market <market>", "shorts and leverage need futures").choices(["spot", "futures"]))
    .option("-e, --exchange <id>", "a ccxt id (default: the first default exchange that answers)", exchangeFlag)
    .option("-b, --balance <amount>", "the account, in the quote currency (default: 10000)", decimal)
    .option("-r, --risk <percent>", "the percentage that a stop may lose (default: 1%)", (text) =>
      decimal(text.replace(/%$/, "")),
    )
    .option("-l, --leverage <times>", "the cap on futures (default: 1)", (text) => decimal(text.replace(/x$/i, "")))
    .option("-c, --config <file>", "periods, thresholds and weights, as YAML or JSON")
    .addOption(new Option("-o, --output <form>", "what to print").choices(["summary", "json"]).default("summary"))
    .option("--json", "the same as --output json")
    .option("--debug", "also write the options and each layer's indicators to stderr")
    .addOption(new Option("--demo", "use simulated candles").conflicts("file"))
    .addOption(new Option("--file <files...>", FILES_HELP).conflicts("exchange"))
    .action(signal);
  example(withFileFlags(command), "tickweave signal BTC/USDT ETH/USDT --market futures --balance 5000 --leverage 3");
}
