import chardet from "chardet";
import iconv from "iconv-lite";
import { type Contents, magicOf, openFile, refuseOtherFormats } from "./contents.ts";
import { unreadable } from "./unreadable.ts";

export function encodingOf(head: Buffer): string {
  const mark = head.toString("hex", 0, 4);
  if (mark === "fffe0000" || mark === "0000feff") return "utf-32";
  // Digits and separators fill these files, so in UTF-16 every other byte is zero.
  const start = head.subarray(0, 64);
  if (/^(fffe|feff)/.test(mark) || start.filter((byte) => byte === 0).length > start.length / 8) return "utf-16";
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(head, { stream: true });
    return "utf-8";
  } catch {
    return (
      chardet.analyse(head).find(({ name }) => !name.startsWith("UTF") && iconv.encodingExists(name))?.name ??
      "windows-1252"
    );
  }
}

export async function* decode(contents: Contents): AsyncGenerator<string> {
  refuseOtherFormats(contents);
  const decoder = iconv.getDecoder(encodingOf(contents.head));
  for await (const chunk of contents.bytes) yield decoder.write(chunk);
  yield decoder.end() ?? "";
}

/** A file's text, whatever its encoding, and also when it is gzipped. */
export async function* textOf(file: string): AsyncGenerator<string> {
  const contents = await openFile(file);
  if (["PK\x03\x04", "PAR1"].includes(magicOf(contents)))
    throw unreadable(file, "It is not text. Check that it is the right file.");
  yield* decode(contents);
}
