import type { Clock } from "@tickweave/clock";
import type { FeedSink } from "@tickweave/spec";
import type { Feed, PostsRequest } from "../source.ts";
import { poll } from "../transport/poll.ts";
import { type Post, Sieve } from "./sieve.ts";

const MAX_PAGES = 5;
/** X refuses a search that starts less than 10 s ago. */
const LEAD_MS = 15_000;
/** After a longer outage, old posts would all land in one window. They are left out. */
const LONGEST_REACH_MS = 900_000;

/** Where a search goes on from. */
export interface Since {
  readonly ms: number;
  /** The newest post so far, if it is recent. */
  readonly id: string | undefined;
}

/** A service that is asked for X's posts, newest first. Reposts are not among them. */
export interface Searcher {
  readonly everyMs: number;
  queries(request: PostsRequest): string[];
  page(
    query: string,
    since: Since,
    next: string | undefined,
    signal: AbortSignal,
  ): Promise<{ posts: Post[]; next: string | undefined }>;
}

/** Polls a search. A post counts in the window in which it arrives, and none that is older than the feed counts. */
export function searchFeed(searcher: Searcher, clock: Clock, request: PostsRequest, sink: FeedSink): Feed {
  const sieve = new Sieve(request, sink, true);
  const openedMs = clock.now();
  const places = searcher.queries(request).map((query): { query: string; newest?: Post } => ({ query }));
  const close = poll(clock, sink, searcher.everyMs, async (signal) => {
    for (const place of places) {
      const reachMs = clock.now() - searcher.everyMs - LONGEST_REACH_MS;
      const since = {
        ms: Math.max(place.newest?.ts ?? openedMs - LEAD_MS, reachMs),
        id: place.newest && place.newest.ts > reachMs ? place.newest.id : undefined,
      };
      let { newest } = place;
      let next: string | undefined;
      let pages = 0;
      do {
        const page = await searcher.page(place.query, since, next, signal);
        for (const post of page.posts.toReversed()) {
          if (post.ts >= (newest?.ts ?? 0)) newest = post;
          if (post.ts >= Math.max(openedMs - (openedMs % 1000), reachMs))
            sieve.offer({ ...post, ts: clock.now() }, clock.now());
        }
        ({ next } = page);
      } while (next !== undefined && ++pages < MAX_PAGES);
      if (next !== undefined) sink.skipped(clock.now(), clock.now() + 1);
      place.newest = newest;
    }
  });
  return { pulse: null, close };
}
