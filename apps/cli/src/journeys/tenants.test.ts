import { request } from "node:http";
import { until } from "@tickweave/testkit";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { dial } from "../testing/socket.ts";
import { ON_EACH_TRADE, type Stack, startStack } from "../testing/stack.ts";

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({
    plans: { pro: { max_streams: 50 } },
    cors_origins: ["https://app.example.com"],
    trusted_proxies: ["127.0.0.1"],
  });
});
afterAll(() => stack.stop());

async function watching(client) {
  const stream = await client.streams.create(ON_EACH_TRADE);
  await stack.publish(stream, 1, { owner: client });
  const socket = dial(`${stream.ws_url}&from=last`);
  await socket.received(1);
  return { stream, socket };
}

describe("a tenant", () => {
  it("gets the limits of its plan, with its own on top", async () => {
    const { status, body } = await stack.call("POST /v1/admin/tenants", {
      key: stack.adminKey,
      body: { name: "acme", plan: "pro", limits: { max_symbols: 2 } },
    });
    expect([status, body]).toMatchObject([
      201,
      {
        tenant_id: expect.any(String),
        api_key: expect.stringMatching(/^tw_/),
        limits: { max_streams: 50, max_symbols: 2, max_connections: 100 },
      },
    ]);
    await expect(stack.client.tenants.create({ name: "acme", plan: "por" })).rejects.toThrow('Did you mean "pro"?');
  });

  it("that is suspended loses its sockets and its API, and has them back on resuming", async () => {
    const { id, client } = await stack.tenant();
    const { stream, socket } = await watching(client);
    await stack.client.tenants.update(id, { suspended: true });
    expect(await socket.closing()).toMatchObject({ code: 1008, reason: expect.stringContaining("tenant_suspended") });
    await expect(client.streams.list()).rejects.toMatchObject({
      name: "PermissionDeniedError",
      code: "tenant_suspended",
    });
    await stack.client.tenants.update(id, { suspended: false });
    await stack.publish(stream, 1, { owner: client });
    await dial(`${stream.ws_url}&from=0`).received(2);
  });

  it("that is deleted leaves no key, stream or socket", async () => {
    const { id, client } = await stack.tenant();
    const { socket } = await watching(client);
    await stack.client.tenants.delete(id);
    expect((await socket.closing()).code).toBe(4404);
    await expect(client.streams.list()).rejects.toMatchObject({ status: 401 });
    expect((await stack.call(`GET /v1/admin/audit?tenant_id=${id}`, { key: stack.adminKey })).body).toMatchObject([
      { action: "tenant.delete", actor: "admin" },
    ]);
    await expect(stack.client.tenants.delete("local")).rejects.toMatchObject({ status: 409 });
  });

  it("sees who changed what, and what it used", async () => {
    const { client } = await stack.tenant();
    const { stream, socket } = await watching(client);
    await stack.clock.driveFor(10_000, 250);
    await client.streams.delete(stream);
    const [{ key_id }] = await client.keys.list();
    const changes = [];
    for await (const { actor, action, target } of client.account.audit()) changes.push([actor, action, target]);
    expect(changes).toEqual([
      [key_id, "stream.delete", stream.stream_id],
      [key_id, "stream.create", stream.stream_id],
      ["admin", "tenant.create", expect.any(String)],
    ]);
    const { days } = await client.account.usage();
    const total = (field) => days.reduce((sum, day) => sum + day[field], 0);
    const size = JSON.stringify(socket.frames[0]).length;
    // The one event was read once over REST, by `publish`, and once in a frame with a header of four bytes.
    expect([total("events"), total("deliveries"), total("bytes")]).toEqual([1, 2, 2 * size + 4]);
    expect(Math.abs(total("stream_seconds") - 10)).toBeLessThan(1);
  });
});

