export const instant = { withTimezone: true, precision: 3 } as const;
export const whole = { mode: "number" } as const;
export const owned = { onDelete: "cascade" } as const;
