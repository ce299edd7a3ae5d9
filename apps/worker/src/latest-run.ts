import { type Interval, type PublishedEvent, windowEnd, windowStart } from "@tickweave/spec";

/** A stream may have had other windows before. Gives the events after the last one that is no window of `interval`. */
export function latestRunOf(events: readonly PublishedEvent[], interval: Interval): PublishedEvent[] {
  const isOther = (event: PublishedEvent): boolean => {
    const start = Date.parse(event.window_start);
    return windowStart(interval, start) !== start || windowEnd(interval, start) !== Date.parse(event.window_end);
  };
  return events.slice(events.findLastIndex(isOther) + 1);
}
