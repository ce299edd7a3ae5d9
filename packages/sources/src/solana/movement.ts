import type { ChainRecord } from "@tickweave/spec";
import { z } from "zod";
import type { ChainRequest } from "../source.ts";

const LAMPORT_DECIMALS = 9;

const whole = z.union([z.number(), z.string().regex(/^\d+$/)]).transform((value) => BigInt(value));
const tokenBalances = z
  .array(
    z.object({
      accountIndex: z.int(),
      mint: z.string().max(44),
      uiTokenAmount: z.object({ amount: whole, decimals: z.int().min(0).max(255) }),
    }),
  )
  .nullish();

/** The part of a transaction's `meta` that JSON-RPC and Yellowstone have in common. */
export const metaSchema = z.object({
  err: z.unknown().optional(),
  preBalances: z.array(whole),
  postBalances: z.array(whole),
  preTokenBalances: tokenBalances,
  postTokenBalances: tokenBalances,
});

/** What a transaction moved, in whole units. */
export interface Movement {
  readonly sol: number;
  readonly tokens: Readonly<Record<string, number>>;
}

function units(amount: bigint, decimals: number): number {
  return Number(`${amount}e-${decimals}`);
}

/** Null for a failed transaction. What moved is the sum of all that accounts gained, so the fee is no part of it. */
export function movementOf(meta: z.output<typeof metaSchema>): Movement | null {
  if (meta.err) return null;
  const gain = (after: bigint, before = 0n): bigint => (after > before ? after - before : 0n);
  const gains = new Map<string, { amount: bigint; decimals: number }>();
  for (const { accountIndex, mint, uiTokenAmount: after } of meta.postTokenBalances ?? []) {
    const before = meta.preTokenBalances?.find(
      (balance) => balance.accountIndex === accountIndex && balance.mint === mint,
    );
    const amount = (gains.get(mint)?.amount ?? 0n) + gain(after.amount, before?.uiTokenAmount.amount);
    if (amount > 0n) gains.set(mint, { amount, decimals: after.decimals });
  }
  return {
    sol: units(
      meta.postBalances.reduce((sum, after, index) => sum + gain(after, meta.preBalances[index]), 0n),
      LAMPORT_DECIMALS,
    ),
    tokens: Object.fromEntries([...gains].map(([mint, { amount, decimals }]) => [mint, units(amount, decimals)])),
  };
}

/** Null when the request leaves the transaction out. */
export function recordOf(
  { token, isTransfersOnly, minValue }: ChainRequest,
  id: string,
  { sol, tokens }: Movement,
  ts: number,
): ChainRecord | null {
  const value = token === null ? sol : (tokens[token] ?? 0);
  const isTransfer = value > 0 || (token === null && Object.keys(tokens).length > 0);
  return value >= minValue && (isTransfer || !isTransfersOnly) ? { kind: "chain", ts, id, value, tokens } : null;
}
