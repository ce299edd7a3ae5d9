export interface BusListener {
  message(data: Buffer): void;
  /** The subscription is in place, for the first time or again. Anything sent before now may have been missed. */
  synced(): void;
}

/** Publish and subscribe, at most once. What matters is also stored, and is read again on `synced`. */
export interface Bus {
  publish(channel: string, text: string): Promise<void>;
  /** Gives the function that ends the subscription. */
  subscribe(channel: string, listener: BusListener): () => void;
}

/** The listeners of each channel. */
export class Listeners {
  readonly byChannel = new Map<string, Set<BusListener>>();

  /** Says whether it is the channel's first listener. */
  add(channel: string, listener: BusListener): boolean {
    const listeners = this.byChannel.get(channel) ?? new Set();
    this.byChannel.set(channel, listeners.add(listener));
    return listeners.size === 1;
  }

  /** Says whether it was the channel's last listener. */
  remove(channel: string, listener: BusListener): boolean {
    const listeners = this.byChannel.get(channel);
    return listeners?.delete(listener) === true && listeners.size === 0 && this.byChannel.delete(channel);
  }

  of(channel: string): Iterable<BusListener> {
    return this.byChannel.get(channel) ?? [];
  }
}
