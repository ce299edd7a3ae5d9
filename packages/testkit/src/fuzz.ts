import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { Worker } from "node:worker_threads";
import fc from "fast-check";
import { endProcess } from "./programs.ts";

const CHILD_FLAG = "--capped-parser";
const MAX_MESSAGE_CHARS = 20_000;
/** Signs that a message was made from a fault of the program. What it quotes of the input does not count. */
const LEAKED =
  /\b(undefined|NaN|Infinity)\b|\[object |Cannot read propert|is not (a function|iterable)|call stack|outside the bounds|Invalid (time value|(typed )?array length)/;
/** JSON's 1e999 is Infinity, so a schema that says so speaks of the input too. */
const QUOTED = /"(?:[^"\\]|\\.)*"|received -?Infinity/g;

/** What one input may cost. */
export interface Caps {
  /** Processor time, which does not grow when the machine is busy. */
  readonly cpuMs: number;
  /** For a parser that waits for ever, and so uses no processor. */
  readonly waitMs: number;
  readonly heapMiB: number;
  /** The whole process, with its buffers. */
  readonly residentMiB: number;
}

const CAPS: Caps = { cpuMs: 10_000, waitMs: 100_000, heapMiB: 256, residentMiB: 512 };

export type Outcome<Result> = { readonly result: Result } | { readonly code: string; readonly message: string };
type Reply<Result> = Outcome<Result> | { readonly fault: string };

export interface Campaign<Input, Result> {
  readonly runs: number;
  /** The share of the inputs that must give a result, so that a generator cannot decay into junk unnoticed. */
  readonly leastRead: number;
  /** Throws for a result that is not sane. */
  check(result: Result, input: Input): void;
}

/**
 * A parser in a process of its own, where a hang or a hunger for memory fails one input instead of the suite.
 * `parse` is sent there as text, so it can use nothing but its arguments: the exports of `modules`, and the input.
 */
export class CappedParser<Input, Result> {
  private readonly caps: Caps;
  private running: { child: ChildProcess; ended: Promise<Reply<Result>> } | null = null;

  constructor(
    private readonly modules: readonly URL[],
    private readonly parse: (exports: never, input: Input) => Result | Promise<Result>,
    caps: Partial<Caps> = {},
  ) {
    this.caps = { ...CAPS, ...caps };
  }

