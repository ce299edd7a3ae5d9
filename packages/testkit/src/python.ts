import { execFile, spawnSync } from "node:child_process";
import { promisify } from "node:util";
import { needs } from "./needs.ts";

/** A Python that has `module`. The system's own is tried too, since Debian's packages go there. */
export function pythonWith(module: string): string | undefined {
  const finds = `import importlib.util as u, sys; sys.exit(u.find_spec("${module}") is None)`;
  return ["python3", "/usr/bin/python3"].find((program) => spawnSync(program, ["-c", finds]).status === 0);
}

export function needsPython(module: string): boolean {
  return needs(pythonWith(module) !== undefined, `Install the Python module ${module}, as Debian's python3-${module}.`);
}

/**
 * Runs `code`, which has `module` and `given`, and gives what it sets `result` to. It must not block, since doubles in
 * this process may be serving other tests meanwhile.
 */
export async function python<Result>(module: string, code: string, given: unknown): Promise<Result> {
  const script = `import json, sys, numpy as np, ${module}\ngiven = json.load(sys.stdin)\n${code}\njson.dump(result, sys.stdout)`;
  const running = promisify(execFile)(pythonWith(module) ?? "python3", ["-c", script], { maxBuffer: 2 ** 28 });
  // A script that fails before it reads breaks the pipe, and its own error says more.
  running.child.stdin?.on("error", () => {}).end(JSON.stringify(given));
  return JSON.parse((await running).stdout);
}
