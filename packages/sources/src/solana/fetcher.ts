import { type Clock, sleep } from "@tickweave/clock";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import type { SolanaSettings } from "../settings.ts";
import { describeFailure, Setback } from "../transport/failure.ts";
import { Service } from "../transport/service.ts";
import { type Movement, metaSchema, movementOf } from "./movement.ts";
import type { ChainListener } from "./transport.ts";

const MAX_WAITING = 100;
const MAX_AT_ONCE = 16;
/** A node can announce a transaction a moment before it can give it. */
const RETRIES_MS = [400, 1200];

const replySchema = z.object({
  result: z.object({ meta: metaSchema }).nullish(),
  error: z.object({ code: z.number() }).optional(),
});

/** A notification has no amounts, so each is fetched. Addresses take turns, so that a busy one cannot starve the rest. */
export class Fetcher {
  private readonly service: Service;
  private readonly waiting = new Map<string, string[]>();
  private readonly fetched = new LRUCache<string, Promise<Movement | null>>({ max: 2000 });

  private readonly controller = new AbortController();
  private running = 0;

  constructor(
    private readonly settings: SolanaSettings,
    private readonly clock: Clock,
    private readonly listener: ChainListener,
    private readonly isSubscribed: (address: string) => boolean,
  ) {
    this.service = new Service(
      { name: "The Solana node", url: settings.rpc_url, gapMs: 1000 / settings.requests_per_sec },
      clock,
    );
  }

  add(address: string, signature: string): void {
    const queue = this.waiting.get(address) ?? [];
    this.waiting.set(address, queue);
    if (queue.push(signature) > MAX_WAITING) this.listener.heard(address, queue.shift() ?? signature, null);
    if (this.running < Math.min(Math.ceil(this.settings.requests_per_sec), MAX_AT_ONCE)) void this.work();
  }

  forget(address: string): void {
    this.waiting.delete(address);
  }

  private async work(): Promise<void> {
    this.running += 1;
    // A map is walked in the order of insertion, also as it changes, so an address with more to do goes to the back.
    for (const [address, queue] of this.waiting) {
      const signature = queue.shift() ?? "";
      this.waiting.delete(address);
      if (queue.length > 0) this.waiting.set(address, queue);
      await this.deliver(address, signature);
    }
    this.running -= 1;
  }

  private async deliver(address: string, signature: string): Promise<void> {
    const { listener, clock } = this;
    const fetching = this.fetched.get(signature) ?? this.fetch(signature);
    this.fetched.set(signature, fetching);
    try {
      const movement = await fetching;

      if (movement) listener.heard(address, signature, movement);
    } catch (error) {
      if (!this.isSubscribed(address)) return;

      listener.changed(address, "stale", clock.now(), `Amounts are missing: ${describeFailure(error)}`);
      listener.heard(address, signature, null);
      await sleep(clock, Math.min(Math.max(error instanceof Setback ? error.waitMs : 0, 1000), 60_000));
      // A quiet address may have no next transaction to show that the node works again.
      if (this.isSubscribed(address)) listener.changed(address, "live", clock.now());
    }
  }

  private async fetch(signature: string): Promise<Movement | null> {
    const params = [signature, { encoding: "json", commitment: "confirmed", maxSupportedTransactionVersion: 0 }];
    for (let attempt = 0; ; attempt++) {
      const { result, error } = await this.service.json(replySchema, "", {
        body: { jsonrpc: "2.0", id: 1, method: "getTransaction", params },
        signal: this.controller.signal,
      });
      if (result) return movementOf(result.meta);
      if (error?.code === 429) throw this.service.limited(10_000);
      const pauseMs = RETRIES_MS[attempt];
      if (error || pauseMs === undefined)
        throw new Error(`The Solana node did not give a transaction${error ? ` (error ${error.code})` : ""}.`);
      await sleep(this.clock, pauseMs);
    }
  }

  close(): void {
    this.waiting.clear();
    this.controller.abort();
  }
}
