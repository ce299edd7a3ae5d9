/**
 * A network is written once, as a graph over one row of numbers for each bar. Training, live scoring and the ONNX export
 * each walk the same graph.
 */
export type Node = { readonly width: number; readonly of: readonly Node[] } & (
  | { readonly op: "input" | "add" | "mul" | "concat" | "sum" | "relu" | "tanh" | "sigmoid" | "softmax" }
  /** Nodes of one name share their weights. */
  | { readonly op: "dense"; readonly name: string; readonly gain: number }
  /** `by` is the bars back, the first column, or the factor. */
  | { readonly op: "lag" | "columns" | "scale"; readonly by: number }
);

export interface Graph {
  /** Each after those that it reads. */
  readonly nodes: readonly Node[];
  readonly output: Node;
  readonly variables?: Node;
  /** How many bars before the newest each node is needed for. */
  readonly reach: ReadonlyMap<Node, number>;
  readonly window: number;
  /** The rows and columns of each dense layer. Its weights are `<name>.w`, row by row, and `<name>.b`. */
  readonly layers: ReadonlyMap<string, { readonly rows: number; readonly columns: number; readonly gain: number }>;
}

export const OUTPUT_LAYER = "output";

export const input = (width: number): Node => ({ op: "input", width, of: [] });
export const lag = (x: Node, by: number): Node => (by === 0 ? x : { op: "lag", by, width: x.width, of: [x] });
export const columns = (x: Node, by: number, width: number): Node => ({ op: "columns", by, width, of: [x] });
export const scale = (x: Node, by: number): Node => ({ op: "scale", by, width: x.width, of: [x] });
export const sum = (x: Node): Node => ({ op: "sum", width: 1, of: [x] });
export const add = (a: Node, b: Node): Node => ({ op: "add", width: a.width, of: [a, b] });
/** `b` may be of one column. */
export const mul = (a: Node, b: Node): Node => ({ op: "mul", width: a.width, of: [a, b] });
export const apply = (op: "relu" | "tanh" | "sigmoid" | "softmax", x: Node): Node => ({ op, width: x.width, of: [x] });

/** `gain` scales the random weights that it starts from. */
export function dense(name: string, x: Node, width: number, gain = 1): Node {
  return { op: "dense", name, gain, width, of: [x] };
}

export function concat(of: readonly Node[]): Node {
  return { op: "concat", width: of.reduce((width, node) => width + node.width, 0), of };
}

export function graphOf(output: Node, variables?: Node): Graph {
  const seen = new Set<Node>();
  const visit = (node: Node): void => {
    if (seen.has(node)) return;
    for (const source of node.of) visit(source);
    seen.add(node);
  };
  visit(output);
  const nodes = [...seen];
  const reach = new Map([[output, 0]]);
  for (const node of nodes.toReversed()) {
    const needed = (reach.get(node) ?? 0) + (node.op === "lag" ? node.by : 0);
    for (const source of node.of) reach.set(source, Math.max(reach.get(source) ?? 0, needed));
  }
  const layers = nodes.flatMap((node) =>
    node.op === "dense"
      ? [[node.name, { rows: node.of[0]?.width ?? 0, columns: node.width, gain: node.gain }] as const]
      : [],
  );
  return { nodes, output, variables, reach, window: 1 + Math.max(...reach.values()), layers: new Map(layers) };
}

/** A way to work on many bars at once. */
export interface Tensors<Tensor> {
  readonly input: Tensor;
  /** Drops bars from both ends. */
  trim(x: Tensor, first: number, last: number): Tensor;
  apply(node: Node, sources: readonly [Tensor, ...Tensor[]]): Tensor;
}

/** The outputs for every bar of the input that has a whole window. Nothing is padded, so none can see a later bar. */
export function evaluate<Tensor>({ nodes, output, reach }: Graph, tensors: Tensors<Tensor>): Tensor {
  const values = new Map<Node, Tensor>();
  const tensorOf = (node: Node): Tensor => values.get(node) ?? tensors.input;
  for (const node of nodes) {
    const last = node.op === "lag" ? node.by : 0;
    const [head, ...rest] = node.of.map((source) => {
      const first = (reach.get(source) ?? 0) - (reach.get(node) ?? 0) - last;
      return first + last === 0 ? tensorOf(source) : tensors.trim(tensorOf(source), first, last);
    });
    if (head !== undefined) values.set(node, node.op === "lag" ? head : tensors.apply(node, [head, ...rest]));
  }
  return tensorOf(output);
}
