import { ServiceDouble } from "@tickweave/testkit";
import { expect, it } from "vitest";
import { outside, started } from "../testing/outside.ts";
import { EgressGuard, ForbiddenAddress } from "./egress.ts";

// `clear` only judges an address. Nothing is dialled but the double in the last test.
const verdict = (url, answers, allow = []) =>
  new EgressGuard(allow, async () => answers).clear(url).then(
    () => "allowed",
    (error) => (error instanceof ForbiddenAddress ? "refused" : error.message),
  );

it.each(
  "127.0.0.1 10.1.2.3 172.16.0.1 192.168.1.1 169.254.7.7 100.64.0.1 0.0.0.0 224.0.0.1 ::1 :: fe80::1 fd00::1 ::ffff:10.0.0.1 ::a00:1 64:ff9b::a00:1 2002:a00:1::".split(
    " ",
  ),
)("%s is refused, as a literal and as any one of a name's addresses", async (address) => {
  expect(await verdict(`ws://${address.includes(":") ? `[${address}]` : address}/`, [])).toBe("refused");
  expect(await verdict("ws://feed.test/", ["93.184.216.34", address])).toBe("refused");
});

it.each([
  ["ws://2130706433/", [], [], "refused"],
  ["ws://0x7f.1/", [], [], "refused"],
  ["wss://feed.test/", ["93.184.216.34", "2606:2800:220:1::1"], [], "allowed"],
  ["ws://feed.test/", ["10.0.0.7"], ["10.0.0.0/24"], "allowed"],
  ["ws://feed.test/", ["10.0.1.7"], ["10.0.0.0/24", "10.0.1.8", "other.test"], "refused"],
  ["ws://Feed.test/", ["10.0.1.7"], ["feed.TEST"], "allowed"],
  ["ws://feed.test/", [], [], "The host feed.test is not known to DNS."],
])("%s at %j with allow %j is %s", async (url, answers, allow, outcome) => {
  expect(await verdict(url, answers, allow)).toBe(outcome);
});

it("a socket goes to the address that was checked, follows no redirect, and is checked again on each reconnect", async () => {
  const [double, other] = await Promise.all([started(new ServiceDouble()), started(new ServiceDouble())]);
  double.upcoming.push({ status: 302, headers: { Location: other.wsUrl } });
  const answers = ["127.0.0.1", "127.0.0.1"];
  const { clock, open } = outside(
    { egress: { allow: ["127.0.0.1"] } },
    { resolver: async () => [answers.shift() ?? "127.0.0.2"] },
  );
  const url = double.wsUrl.replace("127.0.0.1", "feed.test");
  const { tape, becomes } = open({
    type: "custom",
    tenantId: "t",
    symbol: "A/B",
    source: { type: "custom", url, symbols: ["A/B"] },
  });
  await becomes("live");
  double.dropSockets();
  await clock.drive("the refusal", () => tape.lastError.includes("not a public address"), 100);
  expect([double.asked.map(({ headers }) => `ws://${headers.host}`), other.asked]).toEqual([[url, url], []]);
});
