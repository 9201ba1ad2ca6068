// The bodies of the requests that an isolate has in flight. Its mailboxes and egress objects share its 128 MB.

const MiB = 1024 * 1024;
/** As much as one mailbox may have in flight, so one that is alone never waits here. */
const SHARED_BYTES = 42 * MiB;
/** More than that is only for those that have little in flight, so that a hanging endpoint holds up no other agent. */
const RESERVE_BYTES = 8 * MiB;
const LITTLE_BYTES = MiB / 2;
/** An object that was refused asks again after this long. Nothing can wake it from another object. */
export const ASK_AGAIN_MS = 1000;

interface Ticket {
  owner: string;
  bytes: number;
  /** An object that is reset gives nothing back, so a ticket ends by itself when its request must have. */
  until: number;
}

export class OutgoingBytes {
  private readonly tickets = new Map<string, Ticket>();
  private readonly byOwner = new Map<string, number>();
  /** When each owner that is waiting last asked. The one that has waited longest is first, and is next. */
  private readonly line = new Map<string, number>();
  private total = 0;

  has(id: string): boolean {
    return this.tickets.has(id);
  }

  /** Whether `owner` may start a request of this size now. If not, it has a place in line. */
  hasRoom(owner: string, bytes: number): boolean {
    const now = Date.now();
    if (this.total + bytes > SHARED_BYTES)
      for (const [id, { until }] of this.tickets) if (until < now) this.release(id);
    for (const [other, askedAt] of this.line) if (Math.abs(now - askedAt) > 3 * ASK_AGAIN_MS) this.line.delete(other);

    const [next = owner] = this.line.keys();
    if (next === owner && this.total + bytes <= SHARED_BYTES) {
      this.line.delete(owner);
      return true;
    }
    const hasLittle = (this.byOwner.get(owner) ?? 0) + bytes <= LITTLE_BYTES;
    if (hasLittle && this.total + bytes <= SHARED_BYTES + RESERVE_BYTES) return true;
    this.line.set(owner, now);
    return false;
  }

  hold(id: string, ticket: Ticket): void {
    this.tickets.set(id, ticket);
    this.count(ticket.owner, ticket.bytes);
  }

  release(id: string): void {
    const ticket = this.tickets.get(id);
    if (this.tickets.delete(id) && ticket) this.count(ticket.owner, -ticket.bytes);
  }

  /** For an object that starts again. */
  releaseAllOf(owner: string): void {
    if (this.byOwner.has(owner)) for (const [id, ticket] of this.tickets) if (ticket.owner === owner) this.release(id);
  }

  private count(owner: string, bytes: number): void {
    const held = (this.byOwner.get(owner) ?? 0) + bytes;
    if (held > 0) this.byOwner.set(owner, held);
    else this.byOwner.delete(owner);
    this.total += bytes;
  }
}

export const outgoingBytes = new OutgoingBytes();
