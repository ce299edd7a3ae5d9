import { setTimeout as pause } from "node:timers/promises";

/** Waits for something that real sockets or processes bring about. The limit only ends a test that would hang. */
export async function until<T>(
  what: string,
  check: () => T | Promise<T>,
  limitMs = 30_000,
  between: () => unknown = () => pause(5),
): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; await between()) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}
