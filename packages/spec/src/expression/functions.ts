import type { Kind } from "../fields.ts";
import { parseTimestamp } from "../timestamp.ts";

export interface Builtin {
  /** For each argument, the kinds that it may have. */
  readonly takes: readonly (readonly Kind[])[];
  readonly gives: "number" | "string" | "bool" | "time";
  /** Gives null for an argument that is null. */
  run(first: unknown, second: unknown): unknown;
}

function ofNumber(run: (value: number) => number, kind: Kind = "number"): Builtin {
  return { takes: [[kind]], gives: "number", run: (value) => (typeof value === "number" ? run(value) : null) };
}

function ofNumbers(run: (a: number, b: number) => number): Builtin {
  return {
    takes: [["number"], ["number"]],
    gives: "number",
    run: (a, b) => (typeof a === "number" && typeof b === "number" ? run(a, b) : null),
  };
}

function ofTexts(run: (text: string, part: string) => boolean): Builtin {
  return {
    takes: [["string"], ["string"]],
    gives: "bool",
    run: (text, part) => typeof text === "string" && typeof part === "string" && run(text, part),
  };
}

function sizeOf(value: unknown): number | null {
  if (typeof value === "string") return [...value].length;
  return typeof value === "object" && value !== null ? Object.keys(value).length : null;
}

/** A time is held as epoch milliseconds. */
export const BUILTINS: ReadonlyMap<string, Builtin> = new Map(
  Object.entries<Builtin>({
    abs: ofNumber(Math.abs),
    int: ofNumber(Math.trunc),
    double: ofNumber(Number),
    min: ofNumbers(Math.min),
    max: ofNumbers(Math.max),
    size: { takes: [["list", "string", "object"]], gives: "number", run: sizeOf },
    contains: ofTexts((text, part) => text.includes(part)),
    startsWith: ofTexts((text, part) => text.startsWith(part)),
    endsWith: ofTexts((text, part) => text.endsWith(part)),
    lowerAscii: {
      takes: [["string"]],
      gives: "string",
      run: (text) => (typeof text === "string" ? text.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : null),
    },
    timestamp: {
      takes: [["string"]],
      gives: "time",
      run: (text) => (typeof text === "string" ? parseTimestamp(text) : null),
    },
    getHours: ofNumber((ts) => new Date(ts).getUTCHours(), "time"),
    getMinutes: ofNumber((ts) => new Date(ts).getUTCMinutes(), "time"),
    getSeconds: ofNumber((ts) => new Date(ts).getUTCSeconds(), "time"),
    getDayOfWeek: ofNumber((ts) => new Date(ts).getUTCDay(), "time"),
  }),
);
