// How full the mailbox is, against the agent's limits.
import type { Backlog } from "../queue/backlog";
import type { Consumers } from "../storage/consumers";
import type { Counter, Counters } from "../storage/counters";
import type { Database } from "../storage/database";
import type { Deliveries } from "../storage/deliveries";
import type { AgentSettings } from "../storage/settings";

/** The file may be this much larger than `maxBytes`, for settings, rejections and SQLite's own pages. */
const SLACK_BYTES: number = 32 * 1024 * 1024;
export const NEARLY_FULL: number = 0.8;

interface Dependencies {
  db: Pick<Database, "fileBytes">;
  counters: Counters;
  agent: AgentSettings;
  consumers: Consumers;
  deliveries: Deliveries;
  backlog: Backlog;
}

export class Quota {
  /** The stored bytes of the first event that did not fit since the last one that did. */
  private readonly turnedAway: Counter<number | undefined>;

  constructor(private readonly deps: Dependencies) {
    this.turnedAway = deps.counters.claim<number | undefined>("refusedWeight", undefined);
  }

  /** Half-filled pages can make the file larger than its rows, and it is the file that Cloudflare limits. */
  usedBytes(): number {
    const { db, agent, deliveries } = this.deps;
    const { bytes } = deliveries;
    return bytes < agent.get().limits.maxBytes / 8 ? bytes : Math.max(bytes, db.fileBytes - SLACK_BYTES);
  }

  /** Settled deliveries do not count here, because eviction removes them. */
  fits(storedBytes: number): boolean {
    const { maxPending, maxBytes } = this.deps.agent.get().limits;
    return this.deps.backlog.pending < maxPending && this.pinnedBytes() + storedBytes <= maxBytes;
  }

  /** Like `fits`, for a sender's event. The mailbox counts as full for as long as an event that it turned away would not fit. */
  admit(storedBytes: number): boolean {
    const fits = this.fits(storedBytes);
    this.turnedAway.set(fits ? undefined : (this.turnedAway.get() ?? storedBytes));
    return fits;
  }

  /** From 0 to 1, by the nearer limit. */
  fullness(): number {
    const { maxPending, maxBytes } = this.deps.agent.get().limits;
    const turnedAway = this.turnedAway.get();
    if (turnedAway !== undefined && !this.fits(turnedAway)) return 1;
    return Math.max(this.deps.backlog.pending / maxPending, this.pinnedBytes() / maxBytes);
  }

  warning(): string | null {
    const { consumers, backlog } = this.deps;
    const share = this.fullness();
    if (share < NEARLY_FULL) return null;
    const [largest] = consumers.live().toSorted((a, b) => backlog.pendingOf(b) - backlog.pendingOf(a));
    if (!largest || backlog.pending === 0) {
      return "An event is larger than the limit maxBytes, so its sender gets 502. Raise it.";
    }
    return (
      `The mailbox is ${Math.min(100, Math.floor(share * 100))}% full, and senders get 502 when it has no room. ` +
      `The consumer "${largest.id}" holds ${backlog.pendingOf(largest)} pending events. ` +
      `Read them, raise the limits, or run: hookhold consumers delete ${largest.id}`
    );
  }

  /** The bytes that eviction cannot free. */
  private pinnedBytes(): number {
    const { agent, deliveries, backlog } = this.deps;
    const { pendingBytes } = backlog;
    if (pendingBytes < agent.get().limits.maxBytes / 8) return pendingBytes;
    return this.usedBytes() - (deliveries.bytes - pendingBytes);
  }
}
