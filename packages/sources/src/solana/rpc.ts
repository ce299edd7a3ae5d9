import type { Clock } from "@tickweave/clock";
import { z } from "zod";
import type { SolanaSettings } from "../settings.ts";
import { jsonOf } from "../transport/json.ts";
import { LiveSocket } from "../transport/live-socket.ts";
import { Fetcher } from "./fetcher.ts";
import { ALL, type ChainListener, type ChainTransport } from "./transport.ts";

const RETRY_REFUSED_MS = 30_000;

const frameSchema = z.union([
  z.object({
    params: z.object({
      subscription: z.number(),
      result: z.object({ value: z.object({ signature: z.string(), err: z.unknown().optional() }) }),
    }),
  }),
  z.object({ id: z.number(), result: z.unknown().optional(), error: z.object({ code: z.number() }).optional() }),
]);

/** Solana's JSON-RPC: `logsSubscribe` takes one address, and says only which transactions named it. */
export class RpcTransport implements ChainTransport {
  readonly pulse: LiveSocket;
  private readonly fetcher: Fetcher;
  private wanted: ReadonlySet<string> = new Set();
  /** Addresses by the id of their request, and then by that of their subscription. */
  private readonly asked = new Map<number, string>();
  private readonly subscribed = new Map<number, string>();
  private isOpen = false;
  private lastId = 0;
  private cancelRetry = (): void => {};

  constructor(
    settings: SolanaSettings,
    private readonly clock: Clock,
    private readonly listener: ChainListener,
  ) {
    this.fetcher = new Fetcher(settings, clock, listener, (address) => [...this.subscribed.values()].includes(address));
    this.pulse = new LiveSocket(clock, {
      address: async () => ({ url: settings.ws_url ?? settings.rpc_url.replace(/^http/, "ws") }),
      opened: () => {
        this.isOpen = true;
        this.follow(this.wanted);
      },
      message: (text) => this.read(text),
      lost: (state, sinceMs, cause) => {
        this.reset();
        listener.changed(null, state, sinceMs, cause);
      },
    });
  }

  follow(addresses: ReadonlySet<string>): void {
    for (const address of this.wanted) if (!addresses.has(address)) this.fetcher.forget(address);
    this.wanted = addresses;
    if (!this.isOpen) return;
    for (const [subscription, address] of this.subscribed) {
      if (addresses.has(address)) continue;
      this.subscribed.delete(subscription);
      this.call("logsUnsubscribe", [subscription]);
    }
    const known = new Set([...this.asked.values(), ...this.subscribed.values()]);
    for (const address of addresses) {
      if (!known.has(address))
        this.asked.set(
          this.call("logsSubscribe", [address === ALL ? ALL : { mentions: [address] }, { commitment: "confirmed" }]),
          address,
        );
    }
  }

  private call(method: string, params: readonly unknown[]): number {
    this.pulse.send({ jsonrpc: "2.0", id: ++this.lastId, method, params });
    return this.lastId;
  }

  private read(text: string): void {
    const frame = frameSchema.safeParse(jsonOf(text)).data;
    if (!frame) this.listener.garbled();
    else if ("params" in frame) {
      const address = this.subscribed.get(frame.params.subscription);
      const { signature, err } = frame.params.result.value;
      if (address !== undefined && !err) this.fetcher.add(address, signature);
    } else this.answered(frame.id, frame.result, frame.error?.code);
  }

  private answered(id: number, subscription: unknown, errorCode: number | undefined): void {
    const { clock, listener } = this;
    const address = this.asked.get(id);
    if (address === undefined) return;
    this.asked.delete(id);
    if (typeof subscription === "number") {
      this.subscribed.set(subscription, address);
      if (this.wanted.has(address)) listener.changed(address, "live", clock.now());
      else this.follow(this.wanted);
      return;
    }
    const remedy = address === ALL ? " Few nodes serve the whole chain: give `accounts` or `programs`." : "";
    listener.changed(
      address,
      "down",
      clock.now(),
      `The Solana node refused the subscription (error ${errorCode}).${remedy}`,
    );
    this.cancelRetry();
    this.cancelRetry = clock.after(RETRY_REFUSED_MS, () => this.follow(this.wanted));
  }

  private reset(): void {
    this.isOpen = false;
    this.asked.clear();
    this.subscribed.clear();
    this.cancelRetry();
  }

  close(): void {
    this.reset();
    this.pulse.close();
    this.fetcher.close();
  }
}
