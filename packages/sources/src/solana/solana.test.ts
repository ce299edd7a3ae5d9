import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { needsData, recordedReply, SolanaDouble } from "@tickweave/testkit";
import bs58 from "bs58";
import { describe, expect, it, onTestFinished } from "vitest";
import { outside, started } from "../testing/outside.ts";

const WALLET = "3huskHPRJXT5pL6RW57HaA8pXRFojx6gfNVGL9cJ2vtB";
const RAYDIUM = "675kPX9MHTjS2zt1qfr1NYHuzeLXfQM9H24wFSUt1Mp8";
const MINT = "3p7eCgdQx1RiJUfr4t7Z8w6DpVbP7CMa9Z6Ff69tpump";
/** The recorded swap: 0.4 SOL into the pool and 0.00203928 as rent for a new account, for 3,861,519.639304 tokens. */
const SWAPPED = {
  value: 0.40203928,
  tokens: { [MINT]: 3_861_519.639304, So11111111111111111111111111111111111111112: 0.4 },
};
const FEE_ONLY = { meta: { err: null, preBalances: [10_000], postBalances: [5000] } };

const swap = () => JSON.parse(recordedReply("solana-swap-transaction.json"))[0];
const watching = (more = {}) => ({
  type: "onchain",
  addresses: [WALLET],
  token: null,
  isTransfersOnly: false,
  minValue: 0,
  ...more,
});

describe("Solana over JSON-RPC", () => {
  needsData();

  async function node(settings = {}) {
    const solana = await started(new SolanaDouble());
    return { solana, ...outside({ solana: { rpc_url: solana.url, ...settings } }) };
  }

  it("gives each feed what it asks for in whole units, from one fetch, and leaves failures out", async () => {
    const { solana, clock, open } = await node();
    const feeds = [
      { addresses: [WALLET, RAYDIUM] },
      { isTransfersOnly: true },
      { token: MINT, minValue: 1e6 },
      { minValue: 1 },
      { addresses: [] },
    ].map((more) => open(watching(more)));
    for (const { becomes } of feeds) await becomes("live");
    const failure = JSON.parse(recordedReply("solana-logsNotification-failed.json"));
    solana.send({ ...failure, params: { ...failure.params, subscription: 1 } });
    solana.confirm("failed", JSON.parse(recordedReply("solana-getTransaction.json")).result, [WALLET]);
    solana.confirm("swap", swap(), [WALLET, RAYDIUM]);
    solana.confirm("vote", FEE_ONLY, [WALLET]);
    await feeds[0].has(2);
    await feeds[4].has(2);
    expect(feeds.map(({ records }) => records.map(({ value }) => value).sort())).toEqual([
      [0, SWAPPED.value],
      [SWAPPED.value],
      [3_861_519.639304],
      [],
      [0, SWAPPED.value],
    ]);
    expect(feeds[1].records).toMatchObject([SWAPPED]);
    expect([solana.asked.length, solana.subscriptions.size, feeds[0].tape.duplicates]).toEqual([3, 3, 0]);
    feeds[0].feed.close();
    await clock.drive("the subscription to end", () => solana.subscriptions.size === 2);
  });

  it("asks again for a transaction that is not there yet", async () => {
    const { solana, open } = await node();
    const { becomes, has, records } = open(watching());
    await becomes("live");
    solana.upcoming.push({ body: { jsonrpc: "2.0", id: 1, result: null } });
    solana.confirm("swap", swap(), [WALLET]);
    await has(1);
    expect(records).toMatchObject([SWAPPED]);
  });

  it.each([
    [{ status: 429, headers: { "Retry-After": 5 } }, "limits the rate"],
    [{ body: { jsonrpc: "2.0", id: 1, error: { code: -32005, message: "Node is behind" } } }, "error -32005"],
  ])("after %j it counts the transaction, says that its amounts are missing, and recovers", async (answer, cause) => {
    const { solana, open } = await node();
    const { becomes, has, records, tape } = open(watching());
    await becomes("live");
    solana.upcoming.push(answer);
    solana.confirm("first", swap(), [WALLET]);
    await has(1);
    expect([tape.state, tape.lastError, tape.covers(records[0].ts, records[0].ts + 1)]).toEqual([
      "stale",
      expect.stringContaining(cause),
      false,
    ]);
    await becomes("live");
    solana.confirm("second", swap(), [WALLET]);
    await has(2);
    expect([tape.state, records.map(({ value }) => value)]).toEqual(["live", [0, SWAPPED.value]]);
  });

  it("a flood on the whole chain keeps to the rate limit, is flagged, and does not starve a wallet", async () => {
    const { solana, clock, open } = await node({ requests_per_sec: 2 });
    const [all, wallet] = [open(watching({ addresses: [] })), open(watching())];
    await wallet.becomes("live");
    await clock.advance(10);
    const startMs = clock.now();
    for (let index = 0; index < 500; index++) solana.confirm(`vote${index}`, FEE_ONLY, []);
    solana.confirm("swap", swap(), [WALLET]);
    await wallet.has(1, 20);
    expect(solana.asked.length - 1).toBeLessThanOrEqual(Math.min(2 + (clock.now() - startMs) / 500, 10));
    expect([wallet, all].map(({ tape }) => tape.covers(startMs, clock.now()))).toEqual([true, false]);
  });

  it("a refused address is down alone, and all are subscribed again after a drop", async () => {
    const { solana, open } = await node();
    solana.refused.add("all");
    const [all, wallet] = [open(watching({ addresses: [] })), open(watching())];
    await wallet.becomes("live");
    expect(all.tape).toMatchObject({
      state: "down",
      lastError: expect.stringContaining("give `accounts` or `programs`"),
    });
    solana.dropSockets();
    await wallet.becomes("down");
    await wallet.becomes("live");
    solana.confirm("swap", swap(), [WALLET]);
    await wallet.has(1);
  });
});

