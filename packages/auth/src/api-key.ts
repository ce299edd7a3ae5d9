import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { Scope } from "@tickweave/spec";
import type { NewKey } from "@tickweave/store";

export function newId(): string {
  return randomBytes(8).toString("hex");
}

export function newSecret(prefix = ""): string {
  return prefix + randomBytes(32).toString("hex");
}

/** A key is 256 random bits, so a fast hash is as safe as a slow one. */
export function hashKey(apiKey: string): string {
  return createHash("sha256").update(apiKey).digest("hex");
}

/** Takes the same time wherever the two differ. */
export function isSameSecret(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(hashKey(a)), Buffer.from(hashKey(b)));
}

/** The key to show once, and the row to store. */
export function newApiKey(name: string, scopes: readonly Scope[]): { apiKey: string; row: NewKey } {
  const apiKey = newSecret("tw_");
  return {
    apiKey,
    row: {
      id: `key_${newId()}`,
      name,
      hash: hashKey(apiKey),
      prefix: apiKey.slice(0, 9),
      scopes: [...new Set(scopes)],
    },
  };
}
