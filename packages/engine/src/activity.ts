import type { ChainRecord, CustomRecord, PostRecord } from "@tickweave/spec";
import { Sum } from "./sum.ts";

const SAMPLE_SIZE = 5;

/** The earliest few of `held` and `added`, whichever pane each fell in. */
function earliest<T extends { readonly ts: number }>(held: T[], added: readonly T[]): T[] {
  return [...held, ...added].sort((a, b) => a.ts - b.ts).slice(0, SAMPLE_SIZE);
}

/** The part of a pane that is not market data: posts, chain activity and custom records. */
export class Activity {
  posts = 0;
  scoredPosts = 0;
  readonly sentiment = new Sum();
  postSample: PostRecord[] = [];
  chainEvents = 0;
  readonly chainValue = new Sum();
  customs = 0;
  customSample: CustomRecord[] = [];

  add(record: PostRecord | ChainRecord | CustomRecord): void {
    if (record.kind === "post") {
      this.posts += 1;
      this.scoredPosts += Number(record.sentiment !== null);
      this.sentiment.add(record.sentiment ?? 0);
      this.postSample = earliest(this.postSample, [record]);
    } else if (record.kind === "chain") {
      this.chainEvents += 1;
      this.chainValue.add(record.value);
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
    this.customs += other.customs;
    this.customSample = earliest(this.customSample, other.customSample);
  }
}
