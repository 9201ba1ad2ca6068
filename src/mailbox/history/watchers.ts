// Telling the sockets of `…/watch` which deliveries a transaction stored or changed.
import { framesOf } from "../dispatch/sockets/frames";
import type { Sockets } from "../dispatch/sockets/sockets";
import { NEVER } from "../storage/clock";
import type { Transactions } from "../storage/database";
import type { History } from "./history";

interface Dependencies {
  db: Transactions;
  sockets: Sockets;
  history: History;
}

export class Watchers {
  readonly name: string = "telling the watchers";
  private readonly stored: Set<number> = new Set();
  private readonly changed: Set<number> = new Set();

  constructor(private readonly deps: Dependencies) {}

  noteStored(seq: number): void {
    if (this.deps.sockets.watchers().length > 0) this.stored.add(seq);
  }

  noteChanged(seq: number): void {
    if (this.deps.sockets.watchers().length > 0) this.changed.add(seq);
  }

  dueAt(): number {
    return this.stored.size + this.changed.size > 0 ? 0 : NEVER;
  }

  /** Sends what has been noted, as it is stored now. So a change that was rolled back is never reported. */
  step(): void {
    const { db, sockets, history } = this.deps;
    const { stored, changed } = this;
    const deliveries = history.summaries([...stored]).map((summary) => JSON.stringify(summary));
    const statuses = history
      .summaries([...changed].filter((seq) => !stored.has(seq)))
      .map(({ id, status }) => JSON.stringify({ id, status }));
    const frames = [
      ...framesOf({ type: "deliveries" }, "deliveries", deliveries),
      ...framesOf({ type: "statuses" }, "statuses", statuses),
    ];
    stored.clear();
    changed.clear();
    db.afterCommit(() => {
      for (const watcher of sockets.watchers()) for (const frame of frames) sockets.send(watcher, frame);
    });
  }
}
