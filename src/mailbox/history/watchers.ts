// Telling the sockets of `…/watch` which deliveries a transaction stored or changed.
import { framesOf } from "../dispatch/sockets/frames";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Transactions } from "../storage/database";
import type { History } from "./history";

interface Dependencies {
  db: Transactions;
  sockets: Sockets;
  history: History;
}

export class Watchers {
  private readonly stored: Set<number> = new Set();
  private readonly changed: Set<number> = new Set();

  constructor(private readonly deps: Dependencies) {}

  noteStored(seq: number): void {
    if (this.deps.sockets.watchers().length > 0) this.stored.add(seq);
  }

  noteChanged(seq: number): void {
    if (this.deps.sockets.watchers().length > 0) this.changed.add(seq);
  }

  /** Sends what has been noted, as it is stored now. So a change that was rolled back is never reported. */
  flush(): void {
    const { db, sockets, history } = this.deps;
    const { stored, changed } = this;
    if (stored.size + changed.size === 0) return;
    const deliveries = history.summaries([...stored]).map((summary) => JSON.stringify(summary));
    const statuses = history
      .summaries([...changed].filter((seq) => !stored.has(seq)))
      .map(({ id, status }) => JSON.stringify({ id, status }));
    const frames = [
      ...framesOf({ type: "deliveries" }, "deliveries", deliveries),
      ...framesOf({ type: "statuses" }, "statuses", statuses),
    ];
    db.afterCommit(() => {
      stored.clear();
      changed.clear();
      for (const watcher of sockets.watchers()) for (const frame of frames) sockets.send(watcher, frame);
    });
  }
}
