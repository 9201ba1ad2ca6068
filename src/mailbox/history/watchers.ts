// Telling the sockets of `…/watch` what a transaction stored, changed or removed.

import type { WatchTopic } from "../../protocol/schemas/events";
import type { Masks } from "../access/masks";
import type { Share, Shares } from "../access/share";
import { framesOf } from "../dispatch/sockets/frames";
import type { Sockets } from "../dispatch/sockets/sockets";
import { NEVER } from "../storage/clock";
import type { Transactions } from "../storage/database";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import { seqsOf } from "../storage/job";
import type { Tokens } from "../storage/settings";
import type { Signals } from "../storage/signals";
import type { History } from "./history";

interface Dependencies {
  db: Transactions;
  tokens: Tokens;
  deliveries: Deliveries;
  shares: Shares;
  masks: Masks;
  sockets: Sockets;
  history: History;
  signals: Signals;
}

export class Watchers {
  readonly name = "telling the watchers";
  private readonly stored = new Set<number>();
  private readonly changed = new Set<number>();
  private readonly removed = new Set<SummaryRow>();
  private readonly topics = new Set<WatchTopic>();

  constructor(private readonly deps: Dependencies) {
    const { signals, sockets } = deps;
    const note = <T>(noted: Set<T>, ...items: T[]): void => {
      if (sockets.watchers().length > 0) for (const item of items) noted.add(item);
    };
    signals.stored.listen((seq) => note(this.stored, seq));
    signals.changed.listen((seq) => note(this.changed, seq));
    signals.removed.listen((rows) => note(this.removed, ...rows));
    signals.topicChanged.listen((topic) => note(this.topics, topic));
  }

  dueAt(): number {
    return this.stored.size + this.changed.size + this.removed.size + this.topics.size > 0 ? 0 : NEVER;
  }

  /** Sends what has been noted, as it is stored now. So a change that was rolled back is never reported. */
  step(): void {
    const { db, sockets, shares, tokens } = this.deps;
    const frames = new Map<Share, string[]>();
    const sends = sockets.watchers().map((watcher) => {
      const share = shares.ofToken(tokens.get(watcher.token ?? ""));
      if (!frames.has(share)) frames.set(share, this.framesFor(share));
      return { watcher, share };
    });
    for (const noted of [this.stored, this.changed, this.removed, this.topics]) noted.clear();
    db.afterCommit(() => {
      for (const { watcher, share } of sends) for (const frame of frames.get(share) ?? []) sockets.send(watcher, frame);
    });
  }

  private framesFor(share: Share): string[] {
    const { deliveries, history, masks } = this.deps;
    const { stored, changed, removed } = this;
    const added = history
      .summaries([...stored], share)
      .map((summary) => JSON.stringify(share.isMasked ? masks.all.value(summary) : summary));
    const statuses = history
      .summaries(
        [...changed].filter((seq) => !stored.has(seq)),
        share,
      )
      .map(({ id, status, retrying, snoozed, consumers }) =>
        JSON.stringify({ id, status, retrying, snoozed, consumers }),
      );
    const stillThere = new Set(seqsOf(deliveries.summaries(seqsOf([...removed]))));
    const ids = share
      .visible([...removed].filter(({ seq }) => !stillThere.has(seq)))
      .map(({ id }) => JSON.stringify(id));
    const topics = new Set([...this.topics].filter((topic) => share.isWhole || topic === "consumers"));
    // A removed delivery no longer says whom it went to, so a bound watcher is told to read its list again.
    if (share.isBound && removed.size > 0) topics.add("consumers");
    return [
      ...framesOf({ type: "deliveries" }, "deliveries", added),
      ...framesOf({ type: "statuses" }, "statuses", statuses),
      ...framesOf({ type: "removed" }, "ids", ids),
      ...[...topics].map((topic) => JSON.stringify({ type: "changed", topic })),
    ];
  }
}
