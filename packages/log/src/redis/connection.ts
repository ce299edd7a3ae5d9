import { createHash } from "node:crypto";
import { messageOf, Problem } from "@tickweave/spec";
import { Cluster, Redis, type RedisOptions } from "ioredis";

/** A connection that has said nothing for this long while a reply is due is dead, and is replaced. */
const SILENCE_MS = 4000;

/** Nothing is queued or sent twice behind the caller's back: a command fails at once, and the caller decides. */
const OPTIONS = {
  lazyConnect: true,
  protocol: 2,
  connectTimeout: SILENCE_MS,
  socketTimeout: SILENCE_MS,
  maxRetriesPerRequest: 0,
  autoResendUnfulfilledCommands: false,
} satisfies RedisOptions;

export type Argument = string | number;

export class Script {
  readonly sha: string;

  constructor(readonly source: string) {
    this.sha = createHash("sha1").update(source).digest("hex");
  }
}

function retryMs(attempt: number): number {
  return Math.min(50 * attempt, 500) * (0.5 + Math.random());
}

/** One Redis server or a cluster, whichever the address turns out to be. */
export class Connection {
  private nextNode = 0;

  private constructor(
    readonly client: Redis | Cluster,
    private readonly seed: Redis,
  ) {}

  static async open(url: string, onError: (error: Error) => void): Promise<Connection> {
    const seed = new Redis(url, { ...OPTIONS, enableOfflineQueue: false, retryStrategy: retryMs });
    let cause: unknown;
    const remember = (error: Error): void => {
      cause ??= error;
    };
    seed.on("error", remember);
    let client: Redis | Cluster = seed;
    try {
      await seed.connect();
      if ((await seed.info("cluster")).includes("cluster_enabled:1")) {
        const { host, port, username, password, tls } = seed.options;
        seed.disconnect();
        client = new Cluster([{ host, port }], {
          lazyConnect: true,
          enableOfflineQueue: false,
          clusterRetryStrategy: retryMs,
          redisOptions: { ...OPTIONS, username, password, tls },
        });
        await client.on("error", remember).connect();
      }
    } catch (error) {
      client.disconnect();
      const where = `${seed.options.host}:${seed.options.port}`;
      const remedy = "Start it, correct REDIS_URL, or unset that to use the in-process log.";
      throw new Problem("unavailable", `Cannot reach Redis at ${where}: ${messageOf(cause ?? error)}. ${remedy}`);
    }
    client.on("error", onError);
    return new Connection(client, seed);
  }

  /** Strings in the reply are Buffers. */
  async run(script: Script, keys: readonly string[], args: readonly Argument[]): Promise<unknown> {
    const call = (command: string, first: string): Promise<unknown> => {
      const all: Argument[] = [first, keys.length];
      return this.client.callBuffer(command, all.concat(keys, args));
    };
    try {
      return await call("evalsha", script.sha).catch((error: unknown) => {
        if (messageOf(error).startsWith("NOSCRIPT")) return call("eval", script.source);
        throw error;
      });
    } catch (cause) {
      // Waiting mends an outage, a failover or a full Redis, but none of these.
      if (/^(WRONGTYPE|NOPERM|ERR user_script)/.test(messageOf(cause))) throw cause;
      throw new Problem("unavailable", "The event log is not reachable. Try again shortly.", {
        cause,
        retryAfterSec: 1,
      });
    }
  }

  /** A new connection that does not reconnect. In a cluster it goes to each node in turn, since any hears all. */
  dial(): Redis {
    const nodes = this.client instanceof Cluster ? this.client.nodes("all") : [];
    const { host, port } = (nodes[this.nextNode++ % nodes.length] ?? this.seed).options;
    return this.seed.duplicate({ host, port, retryStrategy: null, autoResubscribe: false });
  }
}
