// Bounds the memory and the number of an agent's attempts in flight, in such a way that each endpoint has a share
// which no other can use up.

const MiB = 1024 * 1024;
/** Split evenly between the agent's endpoints. */
const OWN_BYTES = 16 * MiB;
/** Lent to the endpoints that need more than their own share. The largest body fits. */
const SHARED_BYTES = 26 * MiB;
/** The least that an attempt counts as, which makes the bound on bytes a bound on requests too. */
const MIN_BYTES = 8 * 1024;

interface Load {
  requests: number;
  bytes: number;
}

const IDLE: Readonly<Load> = { requests: 0, bytes: 0 };

export class InFlight {
  /** By consumer key. */
  private readonly loads = new Map<number, Load>();

  requestsOf(consumer: number): number {
    return (this.loads.get(consumer) ?? IDLE).requests;
  }

  /**
   * Adds an attempt, unless it does not fit. For its only attempt an endpoint may borrow all that is free.
   * For further ones it may borrow from half of the shared bytes, and only while it is not failing.
   */
  tryAdd(consumer: number, storedBytes: number, endpoints: number, isFailing: boolean): boolean {
    const { requests, bytes } = this.loads.get(consumer) ?? IDLE;
    const next = { requests: requests + 1, bytes: bytes + Math.max(MIN_BYTES, storedBytes) };
    const share = OWN_BYTES / endpoints;
    if (next.bytes > share) {
      let borrowed = next.bytes - share;
      for (const [other, load] of this.loads) if (other !== consumer) borrowed += Math.max(0, load.bytes - share);
      if (borrowed > (requests === 0 ? SHARED_BYTES : isFailing ? 0 : SHARED_BYTES / 2)) return false;
    }
    this.loads.set(consumer, next);
    return true;
  }

  /** An attempt turned out to have another size than its delivery. Returns that size. */
  resize(consumer: number, from: number, to: number): number {
    const { requests, bytes } = this.loads.get(consumer) as Load;
    this.loads.set(consumer, { requests, bytes: bytes + Math.max(MIN_BYTES, to) - Math.max(MIN_BYTES, from) });
    return to;
  }

  remove(consumer: number, storedBytes: number): void {
    const { requests, bytes } = this.loads.get(consumer) ?? IDLE;
    if (requests <= 1) this.loads.delete(consumer);
    else this.loads.set(consumer, { requests: requests - 1, bytes: bytes - Math.max(MIN_BYTES, storedBytes) });
  }
}
