import { DEFAULT_LIMITS, eventSchema, PROBLEM_STATUS, parseSpec, streamSpecSchema } from "@tickweave/spec";
import { expect, it } from "vitest";
import { VARIABLES } from "../settings/environment.ts";
import { settingsSchema } from "../settings/schema.ts";
import { textOf } from "../testing/manual.ts";

const namesIn = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name);

/** The cells of each row of the tables whose first column is headed `heading`. */
function rowsOf(page, heading) {
  return [...textOf(`docs/${page}.md`).matchAll(new RegExp(`^\\| ${heading} \\|.*\\n.*\\n((?:\\|.*\\n)+)`, "gm"))]
    .flatMap(([, body]) => body.trim().split("\n"))
    .map((row) =>
      row
        .split("|")
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
}

/** Each name of a row with its default, where that is written as a number or as code. `.name` is a sibling of the first. */
function defaultsOf(rows, column) {
  return rows.flatMap((row) => {
    const names = namesIn(row[0]).map((name, _, [first]) => (name.startsWith(".") ? first.split(".")[0] + name : name));
    const cells = row[column].split(", ");
    return names.map((name, at) => {
      const cell = cells.length === names.length ? cells[at] : "";
      return [name, /^(`.+`|[\d.,]+)$/.test(cell) ? cell.replace(/[`",]/g, "") : undefined];
    });
  });
}

function expectToAgree(written, names, defaults) {
  expect(written.map(([name]) => name).sort()).toEqual([...names].sort());
  const stated = written.filter(([, value]) => value !== undefined);
  expect(stated.length).toBeGreaterThan(4);
  const defaultOf = (name) => name.split(".").reduce((holder, key) => holder[key], defaults);
  expect(stated).toEqual(stated.map(([name]) => [name, String(defaultOf(name))]));
}

it("the table of the spec has its fields and defaults, and no others", () => {
  expectToAgree(defaultsOf(rowsOf("spec", "Field"), 1), Object.keys(streamSpecSchema.shape), parseSpec({}));
});

it("the tables of settings have their keys, defaults and variables, and no others", () => {
  const rows = rowsOf("settings", "Key");
  const keys = Object.entries(settingsSchema.shape).flatMap(([key, schema]) => {
    const inner = schema.def.innerType?.shape;
    return inner ? Object.keys(inner).map((name) => `${key}.${name}`) : key;
  });
  expectToAgree(defaultsOf(rows, 2), keys, settingsSchema.parse({}));
  const misplaced = rows.flatMap((row) =>
    namesIn(row[1]).filter(
      (name) => !name.startsWith("--") && !defaultsOf([row], 2).some(([key]) => key === VARIABLES.get(name)),
    ),
  );
  expect(misplaced).toEqual([]);
});

it("the table of limits has the default plan's", () => {
  expectToAgree(defaultsOf(rowsOf("tenants", "Limit"), 1), Object.keys(DEFAULT_LIMITS), DEFAULT_LIMITS);
});

it("the tables of the event have its fields, and no others", () => {
  expect(
    rowsOf("events", "Field")
      .flatMap(([cell]) => namesIn(cell))
      .sort(),
  ).toEqual(Object.keys({ ...eventSchema.shape, ...eventSchema.shape.quality.shape }).sort());
});

it("the table of errors has each code under its status", () => {
  const written = rowsOf("api", "Status").flatMap(([status, codes]) =>
    namesIn(codes).map((code) => [code, Number(status)]),
  );
  expect(Object.fromEntries(written.filter(([code]) => code !== "Retry-After"))).toEqual(PROBLEM_STATUS);
});
