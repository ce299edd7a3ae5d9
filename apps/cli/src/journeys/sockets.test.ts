import { once } from "node:events";
import { needsRedis, RedisServer, until } from "@tickweave/testkit";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { dial } from "../testing/socket.ts";
import { ON_EACH_TRADE, type Stack, startStack } from "../testing/stack.ts";

let stack: Stack;
beforeAll(async () => {
  stack = await startStack();
});
afterAll(() => stack.stop());

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

async function streamWith(count: number, spec = {}) {
  const stream = await stack.client.streams.create({ ...ON_EACH_TRADE, ...spec });
  await stack.publish(stream, count, { symbol: "BTC" });
  return stream;
}

/** A socket that has had the latest event, and so is known to be subscribed. */
async function following(url: string, options = {}) {
  const client = dial(`${url}&from=last`, options);
  await client.received(1);
  return client;
}

describe("/ws/{id}", () => {
  it("sends bare events that equal those of the REST API, on either port, with no compression", async () => {
    const stream = await streamWith(1);
    const clients = [
      await following(stream.ws_url),
      await following(stream.ws_url.replace(stack.wsUrl, stack.url.replace("http", "ws")), { perMessageDeflate: true }),
    ];
    await stack.publish(stream, 2);
    for (const client of clients) {
      await client.received(3);
      expect([client.frames, client.socket.extensions]).toEqual([
        (await stack.client.streams.events(stream)).events,
        "",
      ]);
    }
  });

  it("replays and goes on live with no hole and no repeat, while events keep coming", async () => {
    const stream = await streamWith(1500);
    const { events } = await stack.client.streams.events(stream, { from: 0, limit: 700 });
    const [fromTime, fromCursor] = [
      dial(`${stream.ws_url}&from=now-60s`),
      dial(`${stream.ws_url}&cursor=${events.at(-1).cursor}`),
    ];
    for (let round = 0; round < 10; round++) await stack.publish(stream, 10);
    await Promise.all([fromTime.received(1600), fromCursor.received(900)]);
    expect([fromTime.seqs(), fromCursor.seqs()]).toEqual([range(1, 1600), range(701, 1600)]);
  });

  it("begins with a gap notice for a cursor that is older than the buffer, or from a lost log", async () => {
    const stream = await streamWith(1, { replay_sec: 1 });
    const [{ cursor }] = (await stack.client.streams.events(stream)).events;
    for (let round = 0; round < 4; round++) await stack.publish(stream, 2).then(() => stack.clock.driveFor(2000, 100));
    for (const [given, reason] of [
      [cursor, "expired"],
      ["lost-3", "log_reset"],
    ]) {
      const client = dial(`${stream.ws_url}&cursor=${given}`);
      await client.received(3);
      expect([client.frames[0], client.seqs()]).toEqual([{ type: "gap", reason }, ["gap", 8, 9]]);
    }
  });

  it("closes with 1008, after the handshake, for a token that is missing, wrong, another stream's or revoked", async () => {
    const [stream, other] = [await streamWith(1), await streamWith(1)];
    const base = `${stack.wsUrl}/ws/${stream.stream_id}`;
    const open = await following(stream.ws_url);
    for (const url of [
      base,
      `${base}?token=nonsense`,
      `${base}?token=${other.access_token}`,
      `${stream.ws_url}&from=€`,
      `${stream.ws_url}&cursor=!`,
    ]) {
      const client = dial(url);
      expect([(await client.closing()).code, client.frames]).toEqual([1008, []]);
    }
    await stack.client.streams.revokeTokens(stream);
    expect([(await open.closing()).code, (await dial(`${base}?token=${stream.access_token}`).closing()).code]).toEqual([
      1008, 1008,
    ]);
    await following((await stack.client.streams.token(stream)).ws_url);
  });

  it("closes with 1008 when its token expires, unless it was refreshed", async () => {
    const stream = await streamWith(1);
    const { ws_url } = await stack.client.streams.token(stream, { ttlSec: 5 });
    const [idle, refreshed, cheating] = [await following(ws_url), await following(ws_url), await following(ws_url)];
    await refreshed.send({ type: "refresh", token: stream.access_token });
    await cheating.send({ type: "refresh", token: "nonsense" });
    expect((await cheating.closing()).code).toBe(1008);
    await stack.clock.driveFor(7000, 20);
    expect(await idle.closing()).toMatchObject({ code: 1008, reason: expect.stringContaining("token_expired") });
    await stack.publish(stream);
    await refreshed.received(2);
  });

  it("closes with 4404 when the stream is deleted, and for a late comer", async () => {
    const stream = await streamWith(1);
    const client = await following(stream.ws_url);
    await stack.client.streams.delete(stream);
    expect([(await client.closing()).code, (await dial(stream.ws_url).closing()).code]).toEqual([4404, 4404]);
  });

  it("answers a ping, explains a bad message, pings every 25 s, and drops a peer that is silent for 60 s", async () => {
    const stream = await streamWith(1, { idle_ttl_sec: 10 });
    const [polite, mute] = [await following(stream.ws_url), await following(stream.ws_url, { autoPong: false })];
    let pings = 0;
    polite.socket.on("ping", () => pings++);
    await polite.send({ type: "ping" });
    await polite.send("hello");
    await polite.received(3);
    expect(polite.frames.slice(1)).toMatchObject([{ type: "pong" }, { type: "error", code: "invalid_json" }]);
    await stack.clock.driveFor(58_000, 100);
    expect([pings, mute.closed]).toEqual([2, null]);
    await stack.clock.driveFor(3000, 100);
    expect([(await mute.closing()).code, polite.closed]).toEqual([1006, null]);
    polite.socket.close();
    await stack.clock.drive(
      "the idle stream to expire",
      async () => (await stack.call(`GET /v1/streams/${stream.stream_id}/spec`)).status === 404,
      500,
    );
  });

  it("closes a client that stops reading with 1013, and the others get every event meanwhile", async () => {
    const stream = await streamWith(1);
    const [slow, quick] = [await following(stream.ws_url), await following(stream.ws_url)];
    slow.socket.pause();
    const closes = async () =>
      (await stack.call("GET /metrics", { key: stack.adminKey })).text.includes('closes_total{code="1013"} 1');
    let count = 1;
    for (; count < 30_000 && !(await closes()); count += 500) {
      await stack.publish(stream, 500);
      await quick.received(count + 500);
    }
    slow.socket.resume();
    expect((await slow.closing()).code).toBe(1013);
    expect([quick.seqs(), slow.seqs()]).toEqual([range(1, count), range(1, slow.frames.length)]);
    const resumed = dial(`${stream.ws_url}&cursor=${slow.frames.at(-1).cursor}`);
    await resumed.received(count - slow.frames.length);
    expect(resumed.seqs()).toEqual(range(slow.frames.length + 1, count));
  });

  it("refuses an oversized frame and a flood, without harm to another client", async () => {
    const stream = await streamWith(1);
    const [big, flooding, pinging, bystander] = await Promise.all([1, 2, 3, 4].map(() => following(stream.ws_url)));
    await big.send("x".repeat(1_000_000));
    for (let count = 0; count < 3000; count++) {
      flooding.socket.send('{"type":"ping"}');
      pinging.socket.ping();
    }
    const closes = await stack.clock.drive(
      "the closes",
      () =>
        [big, flooding, pinging].every(({ closed }) => closed) &&
        [big, flooding, pinging].map(({ closed }) => closed.code),
    );
    expect(closes).toEqual([1009, 1008, 1008]);
    await stack.publish(stream);
    await bystander.received(2);
  });
});

