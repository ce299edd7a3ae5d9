import { afterAll, beforeAll, expect, it } from "vitest";
import { ON_EACH_TRADE, type Stack, startStack } from "../testing/stack.ts";

const MARK = "belongs-to-the-victim";
/** A route that needs no key must be added here on purpose. */
const PUBLIC = ["/health", "/ready", "/openapi.json", "/docs", "/llms.txt", "/"];

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ trusted_proxies: ["127.0.0.1"] });
});
afterAll(() => stack.stop());

/** The least value that a JSON Schema allows, so that a request gets as far as the route's own checks. */
function sampleOf(schema, document) {
  if (schema.$ref) return sampleOf(document.components.schemas[schema.$ref.split("/").at(-1)], document);
  if (schema.oneOf ?? schema.anyOf) return sampleOf((schema.oneOf ?? schema.anyOf)[0], document);
  if (schema.enum) return schema.enum[0];
  if (schema.type === "array") return [sampleOf(schema.items, document)];
  if (schema.type === "object")
    return Object.fromEntries(
      (schema.required ?? []).map((name) => [name, sampleOf(schema.properties[name], document)]),
    );
  return { string: "BTC", boolean: true }[schema.type] ?? 1;
}

it("no route in the OpenAPI document shows or changes a tenant's data for another's key, a stream token or no key", async () => {
  const { call, client, clock } = stack;
  const victim = await stack.tenant({ requests_per_sec: null });
  const intruder = await stack.tenant({ requests_per_sec: null, max_streams: null });
  const stream = await victim.client.streams.create({ ...ON_EACH_TRADE, name: MARK });
  const key = await victim.client.keys.create({ name: MARK });
  await stack.publish(stream, 2, { owner: victim.client, before: [{ kind: "custom", data: MARK }] });
  await victim.client.history.import({ exchange: MARK, symbol: "BTC/USDT", interval: "1h" }, [
    [1.6992e12, 1, 1, 1, 1, 1],
  ]);
  const model = await victim.client.models.create({ type: "gbt", name: MARK, exchange: MARK });
  await clock.drive("its job to end", async () => (await victim.client.models.get(model)).training.state === "failed");
  const chat = await victim.client.webhooks.createTelegram(stream, { bot_token: "1:a", chat_id: 1 });
  const ids = [stream.stream_id, key.key_id, victim.id, model.model_id, chat.webhook_id];
  const stateOfVictim = async () => ({
    tenant: await client.tenants.get(victim.id),
    replies: await Promise.all(
      ["streams", "keys", "audit", "imports", "models", "webhooks", `streams/${stream.stream_id}/events`].map(
        async (path) => (await call(`GET /v1/${path}`, { key: victim.key })).text,
      ),
    ),
  });
  const before = await stateOfVictim();

  const document = (await call("GET /openapi.json", { key: null })).body;
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
  );
  expect(operations.length).toBeGreaterThan(30);
  expect(
    operations
      .filter(({ security }) => security.length === 0)
      .map(({ path }) => path)
      .sort(),
  ).toEqual(PUBLIC.toSorted());

  let calls = 0;
  for (const { path, method, security, requestBody } of operations) {
    const body = requestBody && sampleOf(requestBody.content["application/json"].schema, document);
    for (const id of path.includes("{") ? ids : [""]) {
      for (const [who, credential] of Object.entries({
        "another tenant": intruder.key,
        "a stream token": stream.access_token,
        "no key": null,
      })) {
        // Each call has an address of its own, so that none is answered by the limit on failed attempts.
        const headers = { "x-forwarded-for": `10.0.${++calls >> 8}.${calls & 255}` };
        const { status, text } = await call(
          `${method} ${path.replace("{webhook_id}", chat.webhook_id).replace(/\{\w+\}/g, id)}`,
          {
            key: credential,
            body,
            headers,
          },
        );
        const what = `${method} ${path} with ${who}`;
        for (const secret of [MARK, ...ids]) expect(text.includes(secret), what).toBe(false);
        if (security.length === 0) expect(status, what).toBe(200);
        else if (who !== "another tenant" || "adminKey" in security[0]) expect(status, what).toBe(401);
        else if (path.startsWith("/candles/")) expect(status, "its path names a market, and no resource").toBe(400);
        else if (id) expect(status, what).toBe(404);
        else expect(status, what).toBeLessThan(500);
      }
    }
  }
  await clock.driveFor(1000, 50);
  expect(await stateOfVictim()).toEqual(before);
});
