import type { LearnerType } from "@tickweave/spec";
import type { Shape } from "../learner.ts";
import {
  add,
  apply,
  columns,
  concat,
  dense,
  type Graph,
  graphOf,
  input,
  lag,
  mul,
  type Node,
  OUTPUT_LAYER,
  scale,
  sum,
} from "./graph.ts";

const CHANNELS = 16;
const HIDDEN = 32;
/** The recurrent and the attending networks read 64 bars as 16 steps of 4. */
const PATCH = 4;
const STEPS = 16;

function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

/** Causal: it reads this bar and earlier ones. */
function convolution(name: string, x: Node, taps: number, dilation: number, width = CHANNELS): Node {
  return dense(name, concat(range(taps).map((tap) => lag(x, tap * dilation))), width);
}

function head(x: Node, { outputs }: Shape, variables?: Node): Graph {
  return graphOf(dense(OUTPUT_LAYER, x, outputs, 0.3), variables);
}

function logistic(shape: Shape): Graph {
  return graphOf(dense(OUTPUT_LAYER, input(shape.inputs), shape.outputs, 0));
}

function mlp(shape: Shape): Graph {
  const first = apply("relu", dense("first", input(shape.inputs), HIDDEN));
  return head(apply("relu", dense("second", first, CHANNELS)), shape);
}

/** Four taps, then five at each dilation: 4 + 4 × 15 = 64 bars. */
function tcn(shape: Shape): Graph {
  const block = (x: Node, dilation: number): Node =>
    add(x, apply("relu", convolution(`block${dilation}`, x, 5, dilation)));
  return head([1, 2, 4, 8].reduce(block, convolution("entry", input(shape.inputs), PATCH, 1)), shape);
}

function pivotCnn(shape: Shape): Graph {
  const layer = (x: Node, dilation: number): Node => apply("relu", convolution(`layer${dilation}`, x, 4, dilation));
  const last = [1, 4, 16].reduce(layer, input(shape.inputs));
  return head(apply("relu", dense("hidden", last, HIDDEN)), shape);
}

/** It starts afresh for each window, and its head reads the state after every step. */
function lstm(shape: Shape): Graph {
  const entries = convolution("entry", input(shape.inputs), PATCH, 1, 4 * CHANNELS);
  const states: Node[] = [];
  let cell: Node | undefined;
  for (const step of range(STEPS).reverse()) {
    const [entry, last] = [lag(entries, step * PATCH), states.at(-1)];
    const sums = last ? add(entry, dense("recurrent", last, 4 * CHANNELS)) : entry;
    const gates = apply("sigmoid", columns(sums, 0, 3 * CHANNELS));
    const gate = (index: number): Node => columns(gates, index * CHANNELS, CHANNELS);
    const written = mul(gate(0), apply("tanh", columns(sums, 3 * CHANNELS, CHANNELS)));
    cell = cell ? add(mul(gate(1), cell), written) : written;
    states.push(mul(gate(2), apply("tanh", cell)));
  }
  return head(concat(states), shape);
}

/** A gated residual block. */
function gated(name: string, x: Node): Node {
  const inner = dense(`${name}.out`, apply("relu", dense(`${name}.in`, x, CHANNELS)), 2 * x.width);
  return add(x, mul(columns(inner, 0, x.width), apply("sigmoid", columns(inner, x.width, x.width))));
}

/**
 * Variable selection on each bar, then one head of attention over the steps, with a learnt leaning to each. A linear
 * path runs beside the attention, which alone often fails to find a pattern far back.
 */
function tft(shape: Shape): Graph {
  const x = input(shape.inputs);
  const variables = apply(
    "softmax",
    dense("select.out", apply("tanh", dense("select.in", x, CHANNELS)), shape.inputs, 0.1),
  );
  const steps = gated("enrich", convolution("embed", scale(mul(x, variables), shape.inputs), PATCH, 1));
  const [query, keys] = [dense("query", steps, CHANNELS, 0.3), dense("key", steps, CHANNELS, 0.3)];
  const matches = concat(range(STEPS).map((step) => sum(mul(query, lag(keys, step * PATCH)))));
  const attention = apply("softmax", add(scale(matches, CHANNELS ** -0.5), scale(dense("lean", query, STEPS, 0), 4)));
  const read = range(STEPS).map((step) => mul(lag(steps, step * PATCH), columns(attention, step, 1)));
  const skip = convolution("skip", steps, STEPS, PATCH);
  return head(gated("decide", concat([steps, read.reduce((a, b) => add(a, b), skip)])), shape, variables);
}

export type NetworkType = Exclude<LearnerType, "gbt" | "dqn">;

export const ARCHITECTURES: Readonly<Record<NetworkType, (shape: Shape) => Graph>> = {
  logistic,
  mlp,
  tcn,
  lstm,
  tft,
  pivot_cnn: pivotCnn,
};
