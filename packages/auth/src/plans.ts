import { DEFAULT_LIMITS, type LimitOverrides, type Limits, OPERATOR_LIMITS } from "@tickweave/spec";
import type { Tenant } from "@tickweave/store";

export const LOCAL_TENANT = "local";
export const DEFAULT_PLAN = "default";
export const OPERATOR_PLAN = "operator";

/** Named sets of limits. A configured plan lists only where it differs from `default`. */
export class Plans {
  private readonly plans: ReadonlyMap<string, Limits>;

  /** `maxStreams` holds for both built-in plans. */
  constructor(configured: Readonly<Record<string, LimitOverrides>> = {}, maxStreams?: number) {
    const everyones = maxStreams === undefined ? {} : { max_streams: maxStreams };
    const usual = { ...DEFAULT_LIMITS, ...configured[DEFAULT_PLAN], ...everyones };
    this.plans = new Map([
      ...Object.entries(configured).map(([name, limits]) => [name, { ...usual, ...limits }] as const),
      [DEFAULT_PLAN, usual],
      [OPERATOR_PLAN, { ...OPERATOR_LIMITS, ...configured[OPERATOR_PLAN], ...everyones }],
    ]);
  }

  get names(): string[] {
    return [...this.plans.keys()];
  }

  /** A tenant whose plan is no longer configured gets the default one. */
  limitsOf(tenant: Pick<Tenant, "plan" | "limits">): Limits {
    return { ...(this.plans.get(tenant.plan) ?? this.plans.get(DEFAULT_PLAN) ?? DEFAULT_LIMITS), ...tenant.limits };
  }
}
