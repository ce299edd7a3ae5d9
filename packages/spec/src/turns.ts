/** Spaces out the calls that several processes make to one outside service. */
export interface Turns {
  /** Books the next turn, and gives the wait until it. A turn further off than `longestWaitMs` is not booked. */
  take(name: string, lengthMs: number, longestWaitMs: number): Promise<number>;
  /** No turn begins for this long. */
  pause(name: string, pauseMs: number): Promise<void>;
}