describe("/ws", () => {
  const subscribe = ({ stream_id, access_token }, more = {}) => ({
    type: "subscribe",
    stream_id,
    token: access_token,
    ...more,
  });

  it("carries several streams, and ends one without the others", async () => {
    const [first, second, third] = [await streamWith(2), await streamWith(1), await streamWith(1)];
    const client = dial(`${stack.wsUrl}/ws`);
    const of = ({ stream_id }) =>
      client.frames.filter((frame) => frame.stream_id === stream_id).map(({ seq, code, type }) => seq ?? code ?? type);
    for (const message of [
      subscribe(third, { token: "nonsense" }),
      subscribe(first, { from: 0 }),
      subscribe(second),
      subscribe(third),
    ])
      await client.send(message);
    await until("all three", () => [first, second, third].every((stream) => of(stream).includes("caught_up")));
    await client.send({ type: "unsubscribe", stream_id: first.stream_id });
    await client.frame("unsubscribed");
    await stack.client.streams.delete(third);
    for (const stream of [first, second]) await stack.publish(stream);
    await until("the rest", () => of(second).includes(2) && of(third).includes("stream_deleted"));
    expect([first, second, third].map(of)).toEqual([
      ["subscribed", 1, 2, "caught_up", "unsubscribed"],
      ["subscribed", "caught_up", 2],
      ["invalid_token", "subscribed", "caught_up", "stream_deleted"],
    ]);
    await stack.client.streams.revokeTokens(second);
    expect((await client.closing()).code).toBe(1008);
  });

  it("throttles to the latest event of each symbol", async () => {
    const stream = await streamWith(1, { symbols: ["BTC", "ETH"] });
    const client = dial(`${stack.wsUrl}/ws`);
    await client.send(subscribe(stream, { throttle_ms: 5000 }));
    await client.frame("caught_up");
    for (const symbol of ["BTC", "ETH", "BTC", "ETH", "ETH"]) await stack.publish(stream, 1, { symbol });
    await client.received(3);
    await stack.clock.driveFor(5000, 100);
    await client.received(5);
    expect(client.seqs().slice(2)).toEqual([2, 4, 6]);
  });

  it("closes a socket that shows no token within 10 s, and knows no other path", async () => {
    const client = dial(`${stack.wsUrl}/ws`);
    await once(client.socket, "open");
    await stack.clock.driveFor(11_000, 250);
    expect([(await client.closing()).code, (await dial(`${stack.wsUrl}/other`).closing()).code]).toEqual([1008, 1006]);
  });
});

it("a server that stops closes its sockets with 1012", async () => {
  const own = await startStack();
  const stream = await own.client.streams.create(ON_EACH_TRADE);
  await own.publish(stream);
  const client = await following(stream.ws_url);
  await own.stop();
  expect((await client.closing()).code).toBe(1012);
});

describe("a log that is damaged", () => {
  needsRedis();

  it("closes the socket with 1011, and tells the operator why", async () => {
    const redis = await RedisServer.start();
    const damaged = await startStack({ redis_url: redis.url });
    onTestFinished(() => damaged.stop().then(() => redis.stop()));
    const stream = await damaged.client.streams.create(ON_EACH_TRADE);
    await damaged.publish(stream);
    await redis.command("set", await redis.command("keys", "*:log"), "not a stream");
    const socket = dial(stream.ws_url);
    expect(await damaged.clock.drive("the socket to close", () => socket.closed)).toMatchObject({ code: 1011 });
    expect(damaged.logged.join()).toContain("WRONGTYPE");
  });
});
