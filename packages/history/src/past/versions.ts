import { holesIn, type Interval, type Span, type Stretch, unite, windowEnd } from "@tickweave/spec";

interface Stored<Row> {
  readonly versions: readonly { readonly row: Row; readonly learntAt: number }[];
  readonly covered: readonly Span[];
}

export function latestOf<Row extends { readonly ts: number }>({ versions, covered }: Stored<Row>): Stretch<Row> {
  const rows = versions.filter(({ row }, index) => versions[index + 1]?.row.ts !== row.ts).map(({ row }) => row);
  return { rows, covered };
}

/** What was known of `range` at `asOf`. The time of a row that was learnt only later is not covered. */
export function knownAt<Row extends { readonly ts: number }>(
  { versions, covered }: Stored<Row>,
  range: Span,
  step: Interval,
  asOf: number,
): Stretch<Row> {
  const spanOf = (ts: number): Span => [ts, windowEnd(step, ts)];
  const { rows } = latestOf({ versions: versions.filter(({ learntAt }) => learntAt <= asOf), covered });
  const rowless = holesIn(range, [
    ...holesIn(range, covered),
    ...versions.map(({ row }) => spanOf(row.ts)),
    [asOf, range[1]],
  ]);
  return { rows, covered: unite([...rowless, ...rows.map(({ ts }) => spanOf(ts))]) };
}
