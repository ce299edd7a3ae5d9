import { type Bar, barsToSettle, type Indicator } from "@tickweave/analytics";
import { CANDLE_FIELDS, stepsOf, valueAt } from "@tickweave/spec";
import { barAt, type Window } from "./bars.ts";

/** These are zero in an empty window, which is no value to advance on. */
const OF_TRADES = new Set(["volume_sum", "buy_volume", "sell_volume", "notional_sum", "trade_count"]);

export interface SavedStage<Value> {
  /** As JSON text. The state is good for this definition alone. */
  readonly definition: string;
  readonly state: unknown;
  readonly value?: Value | null;
  readonly isCold?: boolean;
}

export interface StagePlan<Value> {
  readonly calculation: Indicator<unknown, unknown, Value>;
  readonly options: object;
  /** The field that it reads in place of the prices. */
  readonly on?: string;
  /** The indicator that `on` is a field of. */
  readonly source?: Stage<unknown>;
  /** Waiting for it to warm up by itself would take long, so it takes history until it has a value. */
  readonly isSlow?: boolean;
}

/** One calculation with its state and its latest value, which stands through the windows that do not advance it. */
export class Stage<Value> {
  value: Value | null;
  state: unknown;
  /** History may still replace its state. */
  isCold: boolean;
  private readonly definition: string;
  private readonly steps: readonly string[];

  /** It takes over the saved state, unless that is of another definition. */
  constructor(
    readonly plan: StagePlan<Value>,
    saved?: SavedStage<Value>,
  ) {
    this.definition = (plan.source?.definition ?? "") + JSON.stringify(plan.options);
    const kept = saved?.definition === this.definition ? saved : undefined;
    this.state = kept ? kept.state : plan.calculation.start(plan.options);
    this.value = kept?.value ?? null;
    this.isCold = !kept || kept.isCold === true;
    this.steps = plan.on ? stepsOf(plan.on).slice(plan.source ? 2 : 0) : [];
  }

  /** The past bars that warm it up. Zero where candles do not have what it reads. */
  get memory(): number {
    const { calculation, options, on, source } = this.plan;
    if (source ? source.memory === 0 : on && !CANDLE_FIELDS.has(on)) return 0;
    const lengths = Object.values(options).filter((option) => typeof option === "number");
    return calculation.memory?.(options) ?? barsToSettle(lengths.reduce((sum, length) => sum + length, 0));
  }

  /** One that reads another advances on the windows that would advance that one. */
  private isMovedBy(window: Window): boolean {
    const { on, source } = this.plan;
    if (source) return source.isMovedBy(window);
    if (!on || OF_TRADES.has(on)) return window.bar !== null;
    return (window.bar !== null || !window.isBlank) && valueAt(window.fields, this.steps) !== null;
  }

  private inputOf(window: Window): Bar | null {
    const { on, source } = this.plan;
    if (!on) return window.bar;
    const value = this.isMovedBy(window) ? valueAt(source ? source.value : window.fields, this.steps) : null;
    return typeof value === "number" ? barAt(window, value) : null;
  }

  /** Call it for each of the stream's windows, before any `advance`. */
  rest(): void {
    const { calculation } = this.plan;
    if (calculation.idle && this.value !== null) this.value = calculation.idle(this.value);
  }

  advance(window: Window): void {
    const bar = this.inputOf(window);
    if (!bar) return;
    this.value = this.plan.calculation.step(this.state, bar);
    this.isCold &&= this.plan.isSlow === true && this.value === null;
  }

  /** Goes on from where `rehearsal`, a stage of the same plan, has got to. */
  adopt(rehearsal: Stage<Value>): void {
    this.state = rehearsal.state;
    this.value = rehearsal.value;
    this.isCold = false;
  }

  save(): SavedStage<Value> {
    return { definition: this.definition, state: this.state, value: this.value, isCold: this.isCold || undefined };
  }
}

export function saveAll<Saved>(stages: ReadonlyMap<string, { save(): Saved }>): Record<string, Saved> {
  return Object.fromEntries([...stages].map(([name, stage]) => [name, stage.save()]));
}
