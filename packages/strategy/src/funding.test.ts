import { expect, it } from "vitest";
import { ratesOf } from "./funding.ts";

it("a recorded rate is paid once, by the span that it ends or lies in, and none is known outside the record", () => {
  const rates = ratesOf([
    [8, 1],
    [16, 2],
    [24, 4],
  ]);
  expect([rates(7, 8), rates(8, 15), rates(15, 16), rates(8, 24)]).toEqual([1, 0, 2, 6]);
  expect([rates(0, 7), rates(24, 32), ratesOf([])(1, 9)]).toEqual([undefined, undefined, undefined]);
});
