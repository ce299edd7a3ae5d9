import type { ChainRecord, CustomRecord, LiquidationRecord, PostRecord } from "@tickweave/spec";
import { Sum } from "./sum.ts";

/** The posts, and the custom records, that an event shows. */
export const SAMPLE_SIZE = 5;
const MAX_TOKENS = 20;

/** The earliest few of `held` and `added`, whichever pane each fell in. */
function earliest<T extends { readonly ts: number }>(held: T[], added: readonly T[]): T[] {
  return [...held, ...added].sort((a, b) => a.ts - b.ts).slice(0, SAMPLE_SIZE);
}

/** The part of a pane that is not trades or quotes: posts, chain activity, liquidations and custom records. */
export class Activity {
  posts = 0;
  scoredPosts = 0;
  readonly sentiment = new Sum();
  postSample: PostRecord[] = [];
  chainEvents = 0;
  readonly chainValue = new Sum();
  readonly tokens = new Map<string, Sum>();
  liquidations = 0;
  readonly liquidated = {
    long: { volume: new Sum(), notional: new Sum() },
    short: { volume: new Sum(), notional: new Sum() },
  };
  customs = 0;
  customSample: CustomRecord[] = [];

  /** The mints that sort first are kept, which gives the same sums however the records fell into panes. */
  private tokenSum(mint: string): Sum | undefined {
    if (this.tokens.has(mint)) return this.tokens.get(mint);
    this.tokens.set(mint, new Sum());
    if (this.tokens.size > MAX_TOKENS) this.tokens.delete([...this.tokens.keys()].sort().at(-1) ?? mint);
    return this.tokens.get(mint);
  }

  add(record: PostRecord | ChainRecord | LiquidationRecord | CustomRecord): void {
    if (record.kind === "post") {
      this.posts += 1;
      this.scoredPosts += Number(record.sentiment !== null);
      this.sentiment.add(record.sentiment ?? 0);
      this.postSample = earliest(this.postSample, [record]);
    } else if (record.kind === "chain") {
      this.chainEvents += 1;
      this.chainValue.add(record.value);
      for (const [mint, amount] of Object.entries(record.tokens)) this.tokenSum(mint)?.add(amount);
    } else if (record.kind === "liquidation") {
      this.liquidations += 1;
      this.liquidated[record.side].volume.add(record.amount);
      this.liquidated[record.side].notional.add(record.amount * record.price);
    } else {
      this.customs += 1;
      this.customSample = earliest(this.customSample, [record]);
    }
  }

  merge(other: Activity): void {
    this.posts += other.posts;
    this.scoredPosts += other.scoredPosts;
    this.sentiment.merge(other.sentiment);
    this.postSample = earliest(this.postSample, other.postSample);
    this.chainEvents += other.chainEvents;
    this.chainValue.merge(other.chainValue);
    for (const [mint, sum] of other.tokens) this.tokenSum(mint)?.merge(sum);
    this.liquidations += other.liquidations;
    for (const side of ["long", "short"] as const) {
      this.liquidated[side].volume.merge(other.liquidated[side].volume);
      this.liquidated[side].notional.merge(other.liquidated[side].notional);
    }
    this.customs += other.customs;
    this.customSample = earliest(this.customSample, other.customSample);
  }
}
