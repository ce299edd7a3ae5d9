import { createHmac } from "node:crypto";
import { Problem } from "@tickweave/spec";
import { SimulatedClock } from "@tickweave/testkit";
import { describe, expect, it } from "vitest";
import { ClientAddresses, LastKnown, Plans, Tokens } from "./index.ts";
import { Vault } from "./vault.ts";

const [OLD, NEW] = ["o".repeat(32), "n".repeat(32)];
const grant = { streamId: "abc", tenantId: "t", generation: 0, keyId: null };
const lookup = async () => grant;

describe.each(["jwt", "compact"] as const)("a %s token", (format) => {
  it("holds for its stream until it expires, also after the secret is replaced", async () => {
    const clock = new SimulatedClock();
    const token = await new Tokens({ format, secrets: [OLD] }, clock).issue(grant, 60);
    const rotated = new Tokens({ format, secrets: [NEW, OLD] }, clock);
    expect(await rotated.verify(token, "abc", lookup)).toEqual({ ...grant, expiresAtMs: clock.now() + 60_000 });
    await expect(rotated.verify(token, "other", lookup)).rejects.toMatchObject({ code: "invalid_token" });
    await expect(new Tokens({ format, secrets: [NEW] }, clock).verify(token, "abc", lookup)).rejects.toMatchObject({
      code: "invalid_token",
    });
    await clock.advance(60_000);
    await expect(rotated.verify(token, "abc", lookup)).rejects.toMatchObject({ code: "token_expired" });
  });
});

it("a compact token is the expiry and 16 digits of its HMAC, and is refused where JWTs are set", async () => {
  const clock = new SimulatedClock(1_700_000_000_000);
  const token = await new Tokens({ format: "compact", secrets: [OLD] }, clock).issue(grant, 60);
  expect(token).toBe(`1700000060.${createHmac("sha256", OLD).update("abc.1700000060").digest("hex").slice(0, 16)}`);
  await expect(new Tokens({ format: "jwt", secrets: [OLD] }, clock).verify(token, "abc", lookup)).rejects.toMatchObject(
    { code: "invalid_token" },
  );
});

it("a JWT without a signature is refused", async () => {
  const tokens = new Tokens({ format: "jwt", secrets: [OLD] }, new SimulatedClock());
  const [, claims] = (await tokens.issue(grant, 60)).split(".");
  await expect(
    tokens.verify(`${Buffer.from('{"alg":"none"}').toString("base64url")}.${claims}.`, "abc", lookup),
  ).rejects.toMatchObject({ code: "invalid_token" });
});

it.each([
  ["198.51.100.9", "203.0.113.1", "198.51.100.9"],
  ["::ffff:10.0.0.2", "203.0.113.1, 203.0.113.2, 10.0.0.3", "203.0.113.2"],
  ["10.0.0.2", "nonsense", "10.0.0.2"],
  ["2001:db8:1:2:3::4", undefined, "2001:db8:1:2::/64"],
])("a request from %s, forwarded for %s, is from %s", (peer, forwardedFor, client) => {
  expect(new ClientAddresses(["10.0.0.0/8"]).of(peer, forwardedFor)).toBe(client);
});

it("a tenant's limits lie over its plan's, and those over the default plan's", () => {
  const plans = new Plans({ default: { max_symbols: 3 }, pro: { max_streams: 50 } });
  expect(plans.limitsOf({ plan: "pro", limits: { max_connections: null } })).toMatchObject({
    max_streams: 50,
    max_symbols: 3,
    max_connections: null,
    requests_per_sec: 50,
  });
  expect(new Plans({}, 2).limitsOf({ plan: "operator", limits: {} })).toMatchObject({
    max_streams: 2,
    max_symbols: null,
  });
});

it("the last answer of a database that is away holds for ten minutes", async () => {
  const clock = new SimulatedClock();
  const known = new LastKnown(clock);
  const away = () => Promise.reject(new Problem("unavailable", "away"));
  await known.get("key", async () => grant);
  expect(await known.get("key", away)).toBe(grant);
  await expect(known.get("other", away)).rejects.toThrow("away");
  await clock.advance(600_000);
  await expect(known.get("key", away)).rejects.toThrow("away");
});

it("a sealed secret opens under a previous signing secret, and only in its own context", () => {
  const sealed = new Vault(["old"]).seal("hunter2", ["tenant", "url"]);
  const vault = new Vault(["new", "old"]);
  expect(vault.open(sealed, ["tenant", "url"])).toBe("hunter2");
  expect([
    vault.open(sealed, ["other", "url"]),
    new Vault(["new"]).open(sealed, ["tenant", "url"]),
    vault.open("v1.", []),
  ]).toEqual([null, null, null]);
});
