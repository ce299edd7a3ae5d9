import {
  type Bar,
  indicators,
  isFull,
  meanOf,
  newRing,
  pushValue,
  type Ring,
  type StateOf,
  zScoreOf,
} from "@tickweave/analytics";

export const FEATURE_COUNT = 22;
const SCALING_BARS = 64;

const { atr, bollinger, ema, macd, momentum, rsi, sma, tsi, volatility } = indicators;
type Used = "atr" | "bollinger" | "ema" | "macd" | "momentum" | "rsi" | "sma" | "tsi" | "volatility";

export type FeatureState = { readonly [Name in Used]: StateOf<Name> } & {
  readonly volumes: Ring;
  readonly history: Ring[];
  lastClose: number | null;
};

export function startFeatures(): FeatureState {
  return {
    volatility: volatility.start({ period: 16 }),
    sma: sma.start({ period: 20 }),
    ema: ema.start({ period: 12 }),
    rsi: rsi.start({ period: 14 }),
    macd: macd.start({ fast: 12, slow: 26, signal: 9 }),
    tsi: tsi.start({ long: 25, short: 13 }),
    atr: atr.start({ period: 14 }),
    momentum: momentum.start({ period: 5 }),
    bollinger: bollinger.start({ period: 20, deviations: 2 }),
    volumes: newRing(20),
    history: Array.from({ length: FEATURE_COUNT }, () => newRing(SCALING_BARS)),
    lastClose: null,
  };
}

function ratio(top: number, bottom: number, whenUndefined: number): number {
  return bottom === 0 ? whenUndefined : top / bottom;
}

/** The 22 features of a bar, unscaled, or null until every indicator behind them is warm. */
export function rawFeatures(state: FeatureState, bar: Bar): number[] | null {
  const { open, high, low, close, volume } = bar;
  const { lastClose } = state;
  state.lastClose = close;
  pushValue(state.volumes, volume);
  const spread = volatility.step(state.volatility, bar);
  const slowMean = sma.step(state.sma, bar);
  const fastMean = ema.step(state.ema, bar);
  const strength = rsi.step(state.rsi, bar);
  const convergence = macd.step(state.macd, bar);
  const trueStrength = tsi.step(state.tsi, bar);
  const range = atr.step(state.atr, bar);
  const move = momentum.step(state.momentum, bar);
  const bands = bollinger.step(state.bollinger, bar);
  if (lastClose === null || spread === null || slowMean === null || fastMean === null || strength === null) return null;
  if (convergence === null || trueStrength === null || range === null || move === null || bands === null) return null;

  return [
    close,
    bar.vwap,
    Math.log(close / lastClose),
    (high - low) / close,
    (close - open) / open,
    (high - Math.max(open, close)) / close,
    (Math.min(open, close) - low) / close,
    volume,
    bar.notional,
    ratio(bar.buyVolume, bar.buyVolume + bar.sellVolume, 0.5),
    ratio(bar.buyVolume - bar.sellVolume, volume, 0),
    spread,
    close / slowMean - 1,
    close / fastMean - 1,
    strength,
    convergence.macd,
    convergence.signal,
    trueStrength,
    range / close,
    ratio(volume, meanOf(state.volumes), 1) - 1,
    ratio(move, close - move, 0),
    ratio(close - bands.lower, bands.upper - bands.lower, 0.5),
  ];
}

/** The features, each z-scored over the last 64 bars with this one, or null until there are 64. */
export function scaledFeatures(state: FeatureState, bar: Bar): number[] | null {
  const raw = rawFeatures(state, bar);
  if (!raw) return null;
  const scaled = state.history.map((ring, index) => {
    const value = raw[index] ?? 0;
    pushValue(ring, value);
    const score = zScoreOf(ring, value);
    return Number.isFinite(score) ? score : 0;
  });
  return state.history.every(isFull) ? scaled : null;
}
