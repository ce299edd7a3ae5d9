import { Replay } from "@tickweave/engine";
import { type Recording, readRecording } from "@tickweave/history";
import { readSentence } from "@tickweave/language";
import { intervalOf, isoTime, Problem, type StreamSpec, shortestMs, type WindowEvent } from "@tickweave/spec";
import { type Command, Option } from "commander";
import { note, print } from "../output.ts";
import { readSpecArgument, SPEC_HELP } from "../spec-argument.ts";
import { example } from "./usage.ts";

const MAX_EVENTS = 100_000_000;
const CHARS_IN_A_WRITE = 65_536;

interface RunFlags {
  readonly file: string[];
  readonly decimal?: "point" | "comma";
  readonly dateOrder?: "dmy" | "mdy";
}

/** One wrong time in a file would otherwise fill a disk with empty windows. */
function checkSpan(spec: StreamSpec, { firstTs, lastTs }: Recording): void {
  if (spec.bars || ((lastTs - firstTs) / shortestMs(intervalOf(spec))) * spec.symbols.length <= MAX_EVENTS) return;
  const span = `The records run from ${isoTime(firstTs)} to ${isoTime(lastTs)}`;
  throw new Problem(
    "too_large",
    `${span}, which is over ${MAX_EVENTS} windows. Correct those times, or use a longer interval.`,
  );
}

async function printAll(events: Iterable<WindowEvent>): Promise<boolean> {
  let text = "";
  for (const event of events) {
    text += `${JSON.stringify(event)}\n`;
    if (text.length < CHARS_IN_A_WRITE) continue;
    if (!(await print(text))) return false;
    text = "";
  }
  return print(text);
}

async function run(words: string[], { file, decimal, dateOrder }: RunFlags): Promise<void> {
  const given = await readSpecArgument(words);
  const spec = typeof given === "string" ? readSentence(given).spec : given;
  for (const { type } of spec.sources)
    if (type !== "ccxt" && type !== "push") note(`The ${type} source is not contacted: only the files are read.`);
  const channels = spec.sources.flatMap((source) => (source.type === "ccxt" ? source.channels : []));
  for (const channel of new Set(channels))
    if (channel !== "trades" && channel !== "quotes")
      note(`The ${channel} channel is left out: only the files are read.`);
  const recording = await readRecording(file, {
    symbols: spec.symbols,
    decimal: decimal && (decimal === "comma" ? "," : "."),
    dateOrder,
    warn: note,
  });
  try {
    checkSpan(spec, recording);
    const replay = new Replay(spec);
    for await (const batch of recording.batches) if (!(await printAll(replay.feed(batch)))) return;
    await printAll(replay.finish());
  } finally {
    await recording.close();
  }
}

export function addRun(program: Command): void {
  const command = program
    .command("run")
    .description("run the engine over recorded trades, with no server, and print NDJSON events")
    .argument("<spec...>", SPEC_HELP)
    .requiredOption("--file <files...>", "trades as CSV, NDJSON or JSON, gzipped or not, in any order")
    .addOption(
      new Option("--decimal <mark>", "the decimal mark, where a file does not show it").choices(["point", "comma"]),
    )
    .addOption(
      new Option("--date-order <order>", "the order in dates like 01/02/2024, where a file does not show it").choices([
        "dmy",
        "mdy",
      ]),
    )
    .action(run);
  example(command, 'tickweave run "XRP/ETH every 1m with RSI" --file trades.csv');
}
