import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { endProcess } from "./programs.ts";
import { until } from "./until.ts";

const COMMAND = fileURLToPath(new URL("../../../dist/tickweave.js", import.meta.url));

export interface LaunchOptions {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
  /** Opens a channel for `child.send`. */
  readonly ipc?: boolean;
  /** Makes it the leader of a process group. */
  readonly detached?: boolean;
}

interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** A program that runs with none of this machine's settings in its environment. What it prints is kept. */
export class Launched {
  readonly child: ChildProcess;
  readonly ended: Promise<Outcome>;
  stdout = "";
  stderr = "";

  constructor(program: string, words: readonly string[], { cwd, env, ipc, detached }: LaunchOptions) {
    this.child = spawn(program, words, {
      cwd,
      detached,
      env: { PATH: process.env.PATH, ...env },
      stdio: ["ignore", "pipe", "pipe", ipc ? "ipc" : "ignore"],
    });
    this.ended = once(this.child, "close").then(([status]) => ({ status, stdout: this.stdout, stderr: this.stderr }));
    for (const name of ["stdout", "stderr"] as const) {
      this.child[name]?.setEncoding("utf8").on("data", (text) => {
        this[name] += text;
      });
    }
  }

  get pid(): number {
    return this.child.pid ?? 0;
  }

  lines(): string[] {
    return this.stdout.split("\n").slice(0, -1);
  }

  async end(signal: NodeJS.Signals = "SIGTERM"): Promise<Outcome> {
    await endProcess(this.child, signal);
    return this.ended;
  }
}

export function launch(program: string, words: readonly string[], options: LaunchOptions = {}): Launched {
  return new Launched(program, words, options);
}

/** The built command. */
export function tickweave(words: readonly string[], options?: LaunchOptions): Launched {
  return launch(process.execPath, [COMMAND, ...words], options);
}

export type Served = Launched & { readonly url: string; readonly wsUrl: string };

/** Waits for the start-up message of a server, and gives the addresses in it. */
export async function greeted(server: Launched): Promise<Served> {
  await until(
    "the server to start",
    () => server.child.exitCode !== null || server.stderr.includes("Tickweave is running"),
    60_000,
  );
  const url = /(?:API|Health) +(http:\/\/[^/\s]+)/.exec(server.stderr)?.[1];
  if (!url) throw new Error(server.stderr);
  return Object.assign(server, { url, wsUrl: /Sockets +(\S+)/.exec(server.stderr)?.[1] ?? "" });
}

export function serve(words: readonly string[], options?: LaunchOptions): Promise<Served> {
  return greeted(tickweave(["serve", "--port", "0", "--ws-port", "0", ...words], options));
}
