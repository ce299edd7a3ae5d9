import {
  type AlertSpec,
  type CandleEvent,
  type Condition,
  compileCondition,
  type PublishedEvent,
} from "@tickweave/spec";
import { hasRecords } from "../merged.ts";

interface AlertState {
  readonly when: string;
  /** Its condition has held since it was last seen to be false. */
  isOn: boolean;
  firedAtMs: number | null;
}

export interface SavedAlerts {
  readonly states: readonly (readonly [name: string, state: AlertState])[];
  readonly wasLimping: boolean;
}

/** One symbol's alerts. Each fires when its condition turns true. */
export class Alerts {
  readonly readsPrevious: boolean;
  private readonly alerts: readonly (AlertSpec & { readonly condition: Condition; readonly state: AlertState })[];
  /** The last window had records, though a source was away. */
  private wasLimping: boolean;

  constructor(specs: readonly AlertSpec[], saved?: SavedAlerts) {
    const states = new Map(saved?.states);
    this.alerts = specs.map((spec) => {
      const { name, when } = spec;
      const kept = states.get(name);
      const state = kept?.when === when ? kept : { when, isOn: false, firedAtMs: null };
      return { ...spec, condition: compileCondition(when), state };
    });
    this.readsPrevious = this.alerts.some(({ condition }) => condition.readsPrevious);
    this.wasLimping = saved?.wasLimping ?? false;
  }

  /**
   * A hole in the data, as a change of worker leaves, makes many a condition false without the market having moved. So
   * an incomplete window arms no alert again, unless the stream has settled into running without one of its sources.
   */
  check(event: CandleEvent, previous: CandleEvent | null, endMs: number): NonNullable<CandleEvent["alerts"]> {
    const { complete, filled } = event.quality;
    const isLimping = !complete && hasRecords({ figures: event, isFilled: filled });
    const isTrusted = complete || (isLimping && this.wasLimping);
    this.wasLimping = isLimping;
    return this.alerts.flatMap(({ name, when, cooldown_sec, condition, state }) => {
      const { isOn: wasOn, firedAtMs } = state;
      state.isOn = condition.holds(event, previous) || (wasOn && !isTrusted);
      if (wasOn || !state.isOn || (firedAtMs !== null && endMs - firedAtMs < cooldown_sec * 1000)) return [];
      state.firedAtMs = endMs;
      return { name, when };
    });
  }

  /** Notes the alerts that a published event says were fired. */
  recall({ alerts: fired = [] }: PublishedEvent, endMs: number): void {
    for (const { name, when, state } of this.alerts) {
      if (!fired.some((alert) => alert.name === name && alert.when === when)) continue;
      state.isOn = true;
      state.firedAtMs = endMs;
    }
  }

  save(): SavedAlerts {
    return { states: this.alerts.map(({ name, state }) => [name, state]), wasLimping: this.wasLimping };
  }
}
