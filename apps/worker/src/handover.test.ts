import { describe, expect, it } from "vitest";
import { Reader } from "./testing/reader.ts";
import { World } from "./testing/world.ts";

async function running(spec, ms, prepare = (_) => {}) {
  const world = new World();
  prepare(world);
  world.put("s", spec);
  const reader = new Reader(world, "s");
  world.addWorker();
  world.addWorker();
  await world.clock.advance(ms);
  const fail = async (fault) => {
    const host = world.hosts[Number((await world.log.streams.holder("s")).slice(6)) - 1];
    void (fault === "stop" ? host.worker.stop() : host[fault]());
    await world.clock.advance(8000);
    host.wake();
  };
  return { world, reader, fail };
}

describe.each(["kill", "pause", "stop"])("after a worker's %s", (fault) => {
  it.each([
    ["all of its events", {}],
    ["only its alerts", { filter: "false" }],
    ["a projection", { transforms: [{ op: "project", fields: ["tweets"] }] }],
    ["longer windows", { transforms: [{ op: "resample", window: "5s" }] }],
  ])("an alert does not fire again on a stream that publishes %s", async (_, spec) => {
    const alerts = [{ name: "trading", when: "volume_sum > 0" }];
    const { world, reader, fail } = await running({ ...spec, alerts }, 7500);
    await fail(fault);
    await world.clock.advance(20_000);
    expect(reader.events.flatMap((event) => event.alerts)).toEqual(alerts);
    expect(reader.frames.map(({ seq }) => seq)).toEqual(reader.frames.map((_, index) => index + 1));
  });

  it("a stream that has published nothing for minutes keeps its indicators, and gives no gap", async () => {
    const filter = "has(indicators.slow)";
    const { world, reader, fail } = await running(
      { filter, indicators: { slow: { type: "sma", period: 200 } } },
      190_000,
    );
    expect(reader.frames).toEqual([]);
    await fail(fault);
    await world.clock.advance(15_000);
    expect(reader.frames[0]).toMatchObject({ seq: 1, indicators: { slow: expect.closeTo(108, 0) } });
  });
});

it("a daily indicator is warmed up later when history was away at the start, and events do not wait", async () => {
  const { world, reader } = await running({ indicators: { daily: { type: "sma", period: 1, interval: "1d" } } }, 5000);
  expect(reader.events.at(-1).indicators.daily).toBeNull();
  world.past = ({ interval, to }) => [{ ts: to - interval.ms, open: 7, high: 7, low: 7, close: 7, volume: 1 }];
  await world.clock.advance(15_000);
  expect(reader.events.at(-1)).toMatchObject({ seq: 19, indicators: { daily: 7 } });
});
