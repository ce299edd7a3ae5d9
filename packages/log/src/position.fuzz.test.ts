import { CappedParser, mutated } from "@tickweave/testkit";
import fc from "fast-check";
import { afterAll, expect, it } from "vitest";
import { cursorOf, parseStart } from "./position.ts";

const NOW_MS = Date.UTC(2026, 0, 5);
/** Node takes no longer a request line. */
const MAX_CHARS = 16_384;

const parser = new CappedParser([new URL("./position.ts", import.meta.url)], ({ parseStart }, [asked, nowMs]) =>
  parseStart(asked, nowMs),
);
afterAll(() => parser.close());

function check(start, [asked]) {
  if (asked.cursor) {
    expect(start.after.seq).toSatisfy((seq) => Number.isSafeInteger(seq) && seq >= 0);
    expect(parseStart({ cursor: cursorOf(start.after) }, NOW_MS)).toEqual(start);
  } else if (start === null) expect(asked.from ?? "").toSatisfy((from) => from === "" || Number.isNaN(from));
  else if (typeof start === "string") expect(start).toBe(asked.from);
  else expect(start.sinceMs).toSatisfy((ms) => Number.isInteger(ms) && ms >= 0 && ms < Date.UTC(10_000, 0));
}

const cursor = fc.stringMatching(/^[a-z0-9]{1,32}-\d{1,15}$/);
const from = fc.oneof(
  fc.constantFrom("last", "now"),
  fc.stringMatching(/^now-\d{1,9}(\.\d{1,6})?(ms|s|m|h|d|w|M|)$/),
  fc.stringMatching(/^\d{1,20}(\.\d{1,9})?$/),
  fc.stringMatching(/^(19|20|99)\d\d-[01]\d-[0-3]\d(T[0-2]\d:[0-6]\d(:[0-6]\d(\.\d{1,9})?)?(Z|[ +-][01]\d:\d\d)?)?$/),
);
const PIECES = [..."-+.: 09TZe\0\n٣", ":00", "now-"];
const junk = fc.string({ unit: "binary" });

it("a cursor gives a position or a refusal", () => {
  const inputs = fc.oneof(cursor, mutated(cursor, PIECES, MAX_CHARS), junk).map((text) => [{ cursor: text }, NOW_MS]);
  return parser.fuzz(inputs, { runs: 200, leastRead: 0.3, check });
});

it("a start gives a time that a log can seek, or a refusal", () => {
  const inputs = fc.oneof(from, from, mutated(from, PIECES, MAX_CHARS), fc.double(), junk);
  return parser.fuzz(
    inputs.map((given) => [{ from: given }, NOW_MS]),
    { runs: 500, leastRead: 0.25, check },
  );
});

it.each([
  ["now-999999999w", 0],
  ["now-1.5ms", NOW_MS - 1],
])("%s is a whole millisecond since 1970", (given, sinceMs) => {
  expect(parseStart({ from: given }, NOW_MS)).toEqual({ sinceMs });
});

it("refuses a zone with over 59 minutes", () => {
  expect(() => parseStart({ from: "2026-01-05T00:00+01:75" }, NOW_MS)).toThrow("is not a start");
});