describe("a key", () => {
  it("is shown once, may do what its scopes say, and can grant no more", async () => {
    const { client } = await stack.tenant();
    const stream = await client.streams.create(ON_EACH_TRADE);
    const attempts = [
      `GET /v1/streams/${stream.stream_id}/spec`,
      `PATCH /v1/streams/${stream.stream_id}/restart`,
      `POST /v1/streams/${stream.stream_id}/ingest`,
    ];
    for (const [scope, statuses] of [
      ["read", [200, 403, 403]],
      ["write", [403, 200, 403]],
      ["ingest", [403, 403, 202]],
    ] as const) {
      const { api_key: key } = await client.keys.create({ name: scope, scopes: [scope] });
      expect(
        await Promise.all(
          attempts.map(
            async (route) => (await stack.call(route, { key, body: route.startsWith("POST") ? [] : undefined })).status,
          ),
        ),
      ).toEqual(statuses);
      expect((await stack.call("POST /v1/keys", { key, body: { scopes: ["read", "ingest"] } })).body.code).toBe(
        "missing_scope",
      );
      expect(JSON.stringify(await client.keys.list())).not.toContain(key);
    }
    const unused = await client.keys.create();
    expect(
      (await client.keys.list()).filter(({ last_used_at }) => last_used_at === null).map(({ key_id }) => key_id),
    ).toEqual([unused.key_id]);
  });

  it("that is revoked closes the sockets of its own tokens at once, and no others", async () => {
    const { client } = await stack.tenant();
    const { stream, socket: bystander } = await watching(client);
    const { key_id, api_key: key } = await client.keys.create({ scopes: ["read"] });
    const { ws_url } = (await stack.call(`GET /v1/streams/${stream.stream_id}/token`, { key })).body;
    const socket = dial(`${ws_url}&from=last`);
    await socket.received(1);
    await client.keys.revoke(key_id);
    for (const each of [socket, dial(ws_url)])
      expect(await each.closing()).toMatchObject({ code: 1008, reason: expect.stringContaining("token_revoked") });
    expect([(await stack.call("GET /v1/streams", { key })).status, bystander.closed]).toEqual([401, null]);
  });

  it("that is rotated works through its grace, and then stops", async () => {
    const { key, client } = await stack.tenant();
    const { socket } = await watching(client);
    const successor = await client.keys.rotate((await client.keys.list())[0].key_id, { graceSec: 5 });
    const statuses = () =>
      Promise.all(
        [key, successor.api_key].map(async (each) => (await stack.call("GET /v1/keys", { key: each })).status),
      );
    await stack.clock.driveFor(4000, 100);
    expect([await statuses(), socket.closed]).toEqual([[200, 200], null]);
    await stack.clock.driveFor(2100, 100);
    expect([await statuses(), (await socket.closing()).code]).toEqual([[401, 200], 1008]);
  });
});

describe("a limit", () => {
  it("of 5 streams leaves exactly 5 after 50 concurrent creates", async () => {
    const { key, client } = await stack.tenant();
    const replies = await Promise.all(
      Array.from({ length: 50 }, () => stack.call("POST /v1/streams", { key, body: { spec: ON_EACH_TRADE } })),
    );
    expect([replies.filter(({ status }) => status === 429).length, (await client.streams.list()).length]).toEqual([
      45, 5,
    ]);
  });

  it.each([
    [{ symbols: ["BTC", "ETH", "SOL"] }, "max_symbols"],
    [{ interval: "500ms" }, "min_interval_sec"],
    [{ replay_sec: 3601 }, "max_replay_sec"],
  ])("refuses %j on create and on update", async (spec, limit) => {
    const { client } = await stack.tenant({ max_symbols: 2 });
    const stream = await client.streams.create(ON_EACH_TRADE);
    for (const attempt of [() => client.streams.create(spec), () => client.streams.update(stream, spec)]) {
      await expect(attempt()).rejects.toMatchObject({
        status: 429,
        code: "limit_reached",
        retryAfterSec: undefined,
        message: expect.stringContaining(limit),
      });
    }
  });

  it("of requests shows in headers, and says how long to wait", async () => {
    const { key } = await stack.tenant({ requests_per_sec: 1, request_burst: 30 });
    const replies = await Promise.all(Array.from({ length: 40 }, () => stack.call("GET /v1/keys", { key })));
    const allowed = replies
      .filter(({ status }) => status === 200)
      .map(({ headers }) => Number(headers.get("ratelimit-remaining")));
    expect(allowed.sort((a, b) => a - b)).toEqual([...Array(30).keys()]);
    const { headers } = replies.find(({ status }) => status === 429);
    expect([headers.get("ratelimit-limit"), Number(headers.get("retry-after")) > 0]).toEqual(["30", true]);
  });

  it("of pushed records refuses a request whole", async () => {
    const { client } = await stack.tenant({ ingest_records_per_sec: 10 });
    const stream = await client.streams.create(ON_EACH_TRADE);
    const push = (count) =>
      client.streams.ingest(stream, Array(count).fill({ kind: "custom", data: 1 })).catch((error) => error);
    expect(await push(11)).toMatchObject({ code: "limit_reached" });
    expect(await Promise.all([6, 6, 6, 6].map(push))).toEqual(
      expect.arrayContaining([
        { accepted: 6, rejected: [] },
        expect.objectContaining({ code: "rate_limited", retryAfterSec: 1 }),
      ]),
    );
  });

  it("of sockets closes those past it with 1013, and frees a seat on closing", async () => {
    const { client } = await stack.tenant({ max_connections: 5 });
    const { stream, socket } = await watching(client);
    const crowd = Array.from({ length: 30 }, () => dial(`${stream.ws_url}&from=last`));
    await until("every answer", () => crowd.every(({ frames, closed }) => frames.length > 0 || closed));
    expect(crowd.filter(({ closed }) => closed?.code === 1013)).toHaveLength(26);
    socket.socket.close();
    await socket.closing();
    await until("a seat", async () => {
      const next = dial(`${stream.ws_url}&from=last`);
      return (await until("an answer", () => next.frames[0] ?? next.closed)).seq;
    });
  });

  it("of failed attempts holds for the client behind a trusted proxy, and spares a right key", async () => {
    const from = (address, key) =>
      stack.call("GET /v1/streams", { key, headers: { "x-forwarded-for": address } }).then(({ status }) => status);
    const statuses = [];
    for (let attempt = 0; attempt < 22; attempt++) statuses.push(await from("203.0.113.7", "tw_wrong"));
    expect(statuses).toEqual([...Array(20).fill(401), 429, 429]);
    expect([await from("203.0.113.8", "tw_wrong"), await from("203.0.113.7", stack.apiKey)]).toEqual([401, 200]);
  });
});

