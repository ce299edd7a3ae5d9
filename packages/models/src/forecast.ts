import type { Forecast } from "@tickweave/spec";
import { trendOf } from "./describe.ts";
import { judgeChoices } from "./judge/classes.ts";
import { meanOf } from "./lists.ts";

export const FORECAST_HOURS = 168;
const LEVEL = 0.7;
const HALF_LIFE_HOURS = 24;
const MOST_PULL = 2;
const LEAST_UNIT = 1e-9;

/**
 * A horizon's unit is the recent mean size of an hourly return, times the root of its hours. These figures, in units,
 * were fitted to BTC/USDT in 2020 and to nothing later.
 */
const HORIZONS = [
  { hours: 4, pull: -0.041, halfWidth: 1.13, band: 0.42 },
  { hours: 8, pull: 0.026, halfWidth: 1.182, band: 0.43 },
  { hours: 24, pull: 0.018, halfWidth: 1.397, band: 0.46 },
] as const;

type Horizon = (typeof HORIZONS)[number];

/** In log returns. */
interface Outlook {
  readonly middle: number;
  readonly halfWidth: number;
  readonly band: number;
  /** Of down, sideways and up. */
  readonly probabilities: readonly number[];
}

/** Of each hourly return, the latest first. */
const WEIGHTS = Array.from({ length: FORECAST_HOURS - 1 }, (_, back) => 0.5 ** (back / HALF_LIFE_HOURS));
const ALL_WEIGHTS = WEIGHTS.reduce((sum, weight) => sum + weight);

function hourlyUnitOf(logs: readonly number[], now: number): number {
  let total = 0;
  for (let back = 0; back < WEIGHTS.length; back++)
    total += (WEIGHTS[back] ?? 0) * Math.abs((logs[now - back] ?? 0) - (logs[now - back - 1] ?? 0));
  return Math.max(total / ALL_WEIGHTS, LEAST_UNIT);
}

/**
 * From the logarithms of the 168 closes up to `now`. The return is taken to have a Laplace distribution, whose tails
 * are heavy as a market's are.
 */
function outlookOf(logs: readonly number[], now: number, { hours, pull, halfWidth, band }: Horizon): Outlook {
  const unit = hourlyUnitOf(logs, now) * Math.sqrt(hours);
  const move = ((logs[now] ?? 0) - (logs[now - hours] ?? 0)) / unit;
  const middle = pull * Math.min(Math.max(move, -MOST_PULL), MOST_PULL);
  const beyond = (distance: number): number => 0.5 * (1 - LEVEL) ** (distance / halfWidth);
  const [down, up] = [beyond(band + middle), beyond(band - middle)];
  return {
    middle: middle * unit,
    halfWidth: halfWidth * unit,
    band: band * unit,
    probabilities: [down, 1 - down - up, up],
  };
}

/** From the last 168 hourly closes. */
export function forecastOf(hourly: readonly number[]): Forecast["forecasts"] {
  const closes = hourly.slice(-FORECAST_HOURS);
  const priceAt = (move: number): number => (closes.at(-1) ?? 0) * Math.exp(move);
  return HORIZONS.map((horizon) => {
    const { middle, halfWidth, band, probabilities } = outlookOf(closes.map(Math.log), FORECAST_HOURS - 1, horizon);
    return {
      horizon_hours: horizon.hours,
      ...trendOf(probabilities),
      sideways_pct: 100 * band,
      interval: { level: LEVEL, lower: priceAt(middle - halfWidth), upper: priceAt(middle + halfWidth) },
    };
  });
}

/** How the forecasts of each past hour turned out. Each is made from the 168 closes up to it. */
export function forecastRecordOf(hourly: readonly number[]): Forecast["track_record"] {
  const logs = hourly.map(Math.log);
  return HORIZONS.map((horizon) => {
    const { hours } = horizon;
    const past = logs.slice(FORECAST_HOURS - 1 + hours).map((later, at) => {
      const now = at + FORECAST_HOURS - 1;
      const [outlook, move] = [outlookOf(logs, now, horizon), later - (logs[now] ?? 0)];
      const truth = 1 + Number(move > outlook.band) - Number(move < -outlook.band);
      return {
        probabilities: outlook.probabilities,
        truth,
        isCovered: Math.abs(move - outlook.middle) <= outlook.halfWidth,
      };
    });
    const record = { horizon_hours: hours, samples: past.length };
    if (past.length === 0)
      return { ...record, accuracy: null, baseline_accuracy: null, coverage: null, beats_baselines: false };
    const prior = [0, 1, 2].map((trend) => meanOf(past, ({ truth }) => Number(truth === trend)));
    const choices = past.map((each, at) => ({ ...each, prior, last: past[at - hours]?.truth ?? null }));
    const { accuracy, beats_baselines } = judgeChoices("trend", hours, choices);
    const coverage = meanOf(past, ({ isCovered }) => Number(isCovered));
    return { ...record, accuracy, baseline_accuracy: Math.max(...prior), coverage, beats_baselines };
  });
}
