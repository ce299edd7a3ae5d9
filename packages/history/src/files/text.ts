import { createReadStream } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { messageOf, Problem } from "@tickweave/spec";
import chardet from "chardet";
import iconv from "iconv-lite";

const HEAD_BYTES = 64 * 1024;
const OTHER_FORMATS = new Map([
  ["PK\x03\x04", "a zip archive or a workbook"],
  ["PAR1", "Parquet"],
  ["\xd0\xcf\x11\xe0", "an Excel workbook"],
  ["%PDF", "a PDF"],
]);

export function unreadable(file: string, cause: string): Problem {
  return new Problem("unreadable_file", `${file}: ${cause}`);
}

/** Reads ahead until `isEnough`, and gives what it read beside the whole sequence from its start. */
export async function peek<T>(
  source: AsyncIterable<T>,
  isEnough: (head: readonly T[]) => boolean,
): Promise<{ head: T[]; all: AsyncGenerator<T> }> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  while (!isEnough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
  }
  async function* all(): AsyncGenerator<T> {
    try {
      yield* head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, all: all() };
}

export function isLong(chunks: readonly { length: number }[]): boolean {
  return chunks.reduce((sum, { length }) => sum + length, 0) >= HEAD_BYTES;
}

function encodingOf(head: Buffer): string {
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

/** A file's text, whatever its encoding, and also when it is gzipped. */
export async function* textOf(file: string): AsyncGenerator<string> {
  try {
    let { head, all } = await peek<Buffer>(createReadStream(file), isLong);
    if (Buffer.concat(head).toString("hex", 0, 2) === "1f8b") {
      // A failure reaches the reader of the last stream.
      ({ head, all } = await peek<Buffer>(
        pipeline(Readable.from(all), createGunzip(), () => {}),
        isLong,
      ));
    }
    const start = Buffer.concat(head);
    const format = OTHER_FORMATS.get(start.toString("latin1", 0, 4));
    if (format) throw unreadable(file, `It is ${format}. Unpack it, or save it as CSV.`);
    const decoder = iconv.getDecoder(encodingOf(start));
    for await (const chunk of all) yield decoder.write(chunk);
    yield decoder.end() ?? "";
  } catch (error) {
    if (error instanceof Problem) throw error;
    const causes: Record<string, string> = {
      ENOENT: "There is no such file. Check the path.",
      EISDIR: "It is a folder. Name the files in it.",
    };
    throw unreadable(
      file,
      causes[Object(error).code] ??
        `It cannot be read (${messageOf(error)}). Check that it is whole, and that you may read it.`,
    );
  }
}
