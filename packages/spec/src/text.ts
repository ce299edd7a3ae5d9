import { z } from "zod";

/** Postgres stores neither a NUL nor half a surrogate pair. */
export function textSchema(maxLength: number): z.ZodString {
  return z
    .string()
    .max(maxLength)
    .refine((text) => !/[\0\p{Surrogate}]/u.test(text), "Remove the NUL or broken Unicode character.");
}

/** Whether JSON stays within 16 levels and `maxChars`. */
export function isSmallJson(data: unknown, maxChars: number): boolean {
  const isShallow = (value: unknown, levels: number): boolean =>
    typeof value !== "object" ||
    value === null ||
    (levels > 0 && Object.values(value).every((inner) => isShallow(inner, levels - 1)));
  return isShallow(data, 16) && JSON.stringify(data ?? null).length <= maxChars;
}
