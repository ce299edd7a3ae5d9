import { expect, it } from "vitest";
import { Faults } from "./faults.ts";

it("faults that go on side by side are told once each, and one that comes back is told again", () => {
  const faults = new Faults();
  const toldAt = (minute) => ["venue", "server"].filter((message) => faults.add(message, minute * 60_000));
  expect([0, 6, 12, 60].map(toldAt)).toEqual([["venue", "server"], [], [], ["venue", "server"]]);
});
