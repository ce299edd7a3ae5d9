/** A bounded cache that processes share. Any entry may be gone at any time. */
export interface Cache {
  get(key: string): Promise<Buffer | null>;
  /** Does nothing when the key holds a higher version, so that a slow reader cannot undo a writer's work. */
  set(key: string, version: number, value: string): Promise<void>;
}

/** Past this, the entries that were read longest ago go. */
export const MAX_CACHE_BYTES = 64 * 1024 * 1024;
export const CACHE_TTL_MS = 3_600_000;
