import { availableParallelism } from "node:os";
import { join } from "node:path";
import { installRoot } from "@tickweave/disk";
import { Problem } from "@tickweave/spec";
import type { Answer, Bench } from "./lab-thread.ts";
import type { Loaded, StrategyFlags } from "./load.ts";
import type { Past } from "./past.ts";

const MOST_THREADS = 8;

type Ask = <Value>(name: "fit" | "fitnesses" | "test", task: object) => Promise<Value>;

/** A strategy, as it was given and as it was loaded, and the windows to test it on. */
export interface Subject {
  readonly given: string;
  readonly flags: StrategyFlags;
  readonly loaded: Loaded;
  readonly past: Past;
  readonly threads?: number;
}

/** Runs `work` with a pool of threads that have loaded the strategy, and ends them after it. */
export async function inThreads<Result>(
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