it("CORS lets in the configured origin alone", async () => {
  const preflight = (origin) =>
    stack.call("OPTIONS /v1/streams", { key: null, headers: { origin, "access-control-request-method": "POST" } });
  const replies = await Promise.all(["https://app.example.com", "https://other.example.com"].map(preflight));
  expect(replies.map(({ headers }) => headers.get("access-control-allow-origin"))).toEqual([
    "https://app.example.com",
    null,
  ]);
});

it("the log has request ids and no secret, and metrics name no tenant or stream", async () => {
  const { stream, socket } = await watching(stack.client);
  await stack.publish(stream);
  await socket.received(2);
  const { headers } = await stack.call(`GET /v1/streams/${stream.stream_id}/events?token=${stream.access_token}`);
  await stack.clock.driveFor(1000, 100);
  expect(stack.logged.join()).toContain(headers.get("x-request-id"));
  expect(stack.logged.join()).not.toMatch(/tw_|twa_|eyJ/);
  const { text } = await stack.call("GET /metrics", { key: stack.adminKey });
  for (const name of ["leases", "connections", "deliveries_total", "close_to_socket_seconds_count"])
    expect(text).toMatch(new RegExp(`^tickweave_${name} [1-9]`, "m"));
  expect(text).not.toMatch(new RegExp(`ten_|${stream.stream_id}|USDT`));
});

it("a client of 3kk0 works with no key and compact tokens, from loopback alone", async () => {
  const bond = await startStack({ anonymous: true, tokens: { format: "compact" } });
  onTestFinished(() => bond.stop());
  const { body: stream } = await bond.call("POST /v1/streams", { key: null, body: { spec: ON_EACH_TRADE } });
  expect(stream.access_token).toMatch(/^\d{10}\.[0-9a-f]{16}$/);
  await bond.publish(stream);
  const socket = dial(`${bond.wsUrl}/ws/${stream.stream_id}?token=${stream.access_token}&from=now-60s`);
  await socket.received(1);
  await bond.call(`DELETE /v1/streams/${stream.stream_id}/token`, { key: null });
  expect([(await socket.closing()).code, (await dial(stream.ws_url).closing()).code]).toEqual([1008, 1008]);

  const issuer = await bond.client.keys.create();
  const renewed = dial(
    `${(await bond.call(`POST /v1/streams/${stream.stream_id}/token`, { key: issuer.api_key })).body.ws_url}&from=last`,
  );
  await renewed.received(1);
  await bond.client.keys.revoke(issuer.key_id);
  expect((await renewed.closing()).code).toBe(1008);

  const statusWith = (headers) =>
    new Promise((resolve) =>
      request(`${bond.url}/v1/streams`, { headers, agent: false }, (reply) => resolve(reply.resume().statusCode)).end(),
    );
  const attempts = [
    { origin: "http://localhost:3000" },
    { origin: "https://other.example.com" },
    { host: "other.example.com" },
    { authorization: "Bearer wrong" },
  ];
  expect(await Promise.all(attempts.map(statusWith))).toEqual([200, 403, 403, 401]);
  expect((await bond.call("GET /v1/admin/tenants", { key: null })).status).toBe(401);
});