describe("Solana over Yellowstone", () => {
  needsData();

  /** A server built from the service definition in Yellowstone's own client. */
  async function geyser() {
    const require = createRequire(import.meta.url);
    const { GeyserService, SubscribeUpdate } = require(
      join(dirname(require.resolve("@triton-one/yellowstone-grpc")), "grpc/geyser.js"),
    );
    const double = {
      url: "",
      calls: [],
      requests: [],
      send: (update) => double.calls.at(-1).write(SubscribeUpdate.fromPartial(update)),
    };
    const server = new Server();
    server.addService(
      { subscribe: GeyserService.subscribe },
      {
        subscribe(call) {
          if (call.metadata.get("x-token")[0] !== "right")
            return call.emit("error", {
              code: status.UNAUTHENTICATED,
              details: `No such token: ${call.metadata.get("x-token")}`,
            });
          double.calls.push(call);
          return call.on(
            "data",
            (request) =>
              double.requests.push(request) &&
              double.send({ filters: Object.keys(request.slots), slot: { slot: "1" } }),
          );
        },
      },
    );
    double.url = `http://127.0.0.1:${await promisify(server.bindAsync.bind(server))("127.0.0.1:0", ServerCredentials.createInsecure())}`;
    onTestFinished(() => server.forceShutdown());
    return double;
  }

  function updateOf(signature, { meta, transaction }, err = undefined) {
    const keys = (list) => list.map((key) => bs58.decode(key));
    const balances = {
      ...meta,
      err,
      innerInstructions: [],
      preBalances: meta.preBalances.map(String),
      postBalances: meta.postBalances.map(String),
    };
    const loaded = {
      loadedWritableAddresses: keys(meta.loadedAddresses.writable),
      loadedReadonlyAddresses: keys(meta.loadedAddresses.readonly),
    };
    const info = {
      signature: Buffer.from(signature),
      transaction: { message: { accountKeys: keys(transaction.message.accountKeys) } },
      meta: { ...balances, ...loaded },
    };
    return { filters: ["any"], transaction: { transaction: info } };
  }

  it("gives the same amounts, finds a program in a lookup table, answers pings, and reconnects", async () => {
    const server = await geyser();
    const { clock, open } = outside({ solana: { grpc_url: server.url, grpc_token: "right" } });
    const [program, other] = [RAYDIUM, "Vote111111111111111111111111111111111111111"].map((address) =>
      open(watching({ addresses: [address] })),
    );
    await program.becomes("live", 5);
    expect(server.requests).toMatchObject([
      {
        commitment: 1,
        transactions: { v3: { vote: false, failed: false, accountInclude: [RAYDIUM, expect.any(String)] } },
      },
    ]);
    server.send(updateOf("failed", swap(), { err: Buffer.from([1]) }));
    server.send(updateOf("swap", swap()));
    server.send({ ping: {} });
    await clock.drive("the answer to the ping", () => server.requests.at(-1).ping);
    expect([program.records, other.records]).toMatchObject([[SWAPPED], []]);
    await program.becomes("stale", 200);
    await program.becomes("live", 5);
    server.calls.at(-1).emit("error", { code: status.RESOURCE_EXHAUSTED, details: "Too many streams" });
    await program.becomes("down", 5);
    expect(program.tape.lastError).toContain("Too many streams");
    await program.becomes("live", 5);
  });

  it("with a wrong token it is down, and does not show the token", async () => {
    const { becomes, tape } = outside({ solana: { grpc_url: (await geyser()).url, grpc_token: "hunter2" } }).open(
      watching(),
    );
    await becomes("down", 5);
    expect(tape.lastError).toMatch(/UNAUTHENTICATED(?!.*hunter2)/);
  });
});
