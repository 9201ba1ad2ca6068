// workerd runs no timer, and reads no open connection, for as long as it has a new connection to accept. A stream of
// new senders would so keep every answer back, and their retries would feed the stream. So they are let in as answers leave.

const MAX_PLACES = 128;
/** Slow uploads and senders that wait for a reply get no answer for a while, so some places come back by themselves. */
const REFILL: { places: number; everyMs: number } = { places: 64, everyMs: 250 };

export class Turnstile {
  private places = MAX_PLACES;
  private readonly line: Set<() => void> = new Set();
  private timer: NodeJS.Timeout | undefined;

  enter(proceed: () => void): void {
    this.line.add(proceed);
    this.free(0);
  }

  free(places: number): void {
    this.places = Math.min(MAX_PLACES, this.places + places);
    for (const proceed of this.line) {
      if (this.places === 0) break;
      this.places -= 1;
      this.line.delete(proceed);
      proceed();
    }
    if (this.places === MAX_PLACES) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.free(REFILL.places);
    }, REFILL.everyMs).unref();
  }
}
