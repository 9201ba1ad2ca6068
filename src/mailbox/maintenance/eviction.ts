// Keeping the mailbox under `maxBytes`: the oldest delivered events go first, and then the failed ones.
import type { Quota } from "../intake/quota";
import type { Backlog } from "../queue/backlog";
import type { Deliveries } from "../storage/deliveries";
import type { AgentSettings } from "../storage/settings";
import type { SweepCursors } from "./sweep-cursors";
import { SWEEP_BYTES, SWEEP_ROWS, type Sweeper } from "./sweeper";

interface Dependencies {
  agent: AgentSettings;
  deliveries: Deliveries;
  backlog: Backlog;
  quota: Quota;
  cursors: SweepCursors;
  sweeper: Sweeper;
}

export class Eviction {
  constructor(private readonly deps: Dependencies) {}

  /** Returns true if another step is needed. */
  step(): boolean {
    const { deliveries, cursors, sweeper } = this.deps;
    const end = deliveries.lastSeq + 1;
    // It starts with few rows, because under steady traffic each arrival pushes out about one delivery.
    for (let rows = 8; rows <= SWEEP_ROWS && this.excessBytes() > 0; rows *= 2) {
      const kind = cursors.get("delivered") < end ? "delivered" : "failed";
      const from = cursors.get(kind);
      if (from >= end) return false;
      const bytes = Math.min(this.excessBytes(), SWEEP_BYTES);
      cursors.set(kind, sweeper.sweep({ from, end, rows, bytes, failedToo: kind === "failed" }));
    }
    return this.excessBytes() > 0;
  }

  private excessBytes(): number {
    const { agent, deliveries, backlog, quota } = this.deps;
    return deliveries.bytes === backlog.pendingBytes ? 0 : quota.usedBytes() - agent.get().limits.maxBytes;
  }
}
