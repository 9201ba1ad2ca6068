const PIECES_PER_TURN = 8;
/** What waits holds memory, so past this many the oldest runs without its pause. */
const MAX_WAITING = 256;

/** Runs work at once and in order, but pauses after every few pieces, so that the runtime can serve other connections. */
export class Turns {
  private readonly waiting: (() => void)[] = [];
  private left = PIECES_PER_TURN;

  run(work: () => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.waiting.push(() => {
        try {
          resolve(work());
        } catch (fault) {
          reject(fault);
        }
      });
      if (this.waiting.length > MAX_WAITING) this.waiting.shift()?.();
      this.goOn();
    });
  }

  private goOn(): void {
    while (this.left > 0 && this.waiting.length > 0) {
      this.waiting.shift()?.();
      if (--this.left > 0) continue;
      setTimeout(() => {
        this.left = PIECES_PER_TURN;
        this.goOn();
      }, 0);
    }
  }
}
