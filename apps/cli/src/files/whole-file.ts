import { access, constants, type FileHandle, open, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { messageOf, Problem } from "@tickweave/spec";

function cannotWrite(out: string, error: unknown): never {
  throw new Problem(
    "invalid_request",
    `Cannot write ${out} (${Object(error).code ?? messageOf(error)}). Check its folder.`,
  );
}

/** Refuses, before any long work, a file that cannot be written or that is one of the command's inputs. */
export async function checkWritable(out: string, inputs: readonly string[] = []): Promise<void> {
  const [there, ...read] = await Promise.all([out, ...inputs].map((file) => stat(file).catch(() => null)));
  if (there?.isDirectory()) throw new Problem("invalid_request", `${out} is a folder. Give --out the name of a file.`);
  if (there && read.some((input) => input?.ino === there.ino && input.dev === there.dev))
    throw new Problem("invalid_request", `${out} is also read, and would be lost. Give --out another name.`);
  await access(dirname(out), constants.W_OK).catch((error: unknown) => cannotWrite(out, error));
}

/** A file appears under its name only when it is whole. */
export async function writeWhole(
  out: string,
  content: string | Uint8Array | ((file: FileHandle) => Promise<void>),
): Promise<void> {
  await checkWritable(out);
  const draft = `${out}.${process.pid}.part`;
  const file = await open(draft, "w").catch((error: unknown) => cannotWrite(out, error));
  try {
    await (typeof content === "function" ? content(file) : file.writeFile(content)).finally(() => file.close());
    await rename(draft, out);
  } finally {
    await rm(draft, { force: true });
  }
}
