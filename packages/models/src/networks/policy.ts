import { apply, dense, type Graph, graphOf, input, OUTPUT_LAYER } from "./graph.ts";

/** The positions that a `dqn` can hold, which are also its actions. */
export const ACTIONS = [-1, 0, 1] as const;
/** The place among them of no position. */
export const FLAT = 1;
const HIDDEN = 32;

/** From a state and the position that is held, to the value of each action. */
export function valueGraph(stateWidth: number): Graph {
  return graphOf(
    dense(OUTPUT_LAYER, apply("relu", dense("first", input(stateWidth + ACTIONS.length), HIDDEN)), ACTIONS.length, 0.1),
  );
}

export function withPosition(state: readonly number[], held: number): number[] {
  return [...state, ...ACTIONS.map((_, action) => Number(action === held))];
}

/** The action of the highest value. Being flat wins a tie. */
export function bestOf(values: ArrayLike<number>): number {
  const list = Array.from(values);
  const most = Math.max(...list);
  return list[FLAT] === most ? FLAT : list.indexOf(most);
}
