import {
  formatInterval,
  isoTime,
  normaliseSymbol,
  notATimeframe,
  parseInterval,
  parseTimestamp,
  readTimeframe,
} from "@tickweave/spec";
import { InvalidArgumentError } from "commander";

export const TIME_HELP = "a date, an ISO time, an epoch number, or now-30d";

export function timeFlag(text: string): string {
  const back = text === "now" ? { ms: 0 } : text.startsWith("now-") ? parseInterval(text.slice(4)) : null;
  const date = text
    .replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3")
    .replace(/^\d{4}$/, "$&-01")
    .replace(/^\d{4}-\d\d$/, "$&-01");
  const ts = back && "ms" in back ? Date.now() - back.ms : parseTimestamp(date);
  if (ts === null) throw new InvalidArgumentError(`Give ${TIME_HELP}, as in 2024-03-01.`);
  return isoTime(ts);
}

export function intervalFlag(text: string): string {
  const interval = readTimeframe(text);
  if (!interval) throw new InvalidArgumentError(notATimeframe(text));
  return formatInterval(interval);
}

export function symbolFlag(text: string): string {
  const symbol = normaliseSymbol(text);
  if (!symbol) throw new InvalidArgumentError("Write it like BTC/USDT.");
  return symbol;
}
