import { type Command, InvalidArgumentError } from "commander";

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

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

export function decimal(text: string): number {
  if (!/^(\d{1,18}|\d{1,3}([,_]\d{3})+)?(\.\d{1,18})?$/.test(text) || /^(0,|$)/.test(text))
    throw new InvalidArgumentError("Give a number, as in 2.5.");
  return Number(text.replace(/[,_]/g, ""));
}

export function between(least: number, most: number): (text: string) => number {
  return (text) => {
    if (wholeNumber(text) < least || Number(text) > most)
      throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
    return Number(text);
  };
}
