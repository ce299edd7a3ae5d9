import { Problem } from "@tickweave/spec";
import { expect, it, vi } from "vitest";
import { Warden } from "./warden.ts";

it.each([
  ["a fault", 1, new Error("The query is wrong")],
  ["an outage", 0, new Problem("unavailable", "away")],
])("a review that meets %s leaves its sockets open, and logs %i errors", async (_, count, error) => {
  const [logger, peer] = [{ error: vi.fn() }, { refuse: vi.fn() }];
  const gate = { accessTo: () => Promise.reject(error), keyOf: async () => null };
  const subscriptions = new Set([{ peer, pass: { grant: { keyId: null } } }]);
  await new Warden({ gate, logger }).review(["a", "b"].map((streamId) => ({ streamId, subscriptions })));
  expect(logger.error).toHaveBeenCalledTimes(count);
  expect(peer.refuse).not.toHaveBeenCalled();
});
