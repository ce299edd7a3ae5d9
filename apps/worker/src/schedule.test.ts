import { expect, it } from "vitest";
import { Schedule } from "./schedule.ts";

it("gives the light tasks of an instant the first turn, and each heavy one a turn of its own", () => {
  const timers = [];
  const schedule = new Schedule(
    { now: () => 0, after: (_, action) => timers.push(action) && (() => {}) },
    expect.unreachable,
  );
  const turns = [];
  const tasks = [100, 1, 200, 2, 300].map((weight) => ({ weight, tick: () => turns.at(-1).push(weight) }));
  for (const task of tasks) schedule.set(task, 5);
  while (timers.length > 0) {
    turns.push([]);
    timers.shift()();
    schedule.clear(tasks[2]);
  }
  expect(turns).toEqual([[1, 2], [100], [300]]);
});
