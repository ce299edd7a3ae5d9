import { BarLane, type BarRule } from "./bar-lane.ts";
import type { Cut, Cutter } from "./cutter.ts";
import { autoGraceMs, type Input } from "./wiring.ts";

/** Closes each symbol's windows on its own activity. */
export class BarCutter implements Cutter {
  readonly nextStart = null;
  private readonly lanes: readonly BarLane[];

  constructor(
    laneCount: number,
    rule: BarRule,
    private readonly grace: number | "auto",
    torn: boolean,
    wake: () => void,
  ) {
    this.lanes = Array.from({ length: laneCount }, (_, lane) => new BarLane(lane, rule, torn, wake));
  }

  get dueMs(): number {
    let dueMs = Number.POSITIVE_INFINITY;
    for (const lane of this.lanes)
      dueMs = Math.min(dueMs, lane.hasClosed ? 0 : lane.earliestTs + this.graceMs(lane) + 1);
    return dueMs;
  }

  connect(lane: number, inputs: readonly Input[]): void {
    this.lanes[lane]?.connect(inputs);
  }

  advance(nowMs: number): Cut[] {
    return this.inOrder((lane) => lane.release(nowMs - this.graceMs(lane)));
  }

  finish(): Cut[] {
    return this.inOrder((lane) => lane.finish());
  }

  private inOrder(cutsOf: (lane: BarLane) => Cut[]): Cut[] {
    return this.lanes.flatMap(cutsOf).sort((a, b) => a.end - b.end);
  }

  private graceMs(lane: BarLane): number {
    return this.grace === "auto" ? autoGraceMs(lane.inputs) : this.grace;
  }

  close(): void {
    for (const lane of this.lanes) lane.connect([]);
  }
}
