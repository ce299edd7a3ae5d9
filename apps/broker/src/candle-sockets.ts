import type { IncomingMessage } from "node:http";
import { bearerIn, countFailure, demandScope, hashKey, isOwnRequest, isRevoked, LOCAL_TENANT } from "@tickweave/auth";
import { candleChannelOf, type LiveName, type MydpPath, namedInterval } from "@tickweave/history";
import { EVERYONE, notify } from "@tickweave/log";
import { formatInterval, Problem } from "@tickweave/spec";
import type { Tenant } from "@tickweave/store";
import { Batch } from "./batch.ts";
import type { BrokerOptions } from "./options.ts";
import type { Peer } from "./peer.ts";

interface Viewer {
  /** Null for an anonymous socket. */
  readonly keyHash: string | null;
  readonly tenantId: string;
}

interface Room {
  readonly name: LiveName;
  readonly viewers: Map<Peer, Viewer>;
  readonly unsubscribe: () => void;
}

/** MyDP's sockets of live candles. A worker follows the venue for as long as some broker asks. */
export class CandleSockets {
  private readonly rooms = new Map<string, Room>();

  constructor(private readonly options: BrokerOptions) {}

  /** Throws the Problem that keeps the socket out. */
  async join(peer: Peer, path: MydpPath, request: IncomingMessage, token: string | null): Promise<void> {
    const { history, log } = this.options;
    const keyHash = await this.credentialOf(peer, request, token);
    const tenant = await this.tenantOf(keyHash).catch(async (error: unknown) => {
      throw error instanceof Problem && error.status === 401 ? await countFailure(log, peer.address, error) : error;
    });
    await peer.takeSeat(tenant);
    const interval = formatInterval(namedInterval(path.timeframe));
    const { exchange, symbol, timeframes } = await history.market(path);
    if (!timeframes.includes(interval))
      throw new Problem(
        "invalid_request",
        `${exchange} has no live candles of ${interval}. Use ${timeframes.join(" ")}`,
      );
    if (!peer.line.isOpen) return;
    const name = { exchange, symbol, interval };
    const channel = candleChannelOf(name);
    const room = this.rooms.get(channel) ?? this.open(channel, name);
    room.viewers.set(peer, { keyHash, tenantId: tenant.id });
    peer.onRelease = (): void => {
      if (!room.viewers.delete(peer) || room.viewers.size > 0) return;
      this.rooms.delete(channel);
      room.unsubscribe();
    };
  }

  private async credentialOf(peer: Peer, { headers }: IncomingMessage, token: string | null): Promise<string | null> {
    const { anonymous, log } = this.options;
    const key = bearerIn(headers.authorization) || token;
    if (key) return hashKey(key);
    if (!anonymous) {
      const missing = new Problem(
        "unauthorized",
        "Send an API key as a bearer token, or start the server with --anonymous.",
      );
      throw await countFailure(log, peer.address, missing);
    }
    if (isOwnRequest(`http://${headers.host}`, headers.origin, undefined, anonymous.origins)) return null;
    throw new Problem("forbidden_origin", "A socket with no key needs a loopback Host and Origin.");
  }

  private async tenantOf(keyHash: string | null): Promise<Tenant> {
    const { store, clock } = this.options;
    const holder = keyHash === null ? null : await store.keys.byHash(keyHash);
    const tenant = keyHash === null ? await store.tenants.get(LOCAL_TENANT) : holder?.tenant;
    if (!tenant || (holder && isRevoked(holder.key, clock.now())))
      throw new Problem("unauthorized", "The API key is not known, or was revoked. Use another.");
    demandScope(tenant, holder?.key ?? null, "read");
    return tenant;
  }

  private open(channel: string, name: LiveName): Room {
    const { log, usage } = this.options;
    const viewers = new Map<Peer, Viewer>();
    const unsubscribe = log.bus.subscribe(channel, {
      synced: () => void notify(log.bus, EVERYONE, { type: "candles", ...name }),
      message(candle) {
        const { bytes } = new Batch("", 0, [candle]);
        for (const [{ line }, { tenantId }] of viewers) {
          if (!line.write(bytes)) continue;
          const used = usage.of(tenantId);
          used.deliveries += 1;
          used.bytes += bytes.length;
        }
      },
    });
    const room = { name, viewers, unsubscribe };
    this.rooms.set(channel, room);
    return room;
  }

  async renew(): Promise<void> {
    const { bus } = this.options.log;
    await Promise.all([...this.rooms.values()].map(({ name }) => notify(bus, EVERYONE, { type: "candles", ...name })));
  }

  /** Closes the sockets whose key or tenant has ended. Never rejects: while the database is away, they stay. */
  async review(tenantId?: string): Promise<void> {
    const verdicts = new Map<string | null, Promise<unknown>>();
    const viewers = [...this.rooms.values()].flatMap((room) => [...room.viewers]);
    for (const [peer, viewer] of viewers) {
      if (tenantId !== undefined && viewer.tenantId !== tenantId) continue;
      const verdict = verdicts.get(viewer.keyHash) ?? this.tenantOf(viewer.keyHash).catch((error: unknown) => error);
      verdicts.set(viewer.keyHash, verdict);
      const outcome = await verdict;
      if (outcome instanceof Problem && outcome.status < 500) peer.refuse("", outcome);
    }
  }
}
