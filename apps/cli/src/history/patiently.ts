import { setTimeout } from "node:timers/promises";
import { RateLimitError } from "@tickweave/sdk";

const MAX_WAITS = 10;

/** A long job waits out a plan's or a venue's rate limit, where one call of the SDK would give up. */
export async function patiently<T>(call: () => Promise<T>, onWait: (message: string) => void): Promise<T> {
  for (let waits = 0; ; waits++) {
    try {
      return await call();
    } catch (error) {
      const { retryAfterSec = 0, message }: Partial<RateLimitError> = Object(error);
      const isLimited = error instanceof RateLimitError || retryAfterSec > 2;
      if (!isLimited || retryAfterSec === 0 || retryAfterSec > 300 || waits === MAX_WAITS) throw error;
      onWait(`${message}`);
      await setTimeout(retryAfterSec * 1000);
    }
  }
}
