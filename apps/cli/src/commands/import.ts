import type { Command } from "commander";
import { FILES_HELP, withFileFlags } from "../flags/files.ts";
import { intervalFlag, symbolFlag } from "../flags/market.ts";
import { example, URL_HELP } from "../flags/usage.ts";
import { Importer, type ImportFlags } from "../history/importer.ts";
import { show } from "../terminal/output.ts";

async function importFiles(named: string[], flags: ImportFlags, command: Command): Promise<void> {
  const files = [...named, ...(flags.file ?? [])];
  if (files.length === 0) command.error("error: name the files to import.");
  const importer = new Importer(flags);
  const ofTrades: string[] = [];
  for (const file of files) if (!(await importer.candles(file))) ofTrades.push(file);
  if (ofTrades.length > 0) await importer.trades(ofTrades);
  const outcomes = [...importer.uploads.values()].map(({ name, counts }) => ({ ...name, ...counts }));
  const names = ["exchange", "symbol", "interval", "added", "revised", "unchanged", "open", "repeated"] as const;
  const columns = names.map((name) => [name, (outcome: (typeof outcomes)[number]): string | number => outcome[name]]);
  await show(outcomes, Object.fromEntries(columns), flags);
}

export function addImport(program: Command): void {
  const command = program
    .command("import")
    .description("store your own candles on a running server, where only your tenant sees them")
    .argument("[files...]", FILES_HELP)
    .option("--file <files...>", "the same")
    .requiredOption("--exchange <name>", "a ccxt id, or any name for where they are from")
    .option("--symbol <symbol>", "the pair, where the file has no column for it", symbolFlag)
    .option("--interval <interval>", "the candles to make of trades (default: 1m)", intervalFlag)
    .option("--url <url>", URL_HELP)
    .option("--json", "print JSON")
    .action(importFiles);
  example(withFileFlags(command), "tickweave import BTC-USD.csv --exchange yahoo --symbol BTC/USD");
}
