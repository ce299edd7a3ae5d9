import { readFile, rm, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { Problem } from "@tickweave/spec";
import lockfile from "proper-lockfile";

function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && "code" in error && error.code === code;
}

/** Whether the owner is a process of this host that has ended, or that still runs. One elsewhere is unknown. */
function fateOf(owner: string): "ended" | "running" | "unknown" {
  const [pid, host] = owner.split("@");
  if (host !== hostname() || Number(pid) === process.pid) return "unknown";
  try {
    process.kill(Number(pid), 0);
    return "running";
  } catch (error) {
    return hasCode(error, "ESRCH") ? "ended" : "running";
  }
}

/**
 * Keeps a second writer out of a folder, which `flag` names. The lock of a killed process is taken over at once
 * on the same host, and after 10 s from anywhere else. Gives the function that unlocks.
 */
export async function lockDirectory(
  directory: string,
  onLost: (error: Error) => void,
  flag = "--data-dir",
): Promise<() => Promise<void>> {
  const lockfilePath = join(directory, "lock");
  const ownerFile = join(directory, "lock-owner");
  const owner = await readFile(ownerFile, "utf8").catch(() => "");
  const fate = fateOf(owner);
  if (fate === "ended")
    await Promise.all([ownerFile, lockfilePath].map((path) => rm(path, { recursive: true, force: true })));
  try {
    // A paused owner keeps its lock for longer, but not for ever: after a reboot its process id may be another's.
    const stale = fate === "running" ? 120_000 : 10_000;
    const unlock = await lockfile.lock(directory, { lockfilePath, stale, update: 3000, onCompromised: onLost });
    await writeFile(ownerFile, `${process.pid}@${hostname()}`);
    return async () => {
      await rm(ownerFile, { force: true });
      await unlock();
    };
  } catch (error) {
    if (!hasCode(error, "ELOCKED")) throw error;
    const who = owner ? `process ${owner.split("@")[0]}` : "another process";
    throw new Problem(
      "unavailable",
      `The data directory ${directory} is locked by ${who}. Stop it, or pass another ${flag}.`,
    );
  }
}
