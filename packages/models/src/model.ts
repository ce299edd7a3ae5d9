import type { Bar } from "@tickweave/analytics";
import type { ModelScore } from "@tickweave/spec";

/** Like an indicator, a model keeps all that it remembers in plain JSON. */
export interface Model<Options, State> {
  start(options: Options): State;
  /** Scores a window. `bar` is null for one without prices, which teaches nothing. */
  step(state: State, bar: Bar | null): ModelScore;
}
