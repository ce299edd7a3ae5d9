import type { Cancel, Clock } from "@tickweave/clock";

export interface Task {
  /** The cost of a tick, in units of one plain event. */
  readonly weight: number;
  tick(): void;
}

interface Slot {
  readonly atMs: number;
  readonly tasks: Set<Task>;
  readonly heavy: Set<Task>;
  cancel: Cancel;
}

/** After this much weight, input and output get a turn, so that the first events leave while later ones are made. */
const WEIGHT_IN_A_TURN = 2048;
/** A task this heavy waits for the lighter ones of its instant, and takes a turn alone. */
const HEAVY = 32;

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
    slot.heavy.delete(task);
    if (slot.tasks.size + slot.heavy.size > 0) return;
    slot.cancel();
    if (this.slots.get(slot.atMs) === slot) this.slots.delete(slot.atMs);
  }

  private open(atMs: number): Slot {
    const slot: Slot = {
      atMs,
      tasks: new Set(),
      heavy: new Set(),
      cancel: this.clock.after(atMs - this.clock.now(), () => this.run(slot)),
    };
    this.slots.set(atMs, slot);
    return slot;
  }

  private run(slot: Slot): void {
    if (this.slots.get(slot.atMs) === slot) this.slots.delete(slot.atMs);
    let weight = 0;
    for (const task of slot.tasks) {
      if (task.weight >= HEAVY) slot.heavy.add(task);
      else this.tick(task);
      slot.tasks.delete(task);
      weight += task.weight < HEAVY ? task.weight : 0;
      if (weight >= WEIGHT_IN_A_TURN) break;
    }
    const [heavy] = slot.heavy;
    if (heavy && weight === 0) {
      slot.heavy.delete(heavy);
      this.tick(heavy);
    }
    if (slot.tasks.size + slot.heavy.size > 0) slot.cancel = this.clock.after(0, () => this.run(slot));
  }

  private tick(task: Task): void {
    this.slotOf.delete(task);
    try {
      task.tick();
    } catch (error) {
      this.onError(task, error);
    }
  }
}
