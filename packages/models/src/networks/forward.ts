import { sigmoid } from "../heads.ts";
import type { Predictor, Weights } from "../learner.ts";
import type { Graph, Node } from "./graph.ts";

/** One node's values for its last bars. `now` is the newest. */
interface Slot {
  readonly past: readonly Float64Array[];
  now: Float64Array;
}

const NOTHING: Slot = { past: [], now: new Float64Array(0) };
const CURVES = { relu: (x: number): number => Math.max(x, 0), tanh: Math.tanh, sigmoid };

/** Every stream that scores with a checkpoint shares its typed weights. */
const typed = new WeakMap<readonly number[], Float64Array>();

function weightsOf(weights: Weights, name: string, length: number): Float64Array {
  const values = weights[name];
  if (values?.length !== length) throw new RangeError(`${name} has ${values?.length ?? 0} weights, not ${length}`);
  const known = typed.get(values) ?? Float64Array.from(values);
  typed.set(values, known);
  return known;
}

function multiply(x: Float64Array, matrix: Float64Array, bias: Float64Array, out: Float64Array): void {
  const width = out.length;
  for (let column = 0; column < width; column++) {
    let total = bias[column] ?? 0;
    for (let row = 0, at = column; row < x.length; row++, at += width) total += (x[row] ?? 0) * (matrix[at] ?? 0);
    out[column] = total;
  }
}

function normalise(x: Float64Array, out: Float64Array): void {
  const top = Math.max(...x);
  let total = 0;
  for (let at = 0; at < x.length; at++) total += Math.exp((x[at] ?? 0) - top);
  for (let at = 0; at < x.length; at++) out[at] = Math.exp((x[at] ?? 0) - top) / total;
}

function workOf(node: Node, sources: readonly Slot[], weights: Weights): (out: Float64Array, bar: number) => void {
  const [a = NOTHING, b = NOTHING] = sources;
  const each = (valueAt: (at: number) => number) => (out: Float64Array) => {
    for (let at = 0; at < out.length; at++) out[at] = valueAt(at);
  };
  switch (node.op) {
    case "input":
      return () => {};
    case "dense": {
      const matrix = weightsOf(weights, `${node.name}.w`, a.now.length * node.width);
      const bias = weightsOf(weights, `${node.name}.b`, node.width);
      return (out) => multiply(a.now, matrix, bias, out);
    }
    case "lag":
      return (out, bar) => out.set(a.past[(bar + a.past.length - node.by) % a.past.length] ?? []);
    case "concat":
      return (out) => {
        let at = 0;
        for (const { now } of sources) {
          out.set(now, at);
          at += now.length;
        }
      };
    case "softmax":
      return (out) => normalise(a.now, out);
    case "sum":
      return each(() => a.now.reduce((total, value) => total + value));
    case "columns":
      return each((at) => a.now[node.by + at] ?? 0);
    case "scale":
      return each((at) => (a.now[at] ?? 0) * node.by);
    case "add":
      return each((at) => (a.now[at] ?? 0) + (b.now[at] ?? 0));
    case "mul":
      return each((at) => (a.now[at] ?? 0) * (b.now[b.now.length === 1 ? 0 : at] ?? 0));
    default: {
      const curve = CURVES[node.op];
      return each((at) => curve(a.now[at] ?? 0));
    }
  }
}

/** Scores one bar at a time. Each node is worked out once for a bar, and kept for as long as a later bar reads it. */
export function loadNetwork({ nodes, output, variables }: Graph, weights: Weights): Predictor {
  const depths = new Map<Node | undefined, number>();
  for (const node of nodes)
    if (node.op === "lag") depths.set(node.of[0], Math.max(depths.get(node.of[0]) ?? 0, node.by));
  const slots = new Map<Node | undefined, Slot>();
  const slotOf = (node: Node | undefined): Slot => slots.get(node) ?? NOTHING;
  const steps = nodes.map((node) => {
    const past = Array.from({ length: 1 + (depths.get(node) ?? 0) }, () => new Float64Array(node.width));
    const slot = { past, now: past[0] ?? NOTHING.now };
    slots.set(node, slot);
    return { slot, isInput: node.op === "input", work: workOf(node, node.of.map(slotOf), weights) };
  });
  let bar = 0;
  return (inputs) => {
    bar += 1;
    for (const { slot, isInput, work } of steps) {
      slot.now = slot.past[bar % slot.past.length] ?? slot.now;
      if (isInput) slot.now.set(inputs);
      else work(slot.now, bar);
    }
    return {
      outputs: slotOf(output).now,
      hidden: slotOf(output.of[0]).now,
      variables: variables && slotOf(variables).now,
    };
  };
}
