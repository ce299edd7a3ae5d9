import { hostOf } from "@tickweave/engine";
import { playFiles } from "@tickweave/history/files";
import { readSentence } from "@tickweave/language";
import { needsCheckpoint, type PublishedEvent } from "@tickweave/spec";
import type { Command } from "commander";
import { withCheckpoints } from "../files/checkpoint-file.ts";
import { readSpecArgument, SPEC_HELP } from "../files/spec-argument.ts";
import { FILES_HELP, type FileFlags, fileOptionsOf, withFileFlags } from "../flags/files.ts";
import { example } from "../flags/usage.ts";
import { note, print } from "../terminal/output.ts";

const CHARS_IN_A_WRITE = 65_536;
const NO_FILE = "It has no checkpoint. Make one with `tickweave train`, and give it as `file`.";

async function printAll(events: Iterable<PublishedEvent>): Promise<boolean> {
  let text = "";
  for (const event of events) {
    text += `${JSON.stringify(event)}\n`;
    if (text.length < CHARS_IN_A_WRITE) continue;
    if (!(await print(text))) return false;
    text = "";
  }
  return print(text);
}

async function run(words: string[], flags: FileFlags & { readonly file: string[] }): Promise<void> {
  const given = await readSpecArgument(words);
  const { spec, checkpoints } = await withCheckpoints(
    typeof given === "string" ? readSentence(given).spec : given,
    words.join(" "),
  );
  for (const [name, model] of Object.entries(spec.models))
    if (needsCheckpoint(model) && !checkpoints.has(name)) note(`models.${name} is never ready. ${NO_FILE}`);
  for (const { type } of spec.sources)
    if (type !== "ccxt" && type !== "push") note(`The ${type} source is not contacted: only the files are read.`);
  const channels = spec.sources.flatMap((source) => (source.type === "ccxt" ? source.channels : []));
  for (const channel of new Set(channels))
    if (channel !== "trades" && channel !== "quotes")
      note(`The ${channel} channel is left out: only the files are read.`);
  for await (const events of playFiles(spec, flags.file, fileOptionsOf(flags), hostOf(checkpoints, NO_FILE)))
    if (!(await printAll(events))) return;
}

export function addRun(program: Command): void {
  const command = program
    .command("run")
    .description("run the engine over recorded trades or candles, with no server, and print NDJSON events")
    .argument("<spec...>", SPEC_HELP)
    .requiredOption("--file <files...>", FILES_HELP)
    .action(run);
  example(withFileFlags(command), 'tickweave run "XRP/ETH every 1m with RSI" --file trades.csv');
}
