/** Doubles from `firstMs` to `longestMs`, and is drawn from the upper half of that so that clients spread out. */
export function backoffMs(failures: number, firstMs: number, longestMs: number): number {
  return (Math.min(firstMs * 2 ** failures, longestMs) * (1 + Math.random())) / 2;
}

/** Resolves after `delayMs`, or as soon as `signal` is aborted. */
export function pause(delayMs: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimeout(finish, signal?.aborted ? 0 : delayMs);
    signal?.addEventListener("abort", finish);
  });
}
