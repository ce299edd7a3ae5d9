import { differentiate, lossOf, predictionOf, priorOf } from "../heads.ts";
import type { Learner, Lessons, Weights } from "../learner.ts";
import { FORKS, Grower, LEAVES, type Tree, valueIn } from "./tree.ts";

const ROUNDS = 200;
const MOST_ROUNDS = 1000;
const RATE = 0.05;
const PATIENCE = 40;

/** Each round adds a tree for each output. It keeps the rounds up to the best on the bars held back, or all without any. */
function boost({ heads, inputs, targets, fitTo, checkFrom, steps = ROUNDS, progress }: Lessons): Weights {
  const prior = priorOf(heads, targets.slice(0, fitTo));
  const size = prior.length;
  const grower = new Grower(inputs.slice(0, fitTo));
  const outputs = Float64Array.from({ length: fitTo * size }, (_, at) => prior[at % size] ?? 0);
  const [slopes, curvatures] = [new Float32Array(outputs.length), new Float32Array(outputs.length)];
  const checks = inputs
    .slice(checkFrom)
    .map((row, at) => ({ row, outputs: [...prior], targets: targets[checkFrom + at] ?? [] }));
  const checkLoss = (): number =>
    checks.reduce((sum, check) => sum + lossOf(heads, predictionOf(heads, check.outputs), check.targets), 0);
  const columnOf = (all: Float32Array, output: number): Float32Array =>
    size === 1 ? all : all.filter((_, at) => at % size === output);

  const trees: Tree[] = [];
  let best = { rounds: 0, loss: checkLoss() };
  const rounds = Math.min(steps, MOST_ROUNDS);
  for (let round = 1; round <= rounds && round <= best.rounds + PATIENCE; round++) {
    heads.forEach((head, index) => {
      for (let bar = 0; bar < fitTo; bar++) {
        const target = targets[bar]?.[index] ?? null;
        if (target !== null) differentiate(head, outputs, bar * size, target, slopes, curvatures);
      }
    });
    for (let output = 0; output < size; output++) {
      const tree = grower.grow(columnOf(slopes, output), columnOf(curvatures, output), RATE, (bars, value) => {
        for (const bar of bars) outputs[bar * size + output] = (outputs[bar * size + output] ?? 0) + value;
      });
      for (const check of checks) check.outputs[output] = (check.outputs[output] ?? 0) + valueIn(tree, 0, check.row);
      trees.push(tree);
    }
    const loss = checkLoss();
    if (loss <= best.loss) best = { rounds: round, loss };
    progress(round / rounds);
  }
  const all = (part: keyof Tree): number[] => trees.slice(0, best.rounds * size).flatMap((tree) => tree[part]);
  return { prior, features: all("features"), thresholds: all("thresholds"), leaves: all("leaves") };
}

/** Gradient boosting of shallow trees on histograms. */
export const gbt: Learner = {
  window: 1,
  fit: async (lessons) => boost(lessons),
  load({ prior = [], features = [], thresholds = [], leaves = [] }, shape) {
    const count = leaves.length / LEAVES;
    const isWhole = features.length === count * FORKS && thresholds.length === features.length;
    if (prior.length !== shape.outputs || !isWhole || count > MOST_ROUNDS * prior.length)
      throw new RangeError("the trees are not whole");
    const trees = { features, thresholds, leaves };
    return (inputs) => {
      const outputs = [...prior];
      for (let index = 0; index < count; index++) {
        const output = index % outputs.length;
        outputs[output] = (outputs[output] ?? 0) + valueIn(trees, index, inputs);
      }
      return { outputs };
    };
  },
};
