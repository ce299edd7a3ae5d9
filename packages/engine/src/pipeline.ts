import { type CandleEvent, type PublishedEvent, type StreamSpec, withholds } from "@tickweave/spec";
import { Enricher, type SavedEnricher } from "./enrich/enricher.ts";
import { type Outgoing, Outlet, type SavedOutlet } from "./outlet/outlet.ts";

export interface SavedLane extends SavedEnricher {
  readonly outlet?: SavedOutlet;
}

export const NEW_LANE: SavedLane = { lastClose: null, indicators: {}, models: {} };

/** All that happens to one symbol's windows between their close and their publication. */
export class Pipeline {
  readonly enricher: Enricher;
  private readonly outlet: Outlet | null;

  constructor(
    private readonly spec: StreamSpec,
    saved?: SavedLane,
  ) {
    this.enricher = new Enricher(spec, saved);
    this.outlet = withholds(spec) || spec.alerts.length > 0 ? new Outlet(spec, saved?.outlet) : null;
  }

  /** The events to publish for a window, which have no `seq` yet. */
  pass(event: CandleEvent, start: number, end: number): Outgoing[] {
    this.enricher.enrich(event, start, end);
    return this.outlet ? this.outlet.pass({ event, start, end }) : [{ event, end }];
  }

  finish(): Outgoing[] {
    return this.outlet?.finish() ?? [];
  }

  /** Moves the state past an event that was published already. Of a stream that withholds, only alerts can follow. */
  recall(event: PublishedEvent): void {
    const [start, end] = [Date.parse(event.window_start), Date.parse(event.window_end)];
    const whole = this.isWhole(event) ? event : null;
    this.outlet?.recall(event, whole, end);
    if (whole) this.enricher.enrich({ ...whole, indicators: {}, models: {} }, start, end);
  }

  private isWhole(event: PublishedEvent): event is CandleEvent {
    return !withholds(this.spec) && event.raw_data !== undefined && event.price_close !== undefined;
  }

  /** Not a copy: serialise it before the next window. */
  save(): SavedLane {
    return { ...this.enricher.save(), outlet: this.outlet?.save() };
  }
}
