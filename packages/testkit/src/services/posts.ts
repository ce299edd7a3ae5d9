import type { WebSocket } from "ws";
import { type Answer, type Asked, ServiceDouble } from "./double.ts";

interface Post {
  readonly id: number;
  readonly text: string;
  readonly ts: number;
  readonly isRepost: boolean;
}

/** Posts, newest first. A search gives them all, whatever its terms, as a loose index might. */
class SearchDouble extends ServiceDouble {
  protected readonly posts: Post[] = [];

  post(text: string, ts: number, isRepost = false): void {
    this.posts.unshift({ id: 1000 + this.posts.length, text, ts, isRepost });
  }
}

/** X's recent search, version 2. */
export class XDouble extends SearchDouble {
  /** The posts that it has billed. */
  served = 0;

  protected override answer({ path, query, headers }: Asked): Answer {
    const size = Number(query.max_results);
    if (headers.authorization !== "Bearer x-key") return { status: 401, body: { title: "Unauthorized", status: 401 } };
    if (path !== "/2/tweets/search/recent" || !(size >= 10 && size <= 100) || (query.query ?? "").length > 512)
      return { status: 400 };
    const found = this.posts.filter(
      ({ id, ts }) =>
        id > Number(query.since_id ?? 0) &&
        id < Number(query.next_token ?? 1e9) &&
        ts >= Date.parse(query.start_time ?? "1970"),
    );
    const page = found.slice(0, size);
    const data = page.map(({ id, text, ts, isRepost }) => ({
      id: String(id),
      text,
      created_at: new Date(ts - (ts % 1000)).toISOString(),
      ...(isRepost && { referenced_tweets: [{ type: "retweeted", id: "1" }] }),
    }));
    this.served += data.length;
    return {
      body: {
        ...(data.length > 0 && { data }),
        meta: { result_count: data.length, ...(found.length > size && { next_token: data.at(-1)?.id }) },
      },
    };
  }
}

/** A Nitter instance's search feed, 20 to a page. */
export class NitterDouble extends SearchDouble {
  protected override answer({ path, query }: Asked): Answer {
    if (path !== "/search/rss" || query.f !== "tweets" || (query.q ?? "").length > 200) return { status: 400 };
    const page = this.posts.filter(({ id }) => id < Number(query.cursor ?? 1e9)).slice(0, 20);
    const items = page.map(({ id, text, ts, isRepost }) => {
      const title = `${isRepost ? "RT by @a: " : ""}${text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("'", "&#39;")}`;
      return `<item><title>${title}</title><description><![CDATA[<p>…</p>]]></description><pubDate>${new Date(ts).toUTCString()}</pubDate><link>${this.url}/a/status/${id}#m</link></item>`;
    });
    const headers = { "Content-Type": "application/rss+xml; charset=utf-8", "Min-Id": page.at(-1)?.id ?? 0 };
    return {
      headers,
      body: `<?xml version="1.0" encoding="UTF-8"?><rss version="2.0"><channel><title>Search</title>${items.join("")}</channel></rss>`,
    };
  }
}

/** Bluesky's Jetstream. */
export class JetstreamDouble extends ServiceDouble {
  private readonly frames: { time_us: number }[] = [];

  post(text: string, ts: number, { operation = "create", collection = "app.bsky.feed.post" } = {}): void {
    const commit = {
      rev: "3l",
      operation,
      collection,
      rkey: `k${this.frames.length}`,
      record: { $type: collection, createdAt: "2001-01-01T00:00:00Z", text },
    };
    const frame = { did: "did:plc:a", time_us: ts * 1000 + (this.frames.length % 1000), kind: "commit", commit };
    this.frames.push(frame);
    this.send(frame);
  }

  protected override greet(socket: WebSocket, { query }: Asked): void {
    for (const frame of this.frames) if (frame.time_us >= Number(query.cursor)) socket.send(JSON.stringify(frame));
  }
}
