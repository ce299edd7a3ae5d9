/** Delays that double up to a cap. Each is drawn from the upper half of its range, so that peers spread out. */
export class Backoff {
  private failures = 0;

  constructor(
    private readonly firstMs: number,
    private readonly longestMs: number,
    private readonly random: () => number = Math.random,
  ) {}

  nextMs(): number {
    const ceilingMs = Math.min(this.firstMs * 2 ** this.failures, this.longestMs);
    if (ceilingMs < this.longestMs) this.failures += 1;
    return Math.round((ceilingMs * (1 + this.random())) / 2);
  }

  reset(): void {
    this.failures = 0;
  }
}
