import type { SignalAnswer } from "@tickweave/history";
import { signalsOfFiles } from "@tickweave/history/files";
import { didYouMean, EXCHANGE_IDS, knownExchange, type SignalOptions } from "@tickweave/spec";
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

async function fromExchange(symbols: string[], flags: SignalFlags, options: SignalOptions): Promise<SignalAnswer[]> {
  const { config, demo } = flags;
  const settings = await loadSettings(
    { ...(config && { config }), ...(demo && { demo }) },
    process.env,
    ".env",
    isSignalKey,
  );
  const { signalsOfVenues } = await import("../history/venue-signals.ts");
  return signalsOfVenues(symbols, flags.exchange ? [flags.exchange] : settings.default_exchanges, options, settings);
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
