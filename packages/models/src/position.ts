const DEAD_ZONE = 0.05;
const TARGET_VOLATILITY = 0.015;
const LEAST_VOLATILITY = 0.0001;
export const LARGEST_POSITION = 0.5;

/** A position from a probability: none near a coin toss, and smaller when returns swing widely. */
export function positionFor(pUp: number, volatility: number): number {
  const conviction = 2 * pUp - 1;
  if (Math.abs(conviction) < DEAD_ZONE) return 0;
  const scale = Math.min(TARGET_VOLATILITY / Math.max(volatility, LEAST_VOLATILITY), 1);
  return Math.min(Math.max(conviction * scale, -LARGEST_POSITION), LARGEST_POSITION);
}
