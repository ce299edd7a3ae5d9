import { CappedParser, mutated } from "@tickweave/testkit";
import fc from "fast-check";
import { afterAll, expect, it } from "vitest";

const MAX_CHARS = 2000;

/** Checks a filter as a spec's, and gives its verdicts on a full event, a bare one and one of the wrong shape. */
const parser = new CappedParser(
  [new URL("../index.ts", import.meta.url)],
  ({ parseSpec, compileCondition }, filter) => {
    parseSpec({ book: true, indicators: { rsi: { type: "rsi" }, macd: { type: "macd" } }, filter });
    const { holds } = compileCondition(filter);
    const full = {
      symbol: "BTC/USDT",
      ts: "2026-01-05T14:30:00.000Z",
      price_close: 100.5,
      bid_avg: null,
      tweets: 6,
      indicators: { rsi: 28, macd: null },
      quality: { complete: true, sources: {} },
      book: { bids: [1, 20] },
    };
    const wrong = { symbol: 1, ts: [], price_close: "1", indicators: [], quality: 0, book: { bids: [null, {}, "a"] } };
    return [holds(full, full), holds({}, null), holds(wrong, full)];
  },
);
afterAll(() => parser.close());

function check(verdicts) {
  expect(verdicts.map((verdict) => typeof verdict)).toEqual(["boolean", "boolean", "boolean"]);
}

const among = (texts) => fc.constantFrom(...texts.split(" "));
const written = (marks, ...parts) => fc.tuple(...parts).map((texts) => String.raw({ raw: marks }, ...texts));
const tree = (leaf, ...branches) => fc.oneof({ maxDepth: 4, depthIdentifier: "expression" }, leaf, ...branches);

const { condition } = fc.letrec((tie) => {
  const [number, text, inner] = [tie("number"), tie("text"), tie("condition")];
  return {
    number: tree(
      among("0 1 2.5 1e308 0x10 price_close bid_avg tweets indicators.rsi previous.indicators.macd.signal"),
      written`(${number} ${among("+ - * / %")} ${number})`,
      written`${among("abs int double math.abs -")}(${number})`,
      written`${among("min max")}(${number}, ${number})`,
      written`(${inner} ? ${number} : ${number})`,
      written`[${number}, ${number}][${number}]`,
      written`book.bids[${number}]`,
      written`size(${text})`,
      written`timestamp(${text}).${among("getHours getMinutes getDayOfWeek")}()`,
    ),
    text: tree(among(`symbol ts "BTC/USDT" '' r"\\d" """a""" "\\u00e9\\x41\\101"`), written`${text}.lowerAscii()`),
    condition: tree(
      among("true quality.complete has(indicators.macd) bid_avg==null"),
      written`${number} ${among("< <= > >= == !=")} ${number}`,
      written`(${inner} ${among("&& ||")} ${inner})`,
      written`!(${inner})`,
      written`${number} in [${number}, ${number}]`,
      written`${text} in quality.sources`,
      written`${text}.${among("contains startsWith endsWith")}(${text})`,
      written`book.bids.${among("exists all")}(each, each > ${number})`,
    ),
  };
});
const PIECES = [
  ...`()[]{}.,?:!-"'\\\0\n`,
  ...`null 1u b"a" 1e999 99999999999999999999 "\\U00110000" "\\ud800" .? // __proto__ .constructor`.split(" "),
  ...`has( has() .all( .all() .map(a,a) .exists(1,2) .filter(a) cel.bind(a,1,a) {1:2} math. optional.of(1)`.split(" "),
];

it("a filter of the grammar gives verdicts or a refusal", () =>
  parser.fuzz(condition, { runs: 150, leastRead: 0.7, check }));

it("so does one with slips, any run of tokens, and junk", () => {
  const tokens = fc.array(fc.oneof(fc.constantFrom(...PIECES), among("book.bids tweets a 1 in == &&")));
  const inputs = fc.oneof(
    { weight: 3, arbitrary: mutated(condition, PIECES, MAX_CHARS) },
    tokens.map((some) => some.join("")),
    fc.string({ unit: "binary" }),
  );
  return parser.fuzz(inputs, { runs: 300, leastRead: 0.02, check });
});

const SHELLS = ["(#)", "-#", "abs(#)", "#+1", "#.a", "#[0]", "[#][0]", "[#,1,1,1][0]", "(# in [1,2,3,4] ? 1 : 2)"];
const nested = (shells, depth) =>
  `${Array.from({ length: depth }).reduce((text, _, at) => shells[at % shells.length].replace("#", text), "1")} > 0`;

it("so does one that is nested to any depth", () => {
  const shells = fc.array(fc.constantFrom(...SHELLS), { minLength: 1, maxLength: 2 });
  const inputs = fc.tuple(shells, fc.oneof(fc.nat(32), fc.nat(900))).map(([some, depth]) => nested(some, depth));
  return parser.fuzz(inputs, { runs: 80, leastRead: 0.15, check });
});

it.each([
  ["[#,1,1,1,1,1,1,1][0]", 14],
  ["(# in [1,2,3,4,5,6,7,8] ? 1 : 2)", 14],
])("checks %s, nested %i deep, without going over a part twice", async (shell, depth) => {
  expect(await parser.read(nested([shell], depth))).toEqual({ result: [true, true, true] });
});

it("says that a number is too large", async () => {
  expect((await parser.read("tweets < 1e999")).message).toContain("The number is too large");
});
