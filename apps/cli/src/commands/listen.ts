import { listen, Tickweave } from "@tickweave/sdk";
import type { Command } from "commander";
import { readSpecArgument, SPEC_HELP } from "../files/spec-argument.ts";
import { example, type RemoteFlags, URL_HELP } from "../flags/usage.ts";
import { EventTable } from "../terminal/event-table.ts";
import { note, print } from "../terminal/output.ts";
import { stopSignal } from "../terminal/stop-signal.ts";

async function printEvents(words: string[], { url, json }: RemoteFlags): Promise<void> {
  const table = process.stdout.isTTY && !json ? new EventTable() : null;
  const told = new Map<string, string>();
  const tell = (subject: string, text: string): void => {
    if (told.get(subject) !== text) note(`${subject}: ${text}`);
    told.set(subject, text);
  };
  const given = await readSpecArgument(words);
  const { spec, reasoning } =
    typeof given === "string" ? await new Tickweave({ url }).streams.parse(given) : { spec: given, reasoning: null };
  if (reasoning) note(reasoning);
  const events = listen(spec, {
    url,
    signal: stopSignal(),
    onGap: ({ reason }) => note(`Some events were lost (${reason}).`),
    onReconnect: ({ message }) => tell("Reconnecting", message),
  });
  for await (const event of events) {
    told.delete("Reconnecting");
    for (const [source, cause] of Object.entries(event.raw_data?.errors ?? {}))
      tell(`${event.symbol} from ${source}`, cause);
    if (!(await print(table ? table.rowOf(event) : `${JSON.stringify(event)}\n`))) break;
  }
}

export function addListen(program: Command): void {
  const command = program
    .command("listen")
    .description("create a stream on a running server, print its events, and delete it on exit")
    .argument("<spec...>", SPEC_HELP)
    .option("--url <url>", URL_HELP)
    .option("--json", "print NDJSON on a terminal too")
    .action(printEvents);
  example(command, 'tickweave listen "BTC price + tweets every 5s"');
}
