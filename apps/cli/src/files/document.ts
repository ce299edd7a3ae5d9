import { textOf } from "@tickweave/history/files";
import { messageOf, Problem } from "@tickweave/spec";
import { parse } from "yaml";

const MIB = 1024 * 1024;

export async function readSmallText(file: string, maxChars = MIB): Promise<string> {
  let text = "";
  for await (const chunk of textOf(file)) {
    text += chunk;
    if (text.length > maxChars)
      throw new Problem(
        "unreadable_file",
        `${file}: It is over ${maxChars / MIB} MiB. Check that it is the right file.`,
      );
  }
  return text.replace(/\r\n?/g, "\n");
}

/** Reads YAML, and so JSON too. A message leaves out the text around a fault, which may hold a secret. */
export function parseDocument(text: string, source: string): unknown {
  try {
    return parse(text, { merge: true, logLevel: "error" });
  } catch (error) {
    throw new Problem(
      "unreadable_file",
      `${source}: It is not valid YAML or JSON: ${messageOf(error).split(/:?\n/)[0]}.`,
    );
  }
}
