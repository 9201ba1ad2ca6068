/** A rate limit: `burst` at once, and then one every `everyMs`. A clock that steps back takes no token away. */
export class TokenBucket {
  private tokens: number;
  private filledAt = 0;

  constructor(
    private readonly burst: number,
    private readonly everyMs: number,
  ) {
    this.tokens = burst;
  }

  isEmpty(now: number): boolean {
    this.tokens = Math.min(this.burst, this.tokens + Math.max(0, now - this.filledAt) / this.everyMs);
    this.filledAt = now;
    return this.tokens < 1;
  }

  take(now: number): boolean {
    if (this.isEmpty(now)) return false;
    this.tokens -= 1;
    return true;
  }
}
