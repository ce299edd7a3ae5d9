import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { CappedParser } from "./fuzz.ts";

function misbehave(_, how) {
  const held = [];
  if (how === "spin") for (;;);
  if (how === "hoard objects") for (;;) held.push(Array(100_000).fill(0.5));
  if (how === "hoard buffers") for (;;) held.push(Buffer.alloc(2 ** 20, 1));
  if (how === "wait") return new Promise(() => {});
  if (how === "recur") return misbehave(_, how);
  if (how === "slip") return held[0].name;
  if (!how.startsWith("say ")) return how;
  throw Object.assign(new Error(how.slice(4)), { name: "Problem", code: "invalid_request" });
}

describe("the fuzzer's harness", () => {
  const parser = new CappedParser([], misbehave, { heapMiB: 48, residentMiB: 320 });
  afterAll(() => parser.close());

  it.each([
    ["spin", { cpuMs: 200 }, "over 200 ms of processor time"],
    ["wait", { waitMs: 50 }, "no answer in 50 ms"],
  ])("fails a parser that would %s for ever", async (how, caps, cause) => {
    const inputs = fc.constant(how);
    const campaign = { runs: 1, leastRead: 0, check() {} };
    await expect(new CappedParser([], misbehave, caps).fuzz(inputs, campaign)).rejects.toThrow(cause);
  });

  it("fails a result that is not sane, and a generator that gives too few", async () => {
    const check = (result) => expect(result).toBe("sane");
    await expect(parser.fuzz(fc.constant("mad"), { runs: 5, leastRead: 0, check })).rejects.toThrow("mad");
    expect(await parser.read("say No.")).toEqual({ code: "invalid_request", message: "No." });
    await expect(parser.fuzz(fc.constant("say No."), { runs: 5, leastRead: 0.1, check })).rejects.toThrow("Only 0 of");
  });

  it.each([
    ["slip", "TypeError"],
    ["recur", "Maximum call stack"],
    ["say The price is undefined.", "not readable"],
    ["hoard objects", "over 48 MiB of heap"],
    ["hoard buffers", "over 320 MiB of memory"],
  ])("fails a parser that is told to %s", async (how, cause) => {
    await expect(parser.read(how)).rejects.toThrow(cause);
  });
});
