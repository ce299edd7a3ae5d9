const FINAL_TEXT_FRAME = 0x81;
const QUOTE = 0x22;

function headerBytes(length: number): number {
  return length < 126 ? 2 : length < 65_536 ? 4 : 10;
}

/** Events of one stream as websocket frames, laid end to end. Every socket is sent the same bytes. */
export class Batch {
  readonly bytes: Buffer;
  readonly lastSeq: number;
  /** Where each frame begins, and at last where they end. */
  private readonly offsets = [0];
  private symbols: string[] | undefined;

  constructor(
    readonly epoch: string,
    readonly firstSeq: number,
    events: readonly Buffer[],
  ) {
    this.lastSeq = firstSeq + events.length - 1;
    const bytes = Buffer.allocUnsafe(events.reduce((sum, { length }) => sum + headerBytes(length) + length, 0));
    let at = 0;
    for (const event of events) {
      const { length } = event;
      bytes[at] = FINAL_TEXT_FRAME;
      if (length < 126) bytes[at + 1] = length;
      else if (length < 65_536) bytes.writeUInt16BE(length, bytes.writeUInt8(126, at + 1));
      else bytes.writeBigUInt64BE(BigInt(length), bytes.writeUInt8(127, at + 1));
      at += headerBytes(length);
      bytes.set(event, at);
      at += length;
      this.offsets.push(at);
    }
    this.bytes = bytes;
  }

  get count(): number {
    return this.offsets.length - 1;
  }

  /** The frames from index `from` up to, not including, `to`. */
  slice(from: number, to: number): Buffer {
    return from === 0 && to === this.count ? this.bytes : this.bytes.subarray(this.offsets[from], this.offsets[to]);
  }

  /** The index at which a slice from `from` should end to stay within `maxBytes`. It holds at least one frame. */
  fit(from: number, maxBytes: number): number {
    const limit = (this.offsets[from] ?? 0) + maxBytes;
    return Math.max(
      this.offsets.findLastIndex((offset) => offset <= limit),
      from + 1,
    );
  }

  /** A text field of an event, without parsing it. The event's own fields come before any that hold users' data. */
  field(index: number, name: "symbol" | "ts"): string {
    const start = this.bytes.indexOf(`"${name}":"`, this.offsets[index]) + name.length + 4;
    return this.bytes.toString("utf8", start, this.bytes.indexOf(QUOTE, start));
  }

  symbolAt(index: number): string {
    this.symbols ??= Array.from({ length: this.count }, (_, each) => this.field(each, "symbol"));
    return this.symbols[index] ?? "";
  }
}
