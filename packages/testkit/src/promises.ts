import type { TapeTrade } from "./data.ts";
import { expectedFigures } from "./figures.ts";

interface Window {
  readonly type: "window";
  readonly seq: number;
  readonly symbol: string;
  readonly exchange: string | null;
  readonly window_start: string;
  readonly window_end: string;
  readonly quality: { readonly complete: boolean };
}

/**
 * What one client's frames break of the three promises: `seq` has no hole or repeat but at a gap notice, no window is
 * published twice or skipped, and a complete window equals the tape. Empty when they are kept.
 */
export function brokenPromises(
  frames: readonly (Window | { readonly type: "gap" })[],
  tapeOf: (event: Window) => readonly TapeTrade[],
): string[] {
  const broken: string[] = [];
  const ends = new Map<string, { end: string; gaps: number }>();
  let seq: number | null = null;
  let gaps = 0;
  for (const frame of frames) {
    if (frame.type === "gap") {
      seq = null;
      gaps += 1;
      continue;
    }
    const name = `${frame.symbol} ${frame.window_start}`;
    const last = ends.get(frame.symbol);
    if (seq !== null && frame.seq !== seq + 1) broken.push(`seq ${frame.seq} follows ${seq}`);
    if (last && frame.window_start < last.end) broken.push(`${name} is published twice`);
    if (last?.gaps === gaps && frame.window_start > last.end) broken.push(`windows before ${name} are missing`);
    for (const [field, value] of frame.quality.complete ? Object.entries(expectedFigures(tapeOf(frame), frame)) : []) {
      if (Reflect.get(frame, field) !== value)
        broken.push(`${name} is complete, and its ${field} is ${Reflect.get(frame, field)}, not ${value}`);
    }
    seq = frame.seq;
    ends.set(frame.symbol, { end: frame.window_end, gaps });
  }
  return broken;
}
