import type { Cancel, Clock } from "@tickweave/clock";

export interface Task {
  tick(): void;
}

interface Slot {
  readonly atMs: number;
  readonly tasks: Set<Task>;
  cancel: Cancel;
}

/** After this many tasks, input and output get a turn, so that the first events leave while later ones are made. */
const TASKS_IN_A_TURN = 1024;

/** One timer for each instant, however many streams close a window at it. */
export class Schedule {
  private readonly slots = new Map<number, Slot>();
  private readonly slotOf = new Map<Task, Slot>();

  constructor(
    private readonly clock: Clock,
    private readonly onError: (task: Task, error: unknown) => void,
  ) {}

  /** Replaces the task's earlier time, if it had one. */
  set(task: Task, atMs: number): void {
    if (this.slotOf.get(task)?.atMs === atMs) return;
    this.clear(task);
    if (atMs === Number.POSITIVE_INFINITY) return;
    const slot = this.slots.get(atMs) ?? this.open(atMs);
    slot.tasks.add(task);
    this.slotOf.set(task, slot);
  }

  clear(task: Task): void {
    const slot = this.slotOf.get(task);
    if (!slot) return;
    this.slotOf.delete(task);
    slot.tasks.delete(task);
    if (slot.tasks.size > 0) return;
    slot.cancel();
    if (this.slots.get(slot.atMs) === slot) this.slots.delete(slot.atMs);
  }

  private open(atMs: number): Slot {
    const slot: Slot = {
      atMs,
      tasks: new Set(),
      cancel: this.clock.after(atMs - this.clock.now(), () => this.run(slot)),
    };
    this.slots.set(atMs, slot);
    return slot;
  }

  private run(slot: Slot): void {
    if (this.slots.get(slot.atMs) === slot) this.slots.delete(slot.atMs);
    let ran = 0;
    for (const task of slot.tasks) {
      if (ran++ === TASKS_IN_A_TURN) {
        slot.cancel = this.clock.after(0, () => this.run(slot));
        return;
      }
      slot.tasks.delete(task);
      this.slotOf.delete(task);
      try {
        task.tick();
      } catch (error) {
        this.onError(task, error);
      }
    }
  }
}
