import type { Command } from "commander";

export interface RemoteFlags {
  readonly url?: string;
  readonly json?: boolean;
}

export const URL_HELP = "the API's address (default: TICKWEAVE_URL, or .tickweave/credentials.json)";

export function example(command: Command, line: string): Command {
  return command.addHelpText("after", `\nExample:\n  ${line}`);
}

/** A subcommand that calls the REST API. */
export function remote(parent: Command, usage: string, description: string, exampleArguments = ""): Command {
  const command = parent
    .command(usage, { isDefault: usage === "list" })
    .description(description)
    .option("--url <url>", URL_HELP)
    .option("--json", "print JSON");
  return example(command, `tickweave ${parent.name()} ${command.name()} ${exampleArguments}`.trimEnd());
}
