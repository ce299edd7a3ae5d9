import { note, printable } from "./output.ts";

const WIDTH = 24;

/** A bar on stderr. Where that is not a terminal, a line for each tenth. */
export class ProgressBar {
  private shownTenths = -1;
  private isOnScreen = false;

  constructor(private readonly label: string) {}

  show(share: number, detail: string): void {
    const done = Math.round(share * WIDTH);
    const line = `${this.label} [${"#".repeat(done)}${".".repeat(WIDTH - done)}] ${Math.floor(share * 100)}% ${detail}`;
    const tenths = Math.floor(share * 10);
    if (process.stderr.isTTY) {
      process.stderr.write(`\r${printable(line)}\x1b[K`);
      this.isOnScreen = true;
    } else if (tenths !== this.shownTenths) note(line);
    this.shownTenths = tenths;
  }

  /** Ends the bar's line, so that something else can be said. */
  end(): void {
    if (this.isOnScreen) process.stderr.write("\n");
    this.isOnScreen = false;
  }
}
