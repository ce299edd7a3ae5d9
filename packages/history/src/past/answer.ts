import { type HistoryGap, holesIn, isoTime, Problem, type Span } from "@tickweave/spec";
import { Exhausted } from "./budget.ts";

export interface Gap {
  readonly span: Span;
  /** Why it could not be had. Without one, the source has nothing there. */
  readonly cause?: string;
}

export interface Answer<Row> {
  readonly rows: readonly Row[];
  readonly gaps: readonly Gap[];
  /** Where the next page begins. */
  readonly next: number | null;
}

export const NOT_KNOWN_THEN = "It was not known at as_of.";

export function gapOf({ span: [from, to], cause }: Gap): HistoryGap {
  return { from: isoTime(from), to: isoTime(to), reason: cause ? "unavailable" : "no_data", detail: cause };
}

/**
 * How a page ends that has left some of `range` out because of `error`. Work that ran out ends it early. A venue that
 * failed leaves gaps, unless there is nothing at all to give.
 */
export function ending(range: Span, covered: readonly Span[], error: unknown): { to: number; cause?: string } {
  const [hole] = holesIn(range, covered);
  if (!hole || error === undefined) return { to: range[1] };
  const isLimited = error instanceof Problem && error.code === "rate_limited";
  if (error instanceof Exhausted || (isLimited && hole[0] > range[0])) return { to: hole[0] };
  if (error instanceof Problem && !isLimited && covered.length > 0) return { to: range[1], cause: error.message };
  throw error;
}
