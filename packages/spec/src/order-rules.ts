/** What a venue allows of an order. What it does not say is null. */
export interface OrderRules {
  /** In the base currency, or in the quote currency where `isInverse`. So is `minAmount`. */
  readonly lotSize: number | null;
  readonly minAmount: number | null;
  readonly minNotional: number | null;
  readonly maxLeverage: number | null;
  readonly isInverse: boolean;
}

export const NO_ORDER_RULES: OrderRules = {
  lotSize: null,
  minAmount: null,
  minNotional: null,
  maxLeverage: null,
  isInverse: false,
};
