import { type Interval, windowEnd } from "@tickweave/spec";
import type { Cut, Cutter } from "./cutter.ts";
import { TimeLane } from "./time-lane.ts";
import { autoGraceMs, type Input } from "./wiring.ts";

/** Closes the windows of all of a stream's symbols together, on the clock. */
export class TimeCutter implements Cutter {
  dueMs: number;
  private readonly lanes: readonly TimeLane[];
  private end: number;

  constructor(
    laneCount: number,
    private readonly interval: Interval,
    private readonly grace: number | "auto",
    public nextStart: number,
  ) {
    this.lanes = Array.from({ length: laneCount }, (_, lane) => new TimeLane(lane, interval));
    this.end = windowEnd(interval, nextStart);
    this.dueMs = this.end;
  }

  connect(lane: number, inputs: readonly Input[]): void {
    this.lanes[lane]?.connect(inputs, this.nextStart);
  }

  advance(nowMs: number): Cut[] {
    const waitedMs = nowMs - this.end - this.graceMs();
    if (waitedMs < 0) {
      this.dueMs = nowMs - waitedMs;
      return [];
    }
    let waiting = false;
    for (const lane of this.lanes) waiting = lane.isWaiting(this.end, waitedMs) || waiting;
    if (!waiting) return this.finish();
    this.dueMs = nowMs + 1 + Math.floor(waitedMs / 4);
    return [];
  }

  finish(): Cut[] {
    const cuts = this.lanes.map((lane) => lane.cut(this.nextStart, this.end));
    this.nextStart = this.end;
    this.end = windowEnd(this.interval, this.nextStart);
    this.dueMs = this.end + this.graceMs();
    return cuts;
  }

  private graceMs(): number {
    if (this.grace !== "auto") return this.grace;
    return this.lanes.reduce((longestMs, lane) => Math.max(longestMs, autoGraceMs(lane.inputs)), 0);
  }

  close(): void {
    for (const lane of this.lanes) lane.connect([], this.nextStart);
  }
}
