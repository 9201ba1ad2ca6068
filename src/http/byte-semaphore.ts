import { RelayError } from "../protocol/errors";

const POLL_MS = 25;
const MAX_POLLS = 800;
const BEAT_MS = 500;
/** A cancelled request runs no `finally`, so its permit ends when its heartbeat does. */
const DEAD_MS = 5000;

export interface Permit {
  bytes: number;
  beatAt: number;
  /** Called while another request waits for this semaphore. */
  onWanted?: () => void;
  release(): void;
}

/** A number of bytes that requests share. A request waits until its bytes are free. */
export class ByteSemaphore {
  private readonly permits = new Set<Permit>();
  private wantedAt = 0;

  constructor(private readonly capacity: number) {}

  // A waiting request polls, because a promise shared between requests hangs when the request that made it ends.
  async acquire(bytes: number): Promise<Permit> {
    for (let polls = 0; polls < MAX_POLLS; polls++) {
      for (const permit of this.permits)
        if (Math.abs(Date.now() - permit.beatAt) > DEAD_MS) this.permits.delete(permit);
      if ([...this.permits].reduce((sum, permit) => sum + permit.bytes, bytes) <= this.capacity)
        return this.begin(bytes);
      this.wantedAt = Date.now();
      await scheduler.wait(POLL_MS);
    }
    throw new RelayError(502, "overloaded", "Too many large bodies are arriving at once. Send this one again.");
  }

  private begin(bytes: number): Permit {
    const heartbeat = setInterval(() => {
      permit.beatAt = Date.now();
      if (Math.abs(permit.beatAt - this.wantedAt) < BEAT_MS) permit.onWanted?.();
    }, BEAT_MS);
    const release = (): void => {
      clearInterval(heartbeat);
      this.permits.delete(permit);
    };
    const permit: Permit = { bytes, beatAt: Date.now(), release };
    this.permits.add(permit);
    return permit;
  }
}
