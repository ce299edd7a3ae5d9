import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import type { ZipFile } from "yauzl";
import { peekAtStart } from "./peek.ts";
import { failedToRead, unreadable } from "./unreadable.ts";

const MAX_HELD_BYTES = 512 * 1024 * 1024;
const MAX_ENTRIES = 10_000;
const NOT_DATA = /\/$|(^|\/)(__MACOSX\/|\.|readme|licen[cs]e)|\.(checksum|md5|sha\d*|md|pdf|html?)$/i;
const OTHER_FORMATS = new Map([
  ["PK\x03\x04", "a zip archive within an archive"],
  ["\xd0\xcf\x11\xe0", "an Excel workbook"],
  ["%PDF", "a PDF"],
  ["Rar!", "a RAR archive"],
  ["7z\xbc\xaf", "a 7z archive"],
  ["\x28\xb5\x2f\xfd", "compressed with zstd"],
  ["\xfd7zX", "compressed with xz"],
]);

/** The bytes of a file, or of one entry of a zip, with any gzip undone. */
export interface Contents {
  readonly name: string;
  readonly head: Buffer;
  readonly bytes: AsyncIterable<Buffer>;
  /** Such as "gzipped". */
  readonly wrapping: readonly string[];
  /** Set where the bytes are those of a file on a disk, to be read in any order. */
  readonly path: string | null;
  again(): Promise<Contents>;
}

async function* explained(name: string, bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield* bytes;
  } catch (error) {
    throw failedToRead(name, error);
  }
}

async function unwrap(
  name: string,
  open: () => Promise<Readable>,
  wrapping: string[],
  path: string | null,
): Promise<Contents> {
  const again = (): Promise<Contents> => unwrap(name, open, wrapping, path);
  const outer = await peekAtStart(explained(name, await open()));
  const head = Buffer.concat(outer.head);
  if (head.toString("hex", 0, 2) !== "1f8b") return { name, head, bytes: outer.all, wrapping, path, again };
  // A failure reaches the reader of the last stream.
  const inner = await peekAtStart(
    explained(
      name,
      pipeline(Readable.from(outer.all), createGunzip(), () => {}),
    ),
  );
  return {
    name,
    head: Buffer.concat(inner.head),
    bytes: inner.all,
    wrapping: [...wrapping, "gzipped"],
    path: null,
    again,
  };
}

export function magicOf({ head }: Contents): string {
  return head.toString("latin1", 0, 4);
}

export function refuseOtherFormats(contents: Contents): void {
  const format = OTHER_FORMATS.get(magicOf(contents));
  if (format) throw unreadable(contents.name, `It is ${format}. Unpack it, or save it as CSV.`);
}

/** For formats that cannot be read from front to back. */
export async function wholeOf({ name, bytes }: Contents): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of bytes) {
    length += chunk.length;
    if (length > MAX_HELD_BYTES)
      throw unreadable(name, "Packed or piped, it may be up to 512 MiB. Save it as a plain file first.");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export async function openFile(file: string): Promise<Contents> {
  const found = await stat(file).catch((error: unknown) => Promise.reject(failedToRead(file, error)));
  const contents = await unwrap(file, async () => createReadStream(file), [], found.isFile() ? file : null);
  const once = (): never => {
    throw unreadable(
      file,
      "Its first rows do not show how numbers and dates are written. Give --decimal and --date-order.",
    );
  };
  return found.isFile() ? contents : { ...contents, again: once };
}

/** Each data file in a zip. */
export async function* entriesOf(name: string, from: string | Buffer): AsyncGenerator<Contents> {
  const { default: yauzl } = await import("yauzl");
  const options = { autoClose: false };
  let zip: ZipFile | undefined;
  try {
    const opened = await (typeof from === "string"
      ? yauzl.openPromise(from, options)
      : yauzl.fromBufferPromise(from, options));
    zip = opened;
    if (opened.entryCount > MAX_ENTRIES) throw unreadable(name, `It holds over ${MAX_ENTRIES} files. Split it.`);
    const entries = [];
    for await (const entry of opened.eachEntry()) entries.push(entry);
    if (entries.some(({ fileName }) => /^(\[Content_Types\]\.xml|mimetype)$/.test(fileName)))
      throw unreadable(name, "It is a workbook. Save it as CSV.");
    const data = entries.filter(({ fileName }) => !NOT_DATA.test(fileName));
    if (data.length === 0) throw unreadable(name, "The zip holds no data file. Check that it is the right one.");
    for (const entry of data) {
      if (entry.isEncrypted()) throw unreadable(name, "The zip has a password. Unpack it first.");
      yield await unwrap(`${name}: ${entry.fileName}`, () => opened.openReadStreamPromise(entry), ["zipped"], null);
    }
  } catch (error) {
    throw failedToRead(name, error);
  } finally {
    zip?.close();
  }
}

export async function* contentsOf(file: string): AsyncGenerator<Contents> {
  const contents = await openFile(file);
  if (!["PK\x03\x04", "PK\x05\x06"].includes(magicOf(contents))) yield contents;
  else yield* entriesOf(file, contents.path ?? (await wholeOf(contents)));
}
