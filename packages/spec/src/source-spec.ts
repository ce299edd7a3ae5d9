import { z } from "zod";

export const MAX_SYMBOLS = 500;
export const symbolListSchema = z.array(z.string().max(80)).min(1).max(MAX_SYMBOLS);

const exchangeName = z.string().max(40);

const ccxtSource = z.strictObject({
  type: z.literal("ccxt"),
  exchange: exchangeName.optional().describe("One ccxt exchange id. Short for `exchanges` with one entry."),
  exchanges: z.array(exchangeName).min(1).max(10).optional().describe("Default: the server's `default_exchanges`."),
  symbols: symbolListSchema.optional().describe("The stream's symbols that this source feeds. Default: all."),
  market_type: z
    .enum(["spot", "swap", "future", "futures", "perpetual", "linear", "inverse"])
    .optional()
    .describe("Anything but `spot` reads a plain pair such as BTC/USDT from its perpetual contract."),
  fields: z.array(z.string().max(40)).max(40).optional().describe("Accepted, without effect: events hold every field."),
  mode: z
    .enum(["failover", "merge"])
    .default("failover")
    .describe("`failover` reads the first healthy exchange; `merge` adds up all of them."),
  channels: z
    .array(z.enum(["trades", "quotes"]))
    .min(1)
    .max(8)
    .default(["trades", "quotes"]),
});

const pushSource = z.strictObject({ type: z.literal("push"), symbols: symbolListSchema.optional() });

const postsSource = z.strictObject({
  type: z.literal("twitter"),
  symbols: symbolListSchema.optional().describe("The coins whose posts count. Default: each symbol's own coin."),
});

const chainSource = z.strictObject({
  type: z.literal("onchain"),
  chain: z.enum(["sol", "solana"]).default("sol"),
  event_types: z
    .array(z.enum(["tx", "transfer"]))
    .min(1)
    .max(8)
    .default(["tx", "transfer"]),
});

export const sourceSchema = z.discriminatedUnion("type", [ccxtSource, pushSource, postsSource, chainSource]);

export type SourceSpec = z.output<typeof sourceSchema>;
export type CcxtSourceSpec = z.output<typeof ccxtSource>;
