import { createRequire } from "node:module";
import { Backoff, type Cancel, type Clock } from "@tickweave/clock";
import type * as Yellowstone from "@triton-one/yellowstone-grpc";
import bs58 from "bs58";
import { describeFailure } from "../transport/failure.ts";
import { metaSchema, movementOf } from "./movement.ts";
import { ALL, type ChainListener, type ChainTransport } from "./transport.ts";

const PACKAGE = "@triton-one/yellowstone-grpc";
/** A slot is confirmed every 400 ms or so, and each is asked for as a sign of life. */
const SILENCE_LIMIT_MS = 5000;
const SETTLED_MS = 10_000;
const CONFIRMED = 1;
const NO_FILTERS = {
  accounts: {},
  slots: {},
  transactions: {},
  transactionsStatus: {},
  blocks: {},
  blocksMeta: {},
  entry: {},
  accountsDataSlice: [],
};

interface Client {
  subscribe(): Promise<Call>;
  _client: { close(): void };
}

interface Call {
  write(request: Yellowstone.SubscribeRequest): unknown;
  on(event: "data", listener: (update: Yellowstone.SubscribeUpdate) => void): unknown;
  on(event: "error" | "end", listener: (error?: Error) => void): unknown;
  cancel(): void;
}

/** Null where the optional package is not installed. */
export function yellowstoneClient(): (new (url: string, token: string | undefined, options: object) => Client) | null {
  try {
    return createRequire(import.meta.url)(PACKAGE).default;
  } catch {
    return null;
  }
}

export const NO_YELLOWSTONE = `solana.grpc_url is set, and its client is not installed. Run npm install ${PACKAGE}@4 on the server.`;

/** Yellowstone gRPC gives whole transactions, so nothing is fetched. */
export class YellowstoneTransport implements ChainTransport {
  readonly pulse = null;
  private readonly backoff = new Backoff(500, 60_000);
  private wanted: ReadonlySet<string> = new Set();
  /** The addresses that the server's updates are known to cover. */
  private covered: ReadonlySet<string> = new Set();
  private open: { client: Client; call?: Call; atMs: number } | null = null;
  /** Each filter has a new name, so an update shows which one the server had when it was sent. */
  private version = 0;
  private heardMs = 0;
  private cancel: Cancel;

  constructor(
    private readonly url: string,
    private readonly token: string | undefined,
    private readonly clock: Clock,
    private readonly listener: ChainListener,
  ) {
    this.cancel = clock.after(0, () => void this.connect());
  }

  follow(addresses: ReadonlySet<string>): void {
    this.wanted = addresses;
    this.covered = new Set([...this.covered].filter((address) => addresses.has(address)));
    const name = `v${++this.version}`;
    const filter = {
      vote: false,
      failed: false,
      accountInclude: addresses.has(ALL) ? [] : [...addresses],
      accountExclude: [],
      accountRequired: [],
    };
    this.open?.call?.write({
      ...NO_FILTERS,
      transactions: { [name]: filter },
      slots: { [name]: { filterByCommitment: true } },
      commitment: CONFIRMED,
    });
  }

  private async connect(): Promise<void> {
    this.heardMs = this.clock.now();
    try {
      const Client = yellowstoneClient();
      if (!Client) throw new Error(NO_YELLOWSTONE);
      const open: NonNullable<typeof this.open> = {
        client: new Client(this.url, this.token, { "grpc.use_local_subchannel_pool": 1 }),
        atMs: this.heardMs,
      };
      this.open = open;
      const call = await open.client.subscribe();
      const fail = (error?: Error): void =>
        void (this.open === open && this.drop("down", error ?? "The Yellowstone server ended the stream."));
      call.on("error", fail);
      call.on("end", fail);
      call.on("data", (update) => this.open === open && this.read(update));
      if (this.open !== open) return call.cancel();
      open.call = call;
      this.follow(this.wanted);
      this.watch();
    } catch (error) {
      this.drop("down", error);
    }
  }

  private watch(): void {
    const leftMs = this.heardMs + SILENCE_LIMIT_MS - this.clock.now();
    if (leftMs > 0) this.cancel = this.clock.after(leftMs, () => this.watch());
    else this.drop("stale", "The Yellowstone server has gone silent.");
  }

  private read({ filters, ping, transaction: update }: Yellowstone.SubscribeUpdate): void {
    const { listener, wanted } = this;
    // Balancers drop a stream whose client says nothing. A request with a ping changes no filter.
    if (ping) this.open?.call?.write({ ...NO_FILTERS, ping: { id: 1 } });
    if (filters.length === 0) return;
    this.heardMs = this.clock.now();
    if (this.covered.size < wanted.size && filters.includes(`v${this.version}`)) {
      for (const address of wanted) if (!this.covered.has(address)) listener.changed(address, "live", this.heardMs);
      this.covered = wanted;
    }
    const info = update?.transaction;
    if (!info || info.isVote) return;
    const meta = metaSchema.safeParse(info.meta).data;
    if (!meta) listener.garbled();
    const movement = meta && movementOf(meta);
    if (!movement) return;
    const keys = [
      info.transaction?.message?.accountKeys,
      info.meta?.loadedWritableAddresses,
      info.meta?.loadedReadonlyAddresses,
    ].flatMap((some) => some ?? []);
    const named = wanted.size === 1 && wanted.has(ALL) ? [] : keys.map((key) => bs58.encode(key));
    const signature = bs58.encode(info.signature);
    for (const address of [ALL, ...named]) if (wanted.has(address)) listener.heard(address, signature, movement);
  }

  private drop(state: "down" | "stale", cause: unknown): void {
    if (this.open && this.heardMs - this.open.atMs > SETTLED_MS) this.backoff.reset();
    this.close();
    const text = describeFailure(cause);
    this.listener.changed(null, state, this.heardMs, this.token ? text.replaceAll(this.token, "") : text);
    this.cancel = this.clock.after(this.backoff.nextMs(), () => void this.connect());
  }

  close(): void {
    const { open } = this;
    this.open = null;
    this.covered = new Set();
    this.cancel();
    open?.call?.cancel();
    open?.client._client.close();
  }
}
