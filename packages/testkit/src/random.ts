/** A linear congruential generator of numbers in [0, 1), with the low bits thrown away. */
export function seededRandom(seed: number): () => number {
  let state = BigInt(seed);
  return () => {
    state = BigInt.asUintN(64, state * 6_364_136_223_846_793_005n + 1_442_695_040_888_963_407n);
    return Number(state >> 24n) / 2 ** 40;
  };
}
