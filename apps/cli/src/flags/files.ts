import { type FileOptions, zoneNamed } from "@tickweave/history/files";
import { type Command, InvalidArgumentError, Option } from "commander";
import { note } from "../terminal/output.ts";

export const FILES_HELP = "trades or candles as CSV, TSV, JSON, NDJSON or Parquet, also gzipped or zipped";

export interface FileFlags {
  readonly decimal?: "point" | "comma";
  readonly dateOrder?: "dmy" | "mdy";
  readonly timezone?: FileOptions["zone"];
}

function zone(text: string): FileOptions["zone"] {
  const named = zoneNamed(text);
  if (!named) throw new InvalidArgumentError("Give a name like Europe/Berlin, or an offset like +02:00.");
  return named;
}

/** The flags of every command that reads market data from files. */
export function withFileFlags(command: Command): Command {
  return command
    .addOption(
      new Option("--decimal <mark>", "the decimal mark, where a file does not show it").choices(["point", "comma"]),
    )
    .addOption(
      new Option("--date-order <order>", "the order in dates like 01/02/2024, where a file does not show it").choices([
        "dmy",
        "mdy",
      ]),
    )
    .option("--timezone <zone>", "the zone of times that name none, like Europe/Berlin or +02:00 (default: UTC)", zone);
}

export function fileOptionsOf({ decimal, dateOrder, timezone }: FileFlags): FileOptions {
  return { decimal: decimal && (decimal === "comma" ? "," : "."), dateOrder, zone: timezone, warn: note, tell: note };
}
