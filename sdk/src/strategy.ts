import type { Frozen } from "./types.ts";
import type { StrategyFile, WindowEvent } from "./wire.ts";

/** An expression over the event, or a function of it. A function must depend on its arguments alone. */
export type Rule =
  string | ((event: WindowEvent, context: { previous: WindowEvent | null; params: Record<string, number> }) => boolean);

/** `$name` may stand wherever a number does. */
type Tunable<T> = T extends number ? T | `$${string}` : { readonly [Key in keyof T]: Tunable<T[Key]> };

type Side = Omit<NonNullable<StrategyFile["long"]>, "enter" | "exit"> & { enter?: Rule; exit?: Rule };

/** The default export of a strategy module, for `tickweave backtest`, `optimize` and `bot`. */
export type Strategy = Partial<Tunable<Omit<StrategyFile, "long" | "short" | "params">>> &
  Frozen<Pick<StrategyFile, "params">> & { long?: Side | null; short?: Side | null };
