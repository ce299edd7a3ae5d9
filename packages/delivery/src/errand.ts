/** Work that runs when it is asked for, never twice at once, and once more if it was asked for meanwhile. */
export class Errand {
  private isDue = false;
  private running: Promise<void> | null = null;

  constructor(
    private readonly work: () => Promise<void>,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Resolves when the work is done, and never rejects. */
  request(): Promise<void> {
    this.isDue = true;
    this.running ??= this.run();
    return this.running;
  }

  private async run(): Promise<void> {
    while (this.isDue) {
      this.isDue = false;
      await this.work().catch(this.onError);
    }
    this.running = null;
  }
}
