import type { Payer } from "@tickweave/history";
import {
  knownExchange,
  normaliseSymbol,
  notATimeframe,
  parseTimestamp,
  problemAt,
  quote,
  readTimeframe,
} from "@tickweave/spec";
import { z } from "zod";
import type { TenantCall } from "./router.ts";

const YEAR_9999_MS = 253_402_300_799_999;

/** Text that `read` turns into a value, or refuses with `explain`. */
function readBy<T>(read: (text: string) => T | null, explain: (text: string) => string): z.ZodType<T, string> {
  return z
    .string()
    .max(80)
    .transform((text, context) => {
      const value = read(text);
      if (value === null) context.addIssue({ code: "custom", message: explain(text) });
      return value ?? z.NEVER;
    });
}

function readTime(text: string): number | null {
  // In a query string, the + of a time zone arrives as a space.
  const ts = parseTimestamp(text.replace(/(:\d\d(?:\.\d+)?) (?=\d)/, "$1+"));
  return ts !== null && ts <= YEAR_9999_MS ? ts : null;
}

export const timeField = readBy(
  readTime,
  (text) => `${quote(text)} is not a time. Use ISO, as in 2024-03-01, or an epoch number.`,
);

export const intervalField = readBy(readTimeframe, notATimeframe).describe("Such as 1m, 4h, 1d, 1w or 1M.");

export const symbolField = readBy(normaliseSymbol, (text) => `${quote(text)} is not a symbol. Write it like BTC/USDT.`);

export const exchangeField = readBy(
  (text) => knownExchange(text) ?? (/^[\w.-]{1,40}$/.test(text) ? text.toLowerCase() : null),
  () => "Give a ccxt id, or for an import any name of up to 40 letters, digits, _, . or -.",
);

export const marketFields = {
  exchange: exchangeField.optional().describe("Default: the first of the server's default exchanges."),
  symbol: symbolField,
};

export const rangeFields = {
  from: timeField.optional().describe("ISO or an epoch number."),
  to: timeField.optional().describe("The first instant after the range. Default: now."),
};

export function checkRange({ from, to }: { from?: number; to?: number }): void {
  if (from === undefined || to === undefined || from <= to) return;
  const message = "It is before `from`. Swap them.";
  throw problemAt("invalid_request", "to", message);
}

export function payerOf({ caller }: TenantCall): Payer {
  return { tenantId: caller.tenantId, callsPerMin: caller.limits.history_calls_per_min };
}
