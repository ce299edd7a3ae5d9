import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, Problem } from "@tickweave/spec";
import { z } from "zod";

const FILES = {
  "secrets.json": z.object({ version: z.literal(1), secret: z.string().optional(), admin_key: z.string().optional() }),
  "credentials.json": z.object({
    version: z.literal(1).default(1),
    url: z.string(),
    api_key: z.string().optional(),
    admin_key: z.string().optional(),
  }),
};
type Name = keyof typeof FILES;
type Contents<File extends Name> = z.output<(typeof FILES)[File]>;

/** The small private files in the data directory. */
export class DataDir {
  constructor(readonly path: string) {}

  async create(): Promise<void> {
    await mkdir(this.path, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
      throw new Problem(
        "unavailable",
        `Cannot create the data directory: ${messageOf(error)}. Pass another --data-dir.`,
      );
    });
  }

  read<File extends Name>(name: File): Promise<Contents<File> | null>;
  async read(name: Name): Promise<Contents<Name> | null> {
    const file = join(this.path, name);
    try {
      return FILES[name].parse(JSON.parse(await readFile(file, "utf8")));
    } catch (error) {
      if (Object(error).code === "ENOENT") return null;
      // The parser's own message could quote a secret.
      throw new Problem("unavailable", `Cannot read ${file}. Restore it, or delete it to have a new one made.`);
    }
  }

  async write<File extends Name>(name: File, contents: Contents<File>): Promise<void> {
    const file = join(this.path, name);
    const partial = `${file}.${process.pid}`;
    await this.create();
    await writeFile(partial, `${JSON.stringify(contents, null, 2)}\n`, { mode: 0o600, flush: true });
    await rename(partial, file);
  }
}