  private async start(): Promise<NonNullable<typeof this.running>> {
    const { caps, parse, modules } = this;
    const words = [CHILD_FLAG, JSON.stringify(caps), String(parse), ...modules.map(String)];
    const child = fork(fileURLToPath(import.meta.url), words, {
      execArgv: ["--import", "tsx", `--max-old-space-size=${caps.heapMiB}`],
      serialization: "advanced",
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    let said = "";
    child.stderr?.on("data", (chunk) => {
      said = `${said}${chunk}`.slice(0, 4000);
    });
    const ended = once(child, "close").then(([status, signal]) => {
      if (this.running?.child === child) this.running = null;
      const cause = /heap out of memory/.test(said) ? `It took over ${caps.heapMiB} MiB of heap.` : said;
      return { fault: `The parser's process ended with ${signal ?? status}. ${cause}` };
    });
    const failure = await Promise.race([once(child, "message").then(() => null), ended]);
    if (failure) throw new Error(failure.fault);
    return { child, ended };
  }

  /** Gives a result or a readable Problem, and throws for anything else. Takes one input at a time. */
  async read(input: Input): Promise<Outcome<Result>> {
    this.running ??= await this.start();
    const { child, ended } = this.running;
    const reply = await new Promise<Reply<Result>>((resolve) => {
      const late = { fault: `It gave no answer in ${this.caps.waitMs} ms.` };
      const deadline = setTimeout(() => resolve(this.close().then(() => late)), this.caps.waitMs);
      const settle = (given: Reply<Result> | Promise<Reply<Result>>): void => {
        clearTimeout(deadline);
        child.off("message", settle).off("exit", onExit);
        resolve(given);
      };
      const onExit = (): void => settle(ended);
      child.on("message", settle).on("exit", onExit).send({ input });
    });
    if ("fault" in reply) throw new Error(reply.fault);
    if ("message" in reply && !isReadable(reply.message))
      throw new Error(`The message is not readable: ${reply.message.slice(0, 1000)}`);
    return reply;
  }

  /** TICKWEAVE_TEST_FUZZ_RUNS and TICKWEAVE_TEST_FUZZ_SEED replace the count and the seed of every campaign. */
  async fuzz(inputs: fc.Arbitrary<Input>, { runs, leastRead, check }: Campaign<Input, Result>): Promise<void> {
    const numRuns = Number(process.env.TICKWEAVE_TEST_FUZZ_RUNS ?? runs);
    let readCount = 0;
    let hasDied = false;
    const property = fc.asyncProperty(inputs, async (input) => {
      // Each step of shrinking an input that broke a cap would take as long as the cap.
      if (hasDied) return;
      const outcome = await this.read(input).finally(() => {
        hasDied = this.running === null;
      });
      if (!("result" in outcome)) return;
      readCount += 1;
      check(outcome.result, input);
    });
    const seed = Number(process.env.TICKWEAVE_TEST_FUZZ_SEED ?? 1);
    await fc.assert(property, { numRuns, seed, includeErrorInReport: true });
    if (!(readCount >= leastRead * numRuns)) throw new Error(`Only ${readCount} of ${numRuns} inputs gave a result.`);
  }

  async close(): Promise<void> {
    const child = this.running?.child ?? null;
    this.running = null;
    await endProcess(child, "SIGKILL");
  }
}

function isReadable(message: string): boolean {
  return /\p{L}{2}/u.test(message) && message.length <= MAX_MESSAGE_CHARS && !LEAKED.test(message.replace(QUOTED, ""));
}

/** Text from `valid` with a few slips: a stretch is cut, doubled, replaced by one of `pieces`, or repeated many times. */
export function mutated(
  valid: fc.Arbitrary<string>,
  pieces: readonly string[],
  maxChars: number,
): fc.Arbitrary<string> {
  const slip = fc.record({
    place: fc.noBias(fc.nat(9999)),
    length: fc.nat(6),
    piece: fc.option(fc.oneof(fc.constantFrom("", ...pieces), fc.string({ unit: "binary", maxLength: 2 })), {
      freq: 4,
    }),
    times: fc.constantFrom(1, 1, 1, 1, 1, 1, 2, 2, 3, 40, maxChars),
  });
  return fc.tuple(valid, fc.array(slip, { minLength: 1, maxLength: 3 })).map(([whole, slips]) =>
    slips.reduce((text, { place, length, piece, times }) => {
      const at = Math.floor((place / 10_000) * (text.length + 1));
      const unit = piece ?? text.slice(at, at + length);
      const room = Math.max(Math.floor((maxChars - text.length) / (unit.length || 1)), 1);
      return text.slice(0, at) + unit.repeat(Math.min(times, room)) + text.slice(at + length);
    }, whole),
  );
}

/** Runs in a thread, so it can end the process while the parser holds the main one. `turn` is odd during an input. */
const WATCHDOG = `
  const { caps, turn } = require("node:worker_threads").workerData;
  const cpuMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;
  const end = (cause) => {
    require("node:fs").writeSync(2, cause);
    process.kill(process.pid, "SIGKILL");
  };
  let seen = { turn: 0, cpuMs: 0 };
  setInterval(() => {
    const now = { turn: Atomics.load(turn, 0), cpuMs: cpuMs() };
    if (now.turn !== seen.turn || now.turn % 2 === 0) seen = now;
    if (now.cpuMs - seen.cpuMs > caps.cpuMs) end("It took over " + caps.cpuMs + " ms of processor time.");
    if (process.memoryUsage.rss() > caps.residentMiB * 2 ** 20) end("It took over " + caps.residentMiB + " MiB of memory.");
  }, 20);`;

async function serveParser([caps = "", source = "", ...modules]: readonly string[]): Promise<void> {
  const exports = Object.assign({}, ...(await Promise.all(modules.map((url) => import(url)))));
  const parse = new Function(`return ${source}`)();
  const turn = new Int32Array(new SharedArrayBuffer(4));
  const watchdog = new Worker(WATCHDOG, { eval: true, execArgv: [], workerData: { caps: JSON.parse(caps), turn } });
  await once(watchdog, "online");
  const replyTo = async (input: unknown): Promise<Reply<unknown>> => {
    try {
      return { result: await parse(exports, input) };
    } catch (error) {
      const isProblem = error instanceof Error && error.name === "Problem" && "code" in error;
      return isProblem ? { code: String(error.code), message: error.message } : { fault: inspect(error) };
    }
  };
  process.on("disconnect", () => process.exit());
  process.on("message", async ({ input }: { input: unknown }) => {
    Atomics.add(turn, 0, 1);
    process.send?.(await replyTo(input));
    Atomics.add(turn, 0, 1);
  });
  process.send?.("ready");
}

if (process.argv[2] === CHILD_FLAG) void serveParser(process.argv.slice(3));
