import { shortestMs } from "@tickweave/spec";
import { hasKind, type Meaning, type PhraseReader } from "./terms.ts";
import { countOf, readTiming } from "./timing.ts";
import { phraseTable, type Word } from "./words.ts";

/** Each of the first words with each of the second. */
function combined(firsts: string, seconds: string): string {
  return firsts
    .split(",")
    .flatMap((first) => seconds.split(",").map((second) => `${first} ${second}`.trim()))
    .join(",");
}

const LEADS = phraseTable<Meaning>([
  [
    combined("alert,alerts,alert me,notify me,tell me,ping me,warn me,let me know,alert us", "when,if,whenever"),
    { kind: "alert" },
  ],
  [combined("only,but only", "when,if,while,where"), { kind: "filter" }],
  ["keep only,keeping only,only the fields,only fields,just the fields", { kind: "project" }],
  ["signal,signals,trading signal,trading signals,trade plan,position size", { kind: "signal" }],
  [combined("signal", combined("is,says,turns", "buy")), { kind: "signal", action: "BUY" }],
  [combined("signal", combined("is,says,turns", "sell,short")), { kind: "signal", action: "SELL/SHORT" }],
]);

const MOVES = ",is,are,goes,go,gets,moves,closes,breaks,trades";
const COMPARISONS = phraseTable<Meaning>([
  [`<,${combined(`${MOVES},drops,drop,falls,fall,dips`, "below,under")}`, { kind: "compare", op: "<" }],
  [`>,exceeds,exceed,${combined(`${MOVES},rises,rise,climbs,spikes`, "above,over")}`, { kind: "compare", op: ">" }],
  [combined(",is,are", "less than,lower than,fewer than"), { kind: "compare", op: "<" }],
  [combined(",is,are", "more than,greater than,higher than"), { kind: "compare", op: ">" }],
  ["< =,≤,is at most,are at most", { kind: "compare", op: "<=" }],
  ["> =,≥,at least,is at least,are at least", { kind: "compare", op: ">=" }],
  ["crosses below,crosses under", { kind: "compare", op: "falls" }],
  ["crosses above,crosses over", { kind: "compare", op: "rises" }],
  ["crosses", { kind: "compare", op: "crosses" }],
]);

const FIELD =
  /^(?:(?:price|bid|ask|volume|buy|sell|notional|trade|sentiment|onchain|custom)_[a-z_]+|(?:indicators|models|book|signal|series|liquidations)\.\S+)$/;

/** "30", "-0.5", "$70,000", "70k". */
function readNumber(words: readonly Word[]): [Meaning, number] | null {
  const isNegative = /^[-−]$/.test(words[0]?.text ?? "");
  const text = words[Number(isNegative)]?.lower ?? "";
  const [, digits, thousands] = /^\$?([\d,.]+)(k?)$/.exec(text === "zero" ? "0" : text) ?? [];
  const size = countOf(digits);
  if (size === undefined) return null;
  const value = Number(((isNegative ? -size : size) * (thousands ? 1000 : 1)).toPrecision(15));
  return [{ kind: "number", value }, 1 + Number(isNegative)];
}

const SPANNING = phraseTable<"cooldown" | "resample" | "count">([
  ["at most", "cooldown"],
  [combined("resample,resampled", "to,into"), "resample"],
  [combined("count,counted,event count,count events", "over,over the last"), "count"],
]);

/** "at most once an hour", "resampled to 1m", "counted over 5 minutes". */
const readSpanning: PhraseReader = (words) => {
  const [kind, at = 0] = SPANNING.read(words) ?? [];
  const [timing, length = 0] = (kind && readTiming(words.slice(at), [])) || [];
  if (!kind || timing?.kind !== "interval") return null;
  const { interval } = timing;
  return [kind === "cooldown" ? { kind, seconds: shortestMs(interval) / 1000 } : { kind, interval }, at + length];
};

/** A comparison or a bare number means something only after "alert me when" or "only when". */
export const readRule: PhraseReader = (words, before) => {
  const isInRule = hasKind(before, "alert", "filter");
  const number = before.at(-1)?.kind === "compare" ? readNumber(words) : null;
  const path = words[0]?.text ?? "";
  if (FIELD.test(path)) return [{ kind: "field", path }, 1];
  return number ?? LEADS.read(words) ?? readSpanning(words, before) ?? (isInRule ? COMPARISONS.read(words) : null);
};
