import { messageOf, Problem } from "@tickweave/spec";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "There is no such file. Check the path.",
  EISDIR: "It is a folder. Name the files in it.",
};

export function unreadable(file: string, cause: string): Problem {
  return new Problem("unreadable_file", `${file}: ${cause}`);
}

/** What the disk or a decoder threw, in words for the user. */
export function failedToRead(file: string, error: unknown): Problem {
  if (error instanceof Problem) return error;
  const other = `It cannot be read (${messageOf(error)}). Check that it is whole, and that you may read it.`;
  return unreadable(file, CAUSES[Object(error).code] ?? other);
}
