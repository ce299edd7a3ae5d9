import { intervalIn, stepBy, type TransformOf } from "@tickweave/spec";
import type { Transform } from "./transform.ts";

/** Adds how many events have come this far in the trailing window, with this one. Its state is their ends. */
export function count({ window, as }: TransformOf<"count">): Transform<number[]> {
  const interval = intervalIn(window);
  return {
    start: () => [],
    pass: (ends, events) =>
      events.map((passing) => {
        const { event, end } = passing;
        const since = "ms" in interval ? end - interval.ms : stepBy(interval, end, -1);
        ends.push(end);
        while ((ends[0] ?? end) <= since) ends.shift();
        return { ...passing, event: { ...event, [as]: ends.length } };
      }),
  };
}
