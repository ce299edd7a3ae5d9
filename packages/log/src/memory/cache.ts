import type { Clock } from "@tickweave/clock";
import { LRUCache } from "lru-cache";
import { CACHE_TTL_MS, type Cache, MAX_CACHE_BYTES } from "../cache.ts";

export function memoryCache(clock: Clock): Cache {
  const entries = new LRUCache<string, { version: number; value: Buffer; untilMs: number }>({
    maxSize: MAX_CACHE_BYTES,
    sizeCalculation: ({ value }, key) => value.length + key.length + 100,
  });
  const live = (key: string): ReturnType<typeof entries.get> => {
    const entry = entries.get(key);
    return entry && entry.untilMs > clock.now() ? entry : undefined;
  };
  return {
    get: async (key) => live(key)?.value ?? null,
    async set(key, version, value) {
      if ((live(key)?.version ?? version) <= version)
        entries.set(key, { version, value: Buffer.from(value), untilMs: clock.now() + CACHE_TTL_MS });
    },
  };
}
