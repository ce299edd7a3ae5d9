import type { Label, ModelScore } from "@tickweave/spec";
import { type Head, partOf } from "./heads.ts";
import { type Mark, TRENDS, unitOf } from "./labels.ts";

type Trend = Omit<NonNullable<ModelScore["horizons"]>[number], "horizon">;

/** From the probabilities of down, sideways and up. */
export function trendOf(probabilities: readonly number[]): Trend {
  const [p_down = 0, p_sideways = 0, p_up = 0] = probabilities;
  const direction = TRENDS[probabilities.indexOf(Math.max(...probabilities))] ?? "sideways";
  return { direction, p_up, p_down, p_sideways };
}

/** What a prediction says beyond `p_up`, in prices and bars. */
export function describe(
  label: Label,
  [, ...heads]: readonly Head[],
  prediction: readonly number[],
  mark: Mark,
): Pick<ModelScore, "horizons" | "p_high" | "p_low" | "forecast" | "pivot"> {
  const pricesOf = (head: Head | undefined): number[] =>
    head ? partOf(head, prediction).map((units) => mark.close * Math.exp(units * unitOf(head, mark))) : [];
  const [, first = 0, second = 0, third = 0] = prediction;
  switch (label.type) {
    case "direction":
      return {};
    case "trend":
      return { horizons: heads.map((head) => ({ horizon: head.horizon, ...trendOf(partOf(head, prediction)) })) };
    case "touch":
      return { p_high: first, p_low: second };
    case "pivot":
      return {
        pivot: { p_high: first, price: pricesOf(heads[1])[0] ?? mark.close, bars: Math.max(Math.exp(third), 1) },
      };
    case "quantiles":
      return {
        forecast: heads.map((head) => {
          const prices = pricesOf(head);
          const [lower = 0, middle = 0, upper = 0] = [0, prices.length >> 1, -1].map((at) => prices.at(at));
          return { horizon: head.horizon, lower, middle, upper, prices };
        }),
      };
  }
}
