import { type Input, Tape } from "@tickweave/engine";
import { takeParcels } from "@tickweave/log";
import { type FeedPulse, messageOf } from "@tickweave/spec";
import type { Context } from "./context.ts";

const RETRY_MS = 200;

/** A stream's pushed records. They come through its inbox in the log, which is emptied before any window closes. */
export class PushFeed implements FeedPulse {
  readonly patienceMs = 1000;
  /** By symbol. Null has the records that count for every symbol. */
  private readonly tapes = new Map<string | null, Tape>();
  private heardMs: number;
  private isDraining = false;
  private isWanted = false;
  private failedAtMs: number | null = null;

  /** `sinceMs` is the time from which the inbox holds every record that was pushed. */
  constructor(
    private readonly context: Pick<Context, "clock" | "log">,
    private readonly streamId: string,
    private readonly epoch: () => string,
    private readonly sinceMs: number,
  ) {
    this.heardMs = sinceMs;
  }

  inputFor(symbol: string): Input {
    return [[this.tapeOf(symbol, false), this.tapeOf(null, true)]];
  }

  private tapeOf(symbol: string | null, optional: boolean): Tape {
    const known = this.tapes.get(symbol);
    if (known) return known;
    const tape = new Tape({ source: "push", optional });
    tape.pulse = this;
    tape.setState("live", Math.max(this.sinceMs, this.heardMs));
    this.tapes.set(symbol, tape);
    return tape;
  }

  /** Forgets the tapes of symbols that the stream no longer has. */
  keepOnly(symbols: readonly string[]): void {
    for (const symbol of this.tapes.keys()) if (symbol !== null && !symbols.includes(symbol)) this.tapes.delete(symbol);
  }

  heardAtMs(): number {
    return this.heardMs;
  }

  get isDown(): boolean {
    return this.failedAtMs !== null;
  }

  probe(): void {
    if (!this.isDraining && this.context.clock.now() - (this.failedAtMs ?? 0) >= RETRY_MS) void this.drain();
  }

  /** Never rejects. A call during another is served when that one ends. */
  async drain(): Promise<void> {
    this.isWanted = true;
    if (this.isDraining) return;
    this.isDraining = true;
    while (this.isWanted) {
      this.isWanted = false;
      await this.drainOnce().catch((error: unknown) => this.fail(messageOf(error)));
    }
    this.isDraining = false;
  }

  private async drainOnce(): Promise<void> {
    const { clock, log } = this.context;
    const askedAtMs = clock.now();
    const parcels = await takeParcels(log, this.streamId, this.epoch());
    if (!parcels) throw new Error("The event log has lost this stream's inbox.");
    if (this.failedAtMs !== null) for (const tape of this.tapes.values()) tape.setState("live", askedAtMs);
    this.failedAtMs = null;
    const readable = parcels.filter(({ version }) => version === 1);
    for (const { atMs, records, rejected } of readable) {
      const [first] = this.tapes.values();
      first?.reject(rejected);
      for (const { symbol, record } of records) {
        const tape = this.tapes.get(symbol);
        if (tape) tape.record(record, atMs);
        else first?.reject(1);
      }
    }
    if (readable.length < parcels.length)
      throw new Error("Records that a later release's API accepted are lost. Upgrade this worker.");
    this.heardMs = askedAtMs;
  }

  /** Records that were accepted since the last drain may be lost. */
  fail(cause: string): void {
    this.failedAtMs = this.context.clock.now();
    for (const tape of this.tapes.values()) tape.setState("down", this.heardMs, cause);
  }
}
