import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A private file with no name, so it disappears however the process ends. */
export async function openScratch(): Promise<FileHandle> {
  const path = join(tmpdir(), `tickweave-${randomUUID()}`);
  const scratch = await open(path, "wx+", 0o600);
  try {
    await unlink(path);
  } catch (error) {
    await scratch.close();
    throw error;
  }
  return scratch;
}
