import { Problem } from "@tickweave/spec";
import type { Channel } from "./channel.ts";
import type { Context } from "./context.ts";
import { judge } from "./gate.ts";

/** Looks again at the sockets that were let in, and closes those whose stream, tenant, key or token has ended. */
export class Warden {
  constructor(private readonly context: Context) {}

  /** Never rejects. While the database is away, sockets stay as they are. Gives the streams that expire when idle. */
  async review(channels: Iterable<Channel>): Promise<string[]> {
    const reviews = await Promise.allSettled([...channels].map((channel) => this.reviewOne(channel)));
    const [fault] = reviews.flatMap((review) =>
      review.status === "rejected" && !(review.reason instanceof Problem) ? [review.reason] : [],
    );
    if (fault) this.context.logger.error({ err: fault }, "Sockets could not be checked for revoked tokens");
    return reviews.flatMap((review) => (review.status === "fulfilled" ? review.value : []));
  }

  private async reviewOne({ streamId, subscriptions }: Channel): Promise<string[]> {
    const { gate, clock } = this.context;
    const keyIds = new Set<string | null>();
    for (const { pass } of subscriptions) keyIds.add(pass.grant.keyId);
    const keysRead = Promise.all([...keyIds].map(async (keyId) => [keyId, await gate.keyOf(keyId)] as const)).then(
      (keys) => new Map(keys),
    );
    const [access, keys] = await Promise.all([gate.accessTo(streamId), keysRead]);
    const nowMs = clock.now();
    for (const { pass, peer } of subscriptions) {
      // A socket that came in meanwhile, under another key, has just been judged by the gate.
      const key = keys.get(pass.grant.keyId);
      const refusal = key === undefined ? null : judge(pass, { access, key }, nowMs);
      if (refusal) peer.refuse(streamId, refusal);
    }
    return access?.expiresWhenIdle ? [streamId] : [];
  }

  /** Reviews every socket, since notices can be lost, and keeps the streams that have one from expiring. */
  async patrol(): Promise<void> {
    const { channels, fleet, clock } = this.context;
    const watched = await this.review(channels.open.values());
    if (watched.length > 0) await fleet.markWatched(watched, new Date(clock.now()));
  }
}
