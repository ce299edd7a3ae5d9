import { parse } from "csv-parse/sync";
import { expect, it } from "vitest";
import { csvLine } from "./csv.ts";

it("text cannot run as a formula, and numbers stay numbers", () => {
  const line = csvLine(["=1+1", "+SUM(A1)", "-2", " @x", "\t=a", "a;=b", 'say "a,b"\nnow', -2.5, null, true]);
  expect(parse(line)).toEqual([
    ["'=1+1", "'+SUM(A1)", "'-2", "' @x", "'\t'=a", "a;'=b", 'say "a,b"\nnow', "-2.5", "", "true"],
  ]);
});
