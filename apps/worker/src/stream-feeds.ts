import { type Engine, type Input, statusOf } from "@tickweave/engine";
import { pushedSymbols, type SourceStatus, type StreamSpec } from "@tickweave/spec";
import type { Context } from "./context.ts";
import { Failover } from "./failover.ts";
import { planFeeds } from "./feed-plan.ts";
import type { PushFeed } from "./push-feed.ts";

interface Lane {
  readonly failovers: readonly Failover[];
  readonly pushed: readonly Input[];
}

function inputsOf({ failovers, pushed }: Lane): Input[] {
  return [...failovers.map(({ input }) => input), ...pushed];
}

/** Holds a stream's subscriptions, and keeps its engine wired to them. */
export class StreamFeeds {
  private readonly lanes: readonly Lane[];

  constructor(
    { pool, settings, clock }: Context,
    tenantId: string,
    spec: StreamSpec,
    private readonly engine: Engine,
    push: PushFeed | null,
  ) {
    const pushed = pushedSymbols(spec);
    push?.keepOnly(pushed);
    this.lanes = spec.symbols.map((symbol) => ({
      failovers: planFeeds({ tenantId, spec, defaultExchanges: settings.defaultExchanges }, symbol).map(
        (plan) => new Failover(plan, pool, settings.failbackMs, clock.now()),
      ),
      pushed: push && pushed.includes(symbol) ? [push.inputFor(symbol)] : [],
    }));
    for (const [index, lane] of this.lanes.entries()) engine.connect(index, inputsOf(lane));
  }

  /** Fails over, or back, where that is due. Says whether anything changed. */
  review(nowMs: number): boolean {
    let anyChanged = false;
    this.lanes.forEach((lane, index) => {
      let changed = false;
      for (const failover of lane.failovers)
        changed = failover.review(nowMs, this.engine.nextStart ?? nowMs) || changed;
      if (changed) this.engine.connect(index, inputsOf(lane));
      anyChanged ||= changed;
    });
    return anyChanged;
  }

  status(): Record<string, SourceStatus> {
    return statusOf(this.lanes.flatMap(inputsOf).flat(2));
  }

  close(): void {
    for (const { failovers } of this.lanes) for (const failover of failovers) failover.close();
  }
}
