import { inspect } from "node:util";
import { systemClock } from "@tickweave/clock";
import {
  AuthenticationError,
  BadRequestError,
  ConnectionError,
  GapError,
  listen,
  NotFoundError,
  Tickweave,
} from "@tickweave/sdk";
import { freePort, Relay, until } from "@tickweave/testkit";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { ON_EACH_TRADE, type Stack, startStack } from "../testing/stack.ts";

let stack: Stack;
let relay: Relay;
beforeAll(async () => {
  relay = await Relay.start();
  stack = await startStack({ public_ws_base: `ws://127.0.0.1:${relay.port}`, tokens: { ttl_sec: 1 } }, systemClock);
  relay.targets = [Number(new URL(stack.wsUrl).port)];
});
afterAll(() => stack.stop().then(() => relay.close()));

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);
const hasExpired = (wsUrl) =>
  JSON.parse(Buffer.from(wsUrl.split(".").at(-2), "base64url").toString()).exp * 1000 < Date.now();

function follow(client, stream, options = {}) {
  const controller = new AbortController();
  const seqs = [];
  const ended = (async () => {
    for await (const { seq } of client.subscribe(stream, { ...options, signal: controller.signal })) seqs.push(seq);
  })().catch((error) => error);
  onTestFinished(() => controller.abort());
  return {
    seqs,
    ended,
    stop: () => controller.abort(),
    reached: (seq) => until(`seq ${seq}`, () => seqs.at(-1) >= seq),
  };
}

describe("a subscription", () => {
  it("gives each seq once and in order through 50 cut connections and expired tokens", async () => {
    const stream = await stack.client.streams.create({ interval: "100ms" });
    await until("the first token to expire", () => hasExpired(stream.ws_url));
    let reconnects = 0;
    const { seqs, reached } = follow(stack.client, stream, { from: 0, onReconnect: () => reconnects++ });
    await reached(1);
    for (let cut = 1; cut <= 50; cut++) {
      relay.cut();
      await until("the cut to be noticed", () => reconnects >= cut);
      await reached(seqs.at(-1) + 1);
    }
    const { ws_url } = await stack.client.streams.token(stream);
    relay.targets = [await freePort()];
    relay.cut();
    await until("the token to expire in the outage", () => hasExpired(ws_url));
    relay.targets = [Number(new URL(stack.wsUrl).port)];
    await reached(seqs.at(-1) + 20);
    expect(seqs).toEqual(range(1, seqs.length));
    await stack.client.streams.delete(stream);
  });

  it("shares one socket with its client's others, refreshes tokens on it, and closes it with the last", async () => {
    await until("earlier sockets to close", () => relay.connections === 0);
    const streams = await Promise.all([1, 2, 3].map(() => stack.client.streams.create(ON_EACH_TRADE)));
    const { accepted } = relay;
    const loops = streams.map(({ stream_id }) =>
      follow(stack.client, stream_id, {
        from: 0,
        getToken: () => stack.client.streams.token(stream_id, { ttlSec: 3 }),
      }),
    );
    const { ws_url } = await stack.client.streams.token(streams[0], { ttlSec: 5 });
    await until("the first tokens to expire", () => hasExpired(ws_url));
    loops[0].stop();
    for (const stream of streams) await stack.publish(stream);
    await Promise.all(loops.slice(1).map(({ reached }) => reached(1)));
    expect([await loops[0].ended, loops[0].seqs, relay.accepted - accepted]).toEqual([undefined, [], 1]);
    for (const { stop } of loops) stop();
    await until("the socket to close", () => relay.connections === 0);
  });

  it("lets go when its loop falls behind, and still gives every event", async () => {
    const stream = await stack.client.streams.create(ON_EACH_TRADE);
    await stack.publish(stream, 12_000);
    const seqs = [];
    for await (const { seq } of stack.client.subscribe(stream, { from: 0 })) {
      if (seq === 1) await until("the socket to be let go", () => relay.connections === 0);
      if (seqs.push(seq) === 12_000) break;
    }
    expect(seqs).toEqual(range(1, 12_000));
  });

  it("passes a gap to onGap, and throws it when there is none", async () => {
    const stream = await stack.client.streams.create(ON_EACH_TRADE);
    await stack.publish(stream, 2);
    const gaps = [];
    await follow(stack.client, stream, { cursor: "lost-9", onGap: (gap) => gaps.push(gap) }).reached(2);
    expect(gaps).toEqual([{ reason: "log_reset" }]);
    expect(await follow(stack.client, stream, { cursor: "lost-9" }).ended).toBeInstanceOf(GapError);
  });

  it("with no API key uses the long token, and fails clearly, not for ever, with only an expired one", async () => {
    const stream = await stack.client.streams.create(ON_EACH_TRADE);
    await stack.publish(stream);
    await until("the token to expire", () => hasExpired(stream.ws_url));
    const keyless = new Tickweave({ url: stack.url });
    await follow(keyless, stream, { from: "last" }).reached(1);
    const { stream_id, ws_url } = stream;
    expect(await follow(keyless, { stream_id, ws_url }).ended).toMatchObject({
      name: "AuthenticationError",
      code: "token_expired",
    });
    expect(await follow(keyless, stream_id, { getToken: async () => ({ ws_url }) }).ended).toMatchObject({
      code: "token_expired",
    });
  });

  it("throws when its stream is deleted, its tokens are revoked, or its cursor is none", async () => {
    const [deleted, revoked] = await Promise.all([1, 2].map(() => stack.client.streams.create(ON_EACH_TRADE)));
    const keyless = new Tickweave({ url: stack.url });
    const loops = [deleted, revoked].map((stream) => follow(keyless, stream, { from: 0 }));
    for (const [index, stream] of [deleted, revoked].entries())
      await stack.publish(stream).then(() => loops[index].reached(1));
    expect(await follow(keyless, revoked, { cursor: "?" }).ended).toBeInstanceOf(BadRequestError);
    await stack.client.streams.delete(deleted);
    await stack.client.streams.revokeTokens(revoked);
    expect(await Promise.all(loops.map(({ ended }) => ended))).toEqual([
      expect.any(NotFoundError),
      expect.any(AuthenticationError),
    ]);
  });
});

describe("listen", () => {
  it("gives events from the first, of a stream that would expire by itself, and deletes it when the loop ends", async () => {
    const { key: apiKey, client } = await stack.tenant();
    for await (const event of listen("BTC price + tweets every 1s", { url: stack.url, apiKey })) {
      expect(event).toMatchObject({
        seq: 1,
        symbol: "BTC/USDT",
        quality: { simulated: true, sources: { twitter: "live" } },
      });
      expect(await client.streams.list()).toMatchObject([{ spec: { idle_ttl_sec: 120 } }]);
      break;
    }
    expect(await client.streams.list()).toEqual([]);
  });

  it("throws typed errors, and never prints its key", async () => {
    const { url, apiKey, client } = stack;
    const failure = (spec, options) =>
      listen(spec, options)
        .next()
        .catch((error) => error);
    expect(await failure({ interval: "soon" }, { url, apiKey })).toMatchObject({
      name: "BadRequestError",
      status: 400,
      requestId: expect.stringMatching(/^req_/),
      issues: [{ path: "spec.interval" }],
    });
    expect(await failure("BTC", { url, apiKey: "tw_wrong" })).toBeInstanceOf(AuthenticationError);
    expect(await failure("BTC", { url: `http://127.0.0.1:${await freePort()}`, maxRetries: 0 })).toBeInstanceOf(
      ConnectionError,
    );
    expect(inspect(client, { depth: 9 })).not.toContain(apiKey);
  });
});
