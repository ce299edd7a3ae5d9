import type { Label } from "@tickweave/spec";
import type { Head, Targets } from "./heads.ts";

/** By default a move within this many of its deviations is sideways, which about a third are. */
const SIDEWAYS_DEVIATIONS = 0.35;
const LEAST_DEVIATION = 1e-6;
/** A few giant returns after a still market must not decide a fit. */
const MOST_UNITS = 20;
const MEDIAN = [0.5];

export const TRENDS = ["down", "sideways", "up"] as const;

/** What labels need of a bar. */
export interface Mark {
  /** Its end. */
  readonly ts: number;
  /** Its number, which tells apart activity bars that end together. */
  readonly bar: number;
  readonly close: number;
  readonly high: number;
  readonly low: number;
  /** Of the returns up to it. */
  readonly deviation: number;
  /** The pivots that it confirmed, each made `back` bars before. */
  readonly pivots?: readonly { readonly back: number; readonly price: number; readonly isHigh: boolean }[];
}

type Ahead = (now: Mark, ahead: readonly Mark[]) => number | null;

/** A head, with how its outcome follows from the `horizon` bars after a prediction. */
export type Target = Head & { readonly outcome: Ahead };
type Plan = Pick<Target, "name" | "horizon" | "outcome"> & {
  classes?: number;
  levels?: readonly number[];
  spread?: number;
};

const moveOf = (now: Mark, ahead: readonly Mark[]): number => Math.log((ahead.at(-1)?.close ?? now.close) / now.close);

/** The log return that one unit of a head stands for. */
export function unitOf(head: Head, { deviation }: Pick<Mark, "deviation">): number {
  return head.kind === "quantiles" && head.spread ? head.spread * Math.max(deviation, LEAST_DEVIATION) : 1;
}

function nextPivot(ahead: readonly Mark[]): { bars: number; price: number; isHigh: boolean } | undefined {
  const made = ahead.flatMap(({ pivots = [] }, at) => pivots.map((pivot) => ({ ...pivot, bars: at + 1 - pivot.back })));
  return made.filter(({ bars }) => bars > 0).sort((a, b) => a.bars - b.bars)[0];
}

function plansOf(label: Label): Plan[] {
  switch (label.type) {
    case "direction":
      return [];
    case "trend":
      return label.horizons.map((horizon) => ({
        name: `trend_${horizon}`,
        horizon,
        classes: 3,
        outcome(now, ahead) {
          const { threshold_pct: pct } = label;
          const band = pct ? pct / 100 : SIDEWAYS_DEVIATIONS * now.deviation * Math.sqrt(horizon);
          const move = Math.expm1(moveOf(now, ahead));
          return 1 + Number(move > band) - Number(move < -band);
        },
      }));
    case "touch": {
      const [{ horizon }, share] = [label, label.threshold_pct / 100];
      return [
        {
          name: "high",
          horizon,
          outcome: (now, ahead) => Number(ahead.some(({ high }) => high >= now.close * (1 + share))),
        },
        {
          name: "low",
          horizon,
          outcome: (now, ahead) => Number(ahead.some(({ low }) => low <= now.close * (1 - share))),
        },
      ];
    }
    case "quantiles":
      return label.horizons.map((horizon) => ({
        name: `return_${horizon}`,
        horizon,
        levels: label.quantiles,
        spread: Math.sqrt(horizon),
        outcome: moveOf,
      }));
    case "pivot": {
      const { horizon, level } = label;
      const of =
        (read: (pivot: NonNullable<ReturnType<typeof nextPivot>>, now: Mark) => number): Ahead =>
        (now, ahead) => {
          const pivot = nextPivot(ahead);
          return pivot ? read(pivot, now) : null;
        };
      return [
        { name: "pivot_is_high", horizon, outcome: of(({ isHigh }) => Number(isHigh)) },
        {
          name: "pivot_return",
          horizon,
          levels: MEDIAN,
          spread: level,
          outcome: of(({ price }, now) => Math.log(price / now.close)),
        },
        { name: "pivot_log_bars", horizon, levels: MEDIAN, outcome: of(({ bars }) => Math.log(bars)) },
      ];
    }
  }
}

/** Whatever the label, the first head is the direction after its first horizon. */
export function headsOf(label: Label): Target[] {
  const horizon = label.type === "pivot" ? 1 : "horizons" in label ? (label.horizons[0] ?? 1) : label.horizon;
  const direction: Plan = { name: "up", horizon, outcome: (now, ahead) => Number(moveOf(now, ahead) > 0) };
  let end = 0;
  return [direction, ...plansOf(label)].map(({ classes = 1, levels, spread = null, ...rest }) => {
    const [offset, size] = [end, levels?.length ?? classes];
    end += size;
    return levels
      ? { ...rest, offset, size, kind: "quantiles", levels, spread }
      : { ...rest, offset, size, kind: "classes" };
  });
}

export function longestHorizon(heads: readonly Head[]): number {
  return Math.max(...heads.map(({ horizon }) => horizon));
}

/** The outcomes of the prediction at `at`, in the heads' units, as far as `marks` reach. */
export function targetsAt(heads: readonly Target[], marks: readonly Mark[], at: number): Targets {
  const now = marks[at];
  return heads.map((head) => {
    if (!now || at + head.horizon >= marks.length) return null;
    const outcome = head.outcome(now, marks.slice(at + 1, at + 1 + head.horizon));
    return outcome && Math.min(Math.max(outcome / unitOf(head, now), -MOST_UNITS), MOST_UNITS);
  });
}
