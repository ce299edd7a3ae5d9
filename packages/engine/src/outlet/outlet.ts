import {
  type CandleEvent,
  type Condition,
  compileCondition,
  type PublishedEvent,
  type StreamSpec,
} from "@tickweave/spec";
import { Alerts, type SavedAlerts } from "./alerts.ts";
import { count } from "./count.ts";
import { projection } from "./project.ts";
import { resample } from "./resample.ts";
import type { Passing, Transform } from "./transform.ts";

type LeftOut = Pick<CandleEvent["quality"], "late" | "duplicates" | "rejected">;

export interface SavedOutlet {
  readonly alerts: SavedAlerts;
  readonly previous?: CandleEvent | null;
  readonly untold?: LeftOut | null;
  /** Each state under the JSON text of the transforms up to its own. */
  readonly transforms?: Record<string, unknown>;
}

export interface Outgoing {
  readonly event: PublishedEvent;
  readonly end: number;
}

function plus(a: LeftOut, b: LeftOut | null): LeftOut {
  const { late = 0, duplicates = 0, rejected = 0 } = b ?? {};
  return { late: a.late + late, duplicates: a.duplicates + duplicates, rejected: a.rejected + rejected };
}

/** Decides what one symbol's windows become: alerts first, then the filter, then the transforms. */
export class Outlet {
  private readonly alerts: Alerts;
  private readonly hasAlerts: boolean;
  private readonly filter: Condition | null;
  private readonly transforms: readonly { key: string; transform: Transform<unknown>; state: unknown }[];
  private readonly project: (event: CandleEvent) => PublishedEvent;
  /** The symbol's last window, published or not. It is kept only where an expression reads it. */
  private previous: CandleEvent | null;
  /** The records that were left out of windows that the filter held back. */
  private untold: LeftOut | null;

  constructor({ alerts, filter, transforms }: StreamSpec, saved?: SavedOutlet) {
    const last = transforms.at(-1);
    this.alerts = new Alerts(alerts, saved?.alerts);
    this.hasAlerts = alerts.length > 0;
    this.filter = filter === undefined ? null : compileCondition(filter);
    this.transforms = transforms.flatMap((options, index) => {
      if (options.op === "project") return [];
      const key = JSON.stringify(transforms.slice(0, index + 1));
      const transform: Transform<unknown> = options.op === "count" ? count(options) : resample(options);
      return { key, transform, state: saved?.transforms?.[key] ?? transform.start() };
    });
    this.project = last?.op === "project" ? projection(last.fields) : (event) => event;
    this.previous = saved?.previous ?? null;
    this.untold = saved?.untold ?? null;
  }

  pass(passing: Passing): Outgoing[] {
    const { event, end } = passing;
    const { previous, filter, untold } = this;
    this.observe(event, end);
    if (!filter || event.alerts?.length || filter.holds(event, previous)) {
      this.untold = null;
      const told = untold && { ...event, quality: { ...event.quality, ...plus(event.quality, untold) } };
      return this.transform([told ? { ...passing, event: told } : passing], end);
    }
    const { late, duplicates, rejected } = event.quality;
    if (late + duplicates + rejected > 0) this.untold = plus(event.quality, untold);
    return this.transform([], end);
  }

  /** Gives what is still held at the end of a recording. */
  finish(): Outgoing[] {
    return this.transform([], Number.POSITIVE_INFINITY);
  }

  /** Follows an event that was published already. `whole` is the same event, where nothing was withheld. */
  recall(event: PublishedEvent, whole: CandleEvent | null, end: number): void {
    if (whole) this.observe({ ...whole }, end);
    else this.previous = null;
    this.alerts.recall(event, end);
  }

  private observe(event: CandleEvent, end: number): void {
    if (this.hasAlerts) event.alerts = this.alerts.check(event, this.previous, end);
    this.previous = this.alerts.readsPrevious || this.filter?.readsPrevious ? event : null;
  }

  private transform(events: readonly Passing[], nowMs: number): Outgoing[] {
    let passing = events;
    for (const { transform, state } of this.transforms) passing = transform.pass(state, passing, nowMs);
    return passing.map(({ event, end }) => ({ event: this.project(event), end }));
  }

  save(): SavedOutlet {
    const transforms = Object.fromEntries(this.transforms.map(({ key, state }) => [key, state]));
    return { alerts: this.alerts.save(), previous: this.previous, untold: this.untold, transforms };
  }
}
