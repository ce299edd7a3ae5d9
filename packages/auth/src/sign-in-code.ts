import type { Clock } from "@tickweave/clock";
import { hashKey, isSameSecret, newSecret } from "./api-key.ts";

const LIFE_MS = 3_600_000;

/** Stands for an API key once, within an hour, and only to the process that made it. */
export class SignInCode {
  readonly text = newSecret("twc_");
  private keyHash: string | undefined;
  private readonly endsMs: number;

  constructor(
    private readonly clock: Clock,
    apiKey: string,
  ) {
    this.keyHash = hashKey(apiKey);
    this.endsMs = clock.now() + LIFE_MS;
  }

  /** The key's hash, if `given` is the code. */
  redeem(given: string): string | undefined {
    const { keyHash } = this;
    if (!isSameSecret(given, this.text) || this.clock.now() >= this.endsMs) return undefined;
    this.keyHash = undefined;
    return keyHash;
  }
}
