import { type IndicatorSpec, WAVELETS } from "@tickweave/spec";
import type { Meaning, PhraseReader } from "./terms.ts";
import { countOf, readTiming } from "./timing.ts";
import { phraseTable } from "./words.ts";

type Named = Extract<Meaning, { kind: "indicator" }>;

const named = (type: IndicatorSpec["type"], more: Partial<Named> = {}): Named => ({ kind: "indicator", type, ...more });

const NAMES = phraseTable<Named>([
  ["sma,ma,moving average,simple moving average", named("sma")],
  ["ema,exponential moving average", named("ema")],
  ["rsi,relative strength index", named("rsi")],
  ["atr,average true range", named("atr")],
  ["adx,dmi,directional movement", named("adx", { part: "adx" })],
  ["momentum", named("momentum")],
  ["volatility", named("volatility")],
  ["zscore,z-score,z score", named("zscore")],
  ["tsi,true strength,true strength index", named("tsi")],
  ["macd,macd line", named("macd", { part: "macd" })],
  ["macd histogram", named("macd", { part: "histogram" })],
  ["macd signal,macd signal line,signal line,its signal,its signal line", named("macd", { part: "signal" })],
  ["bollinger,bollinger band,bollinger bands,bb,bbands", named("bollinger")],
  ["upper band,upper bollinger,upper bollinger band", named("bollinger", { part: "upper" })],
  ["lower band,lower bollinger,lower bollinger band", named("bollinger", { part: "lower" })],
  ["stochastic,stochastics,stoch,slow stochastic,stochastic oscillator", named("stochastic", { part: "k" })],
  ["fast stochastic", named("stochastic", { part: "k", variant: ["fast", { smooth: 1 }] })],
  ["obv,on-balance volume,on balance volume", named("obv")],
  ["vwap", named("vwap")],
  ["td sequential,td_sequential,demark", named("td_sequential", { part: "setup" })],
  ["support and resistance,support/resistance,support_resistance,support & resistance", named("support_resistance")],
  ["support", named("support_resistance", { part: "support" })],
  ["resistance", named("support_resistance", { part: "resistance" })],
  ["rsi divergence,rsi divergences,rsi_divergence,divergence,divergences", named("rsi_divergence")],
  [
    "nadaraya-watson,nadaraya watson,nadaraya_watson,nadaraya-watson envelope,kernel regression",
    named("nadaraya_watson", { part: "middle" }),
  ],
  ["pivots,pivot,market structure,swing highs and lows", named("pivots")],
  ["wavelet,wavelets,wavelet trend", named("wavelet", { part: "trend" })],
  ["anomaly score,wavelet anomaly,wavelet anomaly score", named("wavelet", { part: "anomaly" })],
  ...WAVELETS.map(
    (wavelet) => [`${wavelet} wavelet`, named("wavelet", { part: "trend", variant: [wavelet, { wavelet }] })] as const,
  ),
]);
export const INDICATOR_WORDS: readonly string[] = NAMES.phrases;

/** "RSI", "rsi 7", "EMA(50)", "sma200", "bollinger bands", "the 50-period EMA". */
export const readIndicator: PhraseReader = (words) => {
  const leading = /^(\d+)-(?:period|bar)$/.exec(words[0]?.lower ?? "")?.[1];
  const [afterLead, length = 0] = (leading && NAMES.read(words.slice(1))) || [];
  if (afterLead) return [{ ...afterLead, period: Number(leading) }, length + 1];

  const [, name = "", joined] = /^([a-z]+)-?(\d+)$/.exec(words[0]?.lower ?? "") ?? [];
  const [short] = NAMES.read([{ text: name, lower: name }]) ?? [];
  if (short) return [{ ...short, period: Number(joined) }, 1];

  const [meaning, at = 0] = NAMES.read(words) ?? [];
  if (!meaning) return null;
  const opens = Number(words[at]?.text === "(");
  const period = readTiming(words.slice(at + opens), []) ? undefined : countOf(words[at + opens]?.text);
  return period === undefined ? [meaning, at] : [{ ...meaning, period }, at + opens + 1];
};
