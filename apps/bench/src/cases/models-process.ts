// Prints the milliseconds that "own" or "tensorflow" takes for a number of bars, or how "gbt" does on a table in a file.
import { readFileSync } from "node:fs";
import { LEARNERS } from "@tickweave/models/learners";
import { ARCHITECTURES } from "@tickweave/models/networks/architectures";
import { forward, loadTensorFlow } from "@tickweave/models/networks/tensorflow";
import { seededRandom } from "@tickweave/testkit";

export interface Table {
  readonly rows: number[][];
  readonly labels: number[][];
  readonly fitTo: number;
}

export interface Fit {
  readonly ms: number;
  readonly losses: number[];
}

const SHAPE = { inputs: 22, outputs: 1 };

async function boost({ rows, labels, fitTo }: Table): Promise<Fit> {
  const heads = [{ name: "up", kind: "classes", horizon: 1, offset: 0, size: 1 }] as const;
  let ms = 0;
  const losses: number[] = [];
  for (const truths of labels) {
    const lessons = {
      heads,
      inputs: rows.slice(0, fitTo),
      targets: truths.map((truth) => [truth]),
      fitTo,
      checkFrom: fitTo,
    };
    const startMs = performance.now();
    const weights = await LEARNERS.gbt.fit({ ...lessons, moves: [], cost: 0, seed: 1, progress: () => {} });
    ms += performance.now() - startMs;
    const predict = LEARNERS.gbt.load(weights, SHAPE);
    const each = rows
      .slice(fitTo)
      .map((row, at) => Math.log1p(Math.exp((truths[fitTo + at] ? -1 : 1) * (predict(row).outputs[0] ?? 0))));
    losses.push(each.reduce((sum, loss) => sum + loss) / each.length);
  }
  return { ms, losses };
}

async function score(subject: string, count: number): Promise<number> {
  const random = seededRandom(1);
  const numbers = (length: number): number[] => Array.from({ length }, () => (random() - 0.5) / 5);
  const graph = ARCHITECTURES.tcn(SHAPE);
  const shapes = [...graph.layers].flatMap(([name, { rows, columns }]) => [
    [`${name}.w`, rows, columns] as const,
    [`${name}.b`, 1, columns] as const,
  ]);
  const weights = Object.fromEntries(shapes.map(([name, rows, columns]) => [name, numbers(rows * columns)]));
  const bars = Array.from({ length: 1000 + graph.window }, () => numbers(SHAPE.inputs));
  const predict = LEARNERS.tcn.load(weights, SHAPE);
  let step = (at: number): unknown => predict(bars[at] ?? []).outputs[0];
  if (subject === "tensorflow") {
    const tf = await loadTensorFlow();
    const tensors = new Map(
      shapes.map(([name, rows, columns]) => [name, tf.tensor(weights[name] ?? [], [rows, columns])]),
    );
    const flat = Float32Array.from(bars.flat());
    step = (at) =>
      tf.tidy(() => {
        const input = tf.tensor(flat.subarray(at * SHAPE.inputs, (at + graph.window) * SHAPE.inputs), [
          graph.window,
          SHAPE.inputs,
        ]);
        return forward(tf, graph, tensors, input, 1).dataSync()[0];
      });
  }
  const lap = (): number => {
    const startMs = performance.now();
    for (let at = 0; at < count; at++) if (!Number.isFinite(step(at % 1000))) throw new Error("A bar has no score");
    return performance.now() - startMs;
  };
  lap();
  return lap();
}

const [subject = "", given = ""] = process.argv.slice(2);
console.log(
  JSON.stringify(
    await (subject === "gbt" ? boost(JSON.parse(readFileSync(given, "utf8"))) : score(subject, Number(given))),
  ),
);
