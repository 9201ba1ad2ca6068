/** Later than any real time. Unlike Infinity, it survives JSON. */
export const NEVER: number = Number.MAX_SAFE_INTEGER;

/** The time of the current transaction. It is read once, so that all the rules in one transaction agree. */
export class Clock {
  now: number = Date.now();

  tick(): void {
    this.now = Date.now();
  }
}
