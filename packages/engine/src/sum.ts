const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/**
 * A sum that carries its own rounding error. Its total does not depend on how the terms were grouped into panes,
 * which other streams decide, so a live window and a replayed one agree.
 */
export class Sum {
  private high = 0;
  private low = 0;

  add(term: number): void {
    const total = this.high + term;
    const absorbed = total - this.high;
    this.low += this.high - (total - absorbed) + (term - absorbed);
    this.high = total;
  }

  merge(other: Sum): void {
    this.add(other.high);
    this.low += other.low;
  }

  get total(): number {
    return this.high + this.low;
  }
}

/** Rounds to the 15 digits that a double always holds, so that amounts of 0.1 and 0.2 add up to 0.3. */
export function tidy(value: number): number {
  if (value === 0) return 0;
  const scale = POWERS_OF_TEN[14 - Math.floor(Math.log10(Math.abs(value)))];
  return scale === undefined ? Number(value.toPrecision(15)) : Math.round(value * scale) / scale;
}
