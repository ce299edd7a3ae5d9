import { afterAll, beforeAll, expect, it } from "vitest";
import { dial } from "../testing/socket.ts";
import { ON_EACH_TRADE, type Stack, startStack } from "../testing/stack.ts";

const upTo = (last, first = 1) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
let stack: Stack;

beforeAll(async () => {
  stack = await startStack({ history: { event_days: 0.001 } });
});
afterAll(() => stack.stop());

/** A stream of 450 events, of which the log holds only the latest. */
async function aged(record: boolean) {
  const { client, clock } = stack;
  const stream = await client.streams.create({ ...ON_EACH_TRADE, record, replay_sec: 1 });
  await stack.publish(stream, 10);
  const { events: first } = await client.streams.events(stream, { limit: 10 });
  for (let round = 0; round < 4; round++) {
    await clock.driveFor(1500, 500);
    await stack.publish(stream, 110);
  }
  expect((await client.streams.events(stream, { limit: 1000 })).events.length).toBeLessThan(300);
  return { stream, first };
}

it("`from` and `cursor` reach past the replay buffer, and join the live stream with no seam", async () => {
  const { stream, first } = await aged(true);
  const sockets = ["from=0", `cursor=${first[4].cursor}`].map((start) => dial(`${stream.ws_url}&${start}`));
  await stack.publish(stream, 5);
  await Promise.all([sockets[0].received(455), sockets[1].received(450)]);
  expect(sockets.map((socket) => socket.seqs())).toEqual([upTo(455), upTo(455, 6)]);
  expect(sockets[0].frames.slice(0, 10)).toEqual(first);

  const seqs = [];
  for (let cursor = "", length = 1; length > 0; ) {
    const page = await stack.client.streams.events(stream, { from: first[0].ts, cursor, limit: 200 });
    expect(page.gap).toBeNull();
    seqs.push(...page.events.map(({ seq }) => seq));
    [cursor, length] = [page.next_cursor, page.events.length];
  }
  expect(seqs).toEqual(upTo(455));
  expect((await stack.client.streams.events(stream, { cursor: "zzzz-3" })).gap).toEqual({ reason: "log_reset" });
});

it("without `record` the same cursor gets a gap notice", async () => {
  const { stream, first } = await aged(false);
  expect((await stack.client.streams.events(stream, { cursor: first[4].cursor })).gap).toEqual({ reason: "expired" });
});

it("events past their retention are deleted, and a cursor among them gets a gap notice", async () => {
  const { stream, first } = await aged(true);
  const gapOf = async () => (await stack.client.streams.events(stream, { cursor: first[4].cursor, limit: 1 })).gap;
  expect(await gapOf()).toBeNull();
  await stack.clock.drive("the sweep", gapOf, 3000);
  expect(await gapOf()).toEqual({ reason: "expired" });
});
