/** A token bucket: `burst` at once, then one every `everyMs`. */
export class TokenBucket {
  /** When the bucket will be full again. */
  private fullAt: number = 0;

  constructor(
    private readonly burst: number,
    private readonly everyMs: number,
  ) {}

  isEmpty(now: number): boolean {
    return this.fullAt - now > (this.burst - 1) * this.everyMs;
  }

  take(now: number): boolean {
    if (this.isEmpty(now)) return false;
    this.fullAt = Math.max(this.fullAt, now) + this.everyMs;
    return true;
  }
}
