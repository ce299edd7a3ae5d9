import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { Fitted } from "@tickweave/models";
import { DEFAULT_TRAINING_BARS, needsCheckpoint, Problem, recipeOf, type StreamSpec } from "@tickweave/spec";
import { installRoot } from "@tickweave/store";
import { gridOf, isTraded, type Lab, type Optimum, optimise, type Search, sizeOf } from "@tickweave/strategy";
import { ProgressBar } from "../progress.ts";
import type { Answer, Bench } from "./lab-thread.ts";
import type { Loaded, StrategyFlags } from "./load.ts";
import type { Past } from "./past.ts";

const MOST_THREADS = 8;
const LEAST_WINDOWS_IN_A_FOLD = 20;

type Ask = <Value>(name: "fit" | "fitnesses" | "test", task: object) => Promise<Value>;

export interface Subject {
  readonly given: string;
  readonly flags: StrategyFlags;
  readonly loaded: Loaded;
  readonly past: Past;
  readonly threads?: number;
}

async function inThreads<Result>(
  { given, flags, threads }: Subject,
  bench: Omit<Bench, "given" | "flags">,
  work: (ask: Ask) => Promise<Result>,
): Promise<Result> {
  const { Piscina } = await import("piscina");
  const { preset, symbol, interval, param } = flags;
  const workerData: Bench = { given, flags: { preset, symbol, interval, param }, ...bench };
  const maxThreads = threads ?? Math.min(availableParallelism(), MOST_THREADS);
  const pool = new Piscina({
    filename: join(installRoot(), "dist", "lab-thread.js"),
    workerData,
    minThreads: 1,
    maxThreads,
    idleTimeout: 60_000,
    execArgv: [],
  });
  const ask: Ask = async <Value>(name: string, task: object) => {
    const answer: Answer<Value> = await pool.run(task, { name });
    if ("value" in answer) return answer.value;
    throw new Problem(answer.code, answer.message);
  };
  return work(ask).finally(() => pool.destroy());
}

/** One that names a server's model is trained afresh too, with the options that the strategy gives it. */
export function untrainedIn({ models }: StreamSpec): string[] {
  const nameless = Object.keys(models).find((name) => models[name]?.model_id && !models[name]?.type);
  if (nameless)
    throw new Problem(
      "invalid_spec",
      `spec.models.${nameless}: A test needs its \`type\`, or a \`file\` from \`tickweave models export\`.`,
    );
  return Object.keys(models).filter((name) => needsCheckpoint(models[name] ?? {}) && !models[name]?.file);
}

/** The first time from which every model can score windows that it has not seen. */
export function startOf({ checkpoints }: Loaded, past: Past): number | undefined {
  const times = [
    ...[...checkpoints.values()].map(({ trained_to }) => Date.parse(trained_to)),
    ...(past.fromMs === undefined ? [] : [past.fromMs]),
  ];
  return times.length > 0 ? Math.max(...times) : undefined;
}

/**
 * Cuts the windows into `count` stretches, and trains each model that has no checkpoint before each of them. Those first
 * take up to `trainingShare` of the windows for themselves.
 */
export async function walkOf(
  subject: Subject,
  count: number,
  trainingShare: number,
): Promise<Pick<Bench, "events" | "funding" | "folds"> & { edges: number[] }> {
  const { loaded, past } = subject;
  const strategy = loaded.strategyWith({});
  const { spec } = strategy;
  const [events, funding] = [await past.windows(), await past.funding()];
  const own = events.filter((event) => isTraded(strategy, event));
  const untrained = untrainedIn(spec).map((name) => [name, spec.models[name] ?? {}] as const);
  const wanted = Math.max(0, ...untrained.map(([, { bars = DEFAULT_TRAINING_BARS }]) => bars));
  const startMs = startOf(loaded, past) ?? 0;
  const first = Math.max(
    own.findLastIndex(({ window_end }) => Date.parse(window_end) <= startMs) + 1,
    Math.min(wanted, Math.floor(own.length * trainingShare)),
  );
  if (own.length - first < count * LEAST_WINDOWS_IN_A_FOLD)
    throw new Problem(
      "invalid_request",
      `Only ${own.length - first} windows are left to test on, beyond any that a model is trained on. Give a longer history, or fewer folds.`,
    );
  const edges = Array.from({ length: count + 1 }, (_, at) => {
    const index = first + Math.round(((own.length - first) * at) / count);
    return Date.parse(own[index]?.window_start ?? own.at(-1)?.window_end ?? "");
  });
  const given = new Map<string, readonly Fitted[]>(
    [...loaded.checkpoints].map(([name, checkpoint]) => [name, [checkpoint]]),
  );
  if (untrained.length === 0) return { events, funding, folds: given, edges };

  const bar = new ProgressBar("Training");
  let done = 0;
  bar.show(0, "");
  const trained = await inThreads(subject, { events, funding, folds: given }, (ask) =>
    Promise.all(
      untrained.map(async ([name, model]) => {
        const fitAt = (endMs: number): Promise<Fitted> =>
          ask<Fitted>("fit", { model, endMs }).finally(() => bar.show(++done / count / untrained.length, ""));
        return [name, await Promise.all(edges.slice(0, -1).map(fitAt))] as const;
      }),
    ),
  ).finally(() => bar.end());
  return { events, funding, folds: new Map([...given, ...trained]), edges };
}

/** Models are trained once for all trials, so a param must not reach them. */
export function checkGrid({ strategyWith, document }: Loaded): void {
  const grid = gridOf(document);
  const recipesWith = (params: Record<string, number>): string | undefined => {
    try {
      const { spec } = strategyWith(params);
      return JSON.stringify([
        spec.bars,
        spec.interval_sec,
        Object.values(spec.models).map((model) => needsCheckpoint(model) && recipeOf(spec, model)),
      ]);
    } catch {
      return undefined;
    }
  };
  if (Object.keys(grid).length === 0)
    throw new Problem("invalid_spec", "It has nothing to optimise. Give it `params`, each with values to `try`.");
  const base = recipesWith({});
  const reaching = Object.keys(grid).find((name) =>
    grid[name]?.some((value) => (recipesWith({ [name]: value }) ?? base) !== base),
  );
  if (reaching)
    throw new Problem(
      "invalid_spec",
      `The param ${reaching} changes the windows, a model or what that reads. Give it one value.`,
    );
}

export async function optimumOf(
  subject: Subject,
  asked: Omit<Search, "method"> & Partial<Search> & { readonly folds: number },
): Promise<Optimum> {
  const { loaded } = subject;
  const grid = gridOf(loaded.document);
  checkGrid(loaded);
  const { method = sizeOf(grid) <= asked.trials ? "grid" : "evolve", seed, folds } = asked;
  const search = { method, seed, trials: Math.min(asked.trials, sizeOf(grid)) };
  const { edges, ...bench } = await walkOf(subject, folds + 1, 1 / 3);
  const bar = new ProgressBar("Searching");
  return inThreads(subject, bench, (ask) => {
    const lab: Lab = {
      fitnesses: (params) => ask("fitnesses", { params, edges }),
      test: (params, span, equity) => ask("test", { params, span, equity }),
    };
    return optimise(loaded.strategyWith({}), grid, edges, search, lab, (share) => bar.show(share, ""));
  }).finally(() => bar.end());
}
