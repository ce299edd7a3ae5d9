/** A half-open range of epoch milliseconds. */
export type Span = readonly [from: number, to: number];

/** The same times as few spans, in order. */
export function unite(spans: readonly Span[]): Span[] {
  const united: [number, number][] = [];
  for (const [from, to] of spans.filter(([start, end]) => start < end).sort((a, b) => a[0] - b[0])) {
    const last = united.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else united.push([from, to]);
  }
  return united;
}

/** The parts of `spans` that lie within `range`. */
export function clip(spans: readonly Span[], [from, to]: Span): Span[] {
  return unite(spans.map(([start, end]) => [Math.max(start, from), Math.min(end, to)]));
}

/** The parts of `range` that `spans` leave out. */
export function holesIn(range: Span, spans: readonly Span[]): Span[] {
  const inside = clip(spans, range);
  return unite([...inside, [range[1], range[1]]].map(([start], index) => [inside[index - 1]?.[1] ?? range[0], start]));
}
