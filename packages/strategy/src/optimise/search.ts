import { randomFrom } from "@tickweave/models";
import type { Params } from "../document.ts";

const POPULATION = 12;
const ELITES = 3;
const MUTATION = 0.35;
/** A generation that brings nothing new still counts, so a small grid ends the search. */
const MOST_GENERATIONS = 1000;

export type Grid = Readonly<Record<string, readonly number[]>>;

export interface Search {
  readonly method: "grid" | "evolve";
  /** The most candidates that it tries. */
  readonly trials: number;
  readonly seed: number;
}

/** For each param, the place of its value in the grid. */
type Genes = readonly number[];

export function sizeOf(grid: Grid): number {
  return Object.values(grid).reduce((size, { length }) => size * length, 1);
}

/** The fittest candidate. A grid with more points than `trials` is sampled. Of equals, the first that was tried wins. */
export async function search(
  grid: Grid,
  { method, trials, seed }: Search,
  fitnessOf: (params: Params) => Promise<number>,
): Promise<Params> {
  const random = randomFrom(seed);
  const axes = Object.entries(grid);
  const pick = (count: number): number => Math.floor(random() * count);
  const paramsOf = (genes: Genes): Params =>
    Object.fromEntries(axes.map(([name, values], at) => [name, values[genes[at] ?? 0] ?? 0]));
  const tried = new Map<string, { genes: Genes; fitness: number }>();
  const most = Math.min(trials, sizeOf(grid));
  const test = async (candidates: readonly Genes[]): Promise<void> => {
    const fresh = [...new Map(candidates.map((genes) => [String(genes), genes]))]
      .filter(([key]) => !tried.has(key))
      .slice(0, most - tried.size);
    const marks = await Promise.all(fresh.map(([, genes]) => fitnessOf(paramsOf(genes))));
    for (const [at, [key, genes]] of fresh.entries()) tried.set(key, { genes, fitness: marks[at] ?? 0 });
  };
  const ranked = (): Genes[] =>
    [...tried.values()]
      .sort((a, b) => Number(b.fitness > a.fitness) - Number(b.fitness < a.fitness))
      .map(({ genes }) => genes);
  const anyone = (): Genes => axes.map(([, { length }]) => pick(length));
  const childOf = (parents: readonly Genes[]): Genes => {
    const [mother, father] = [parents[pick(Math.min(ELITES, parents.length))], parents[pick(parents.length)]];
    return axes.map(([, { length }], at) => {
      const gene = (random() < 0.5 ? mother : father)?.[at] ?? 0;
      const leap = random() < MUTATION ? (random() < 0.5 ? -1 : 1) * (1 + pick(Math.ceil(length / 4))) : 0;
      return Math.min(Math.max(gene + leap, 0), length - 1);
    });
  };

  if (method === "grid" && most === sizeOf(grid))
    await test(
      axes.reduce((all: Genes[], [, values]) => all.flatMap((genes) => values.map((_, at) => [...genes, at])), [[]]),
    );
  for (let generation = 0; tried.size < most && generation < MOST_GENERATIONS; generation++) {
    const parents = method === "evolve" ? ranked().slice(0, POPULATION) : [];
    const length = method === "grid" ? most : POPULATION - Math.min(parents.length, ELITES);
    await test(Array.from({ length }, () => (parents.length > 0 ? childOf(parents) : anyone())));
  }
  return paramsOf(ranked()[0] ?? []);
}
