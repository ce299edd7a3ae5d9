import { backfillStepSchema, messageOf, Problem } from "@tickweave/spec";
import { z } from "zod";
import type { ApiOptions } from "../context.ts";
import {
  checkRange,
  exchangeField,
  intervalField,
  payerOf,
  rangeFields,
  symbolField,
  timeField,
} from "../history-query.ts";
import type { Router } from "../router.ts";

const body = z.strictObject({
  exchange: exchangeField.optional(),
  symbol: symbolField,
  interval: intervalField,
  ...rangeFields,
  from: timeField.describe("ISO or an epoch number, as text."),
  archive: z.boolean().default(false).describe("Take past months from Binance's archive, where the server allows it."),
  refresh: z.boolean().default(false).describe("Fetch what is stored too, to find revisions."),
});

export function backfillRoutes(router: Router, { history, sources, settings }: ApiOptions): void {
  router.tenant(
    "write",
    {
      method: "post",
      path: "/v1/backfill",
      summary: "Fetch and store the next few pages of a range of candles",
      body,
      reply: backfillStepSchema,
    },
    (call) => {
      checkRange(call.body);
      return history.backfill(payerOf(call), {
        ...call.body,
        exchange: call.body.exchange ?? settings.defaultExchange,
      });
    },
  );

  router.tenant(
    "read",
    {
      method: "get",
      path: "/v1/coins",
      summary: "List the largest coins by market cap, without stablecoins and wrapped coins",
      query: z.strictObject({ limit: z.coerce.number().int().min(1).max(500).default(100) }),
      reply: z.array(z.string()),
    },
    ({ query }) =>
      sources.topCoins(query.limit).catch((error: unknown) => {
        throw new Problem(
          "unavailable",
          `The ranking cannot be had: ${messageOf(error)} Try again, or name the symbols.`,
        );
      }),
  );
}
