// The life of a wait. It ends exactly once, in one transaction with its event and with the notice of its end.
//
//   waiting ──▶ matched or timed_out ──▶ forgotten, after 7 days        cancelling forgets it from any state

import type { StoredWait } from "../../protocol/schemas/waits";
import { CLOSE } from "../../protocol/socket";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Quota } from "../intake/quota";
import { type Clock, NEVER } from "../storage/clock";
import type { Transactions } from "../storage/database";
import type { SummaryRow } from "../storage/deliveries";
import { seqsOf } from "../storage/job";
import type { Schedule } from "../storage/schedule";
import type { Signals } from "../storage/signals";
import { type WaitRow, type WaitTable, waitBytesOf } from "../storage/waits";
import { checkWaitLimit } from "./limits";
import type { WaitLookup } from "./lookup";
import type { WaitNotifier } from "./notifier";

const KEPT_MS = 7 * 86_400_000;
const STEP = 100;

export type WaitedFor = Pick<SummaryRow, "seq" | "id" | "storedBytes">;

interface Dependencies {
  db: Transactions;
  clock: Clock;
  signals: Signals;
  sockets: Sockets;
  quota: Quota;
  schedule: Schedule;
  waitTable: WaitTable;
  lookup: WaitLookup;
  notifier: WaitNotifier;
}

export function expiryOf({ createdAt, settings }: StoredWait): number {
  return createdAt + settings.timeoutSeconds * 1000;
}

export class Waits {
  readonly name = "ending the waits whose time is up";

  constructor(private readonly deps: Dependencies) {
    // Only an erasure removes an event that is unread. It then takes no room any more.
    deps.signals.removed.listen((rows) => {
      for (const wait of deps.waitTable.unreadOf(seqsOf(rows))) deps.waitTable.replace(wait, { isUnread: undefined });
    });
  }

  /** The wait as it is now, also if the alarm is late. */
  get(id: string): WaitRow | undefined {
    const wait = this.deps.waitTable.get(id);
    return wait && this.isDue(wait) ? this.expire(wait) : wait;
  }

  /** Stores a live wait, or throws a 409 that names the limit. An imported one had its place when it was made. */
  start(wait: StoredWait, isImported: boolean = false): WaitRow {
    const { waitTable, lookup } = this.deps;
    const { party, settings } = wait;
    const place = wait.callback ? undefined : lookup.placeOf(party, settings.filter, isImported);
    const more = { live: 1, tried: Number(place?.isTried ?? false), bytes: waitBytesOf(wait, place?.keys.length) };
    for (const kind of ["live", "tried", "bytes"] as const)
      if (!isImported && more[kind])
        checkWaitLimit(kind, party, (isMeant) => waitTable.useOf(isMeant)[kind] + more[kind]);
    const indexed = place && lookup.shapeFor(party, place, settings.filter);
    const isTried = place?.isTried || undefined;
    const row = waitTable.add({ ...wait, indexed, isTried, bytes: more.bytes, dueAt: expiryOf(wait) });
    lookup.add(row);
    this.noteChanged(row);
    return row;
  }

  /** Stores a wait that had finished when it was exported. */
  restore(wait: StoredWait, event: WaitedFor | undefined): void {
    const dueAt = (wait.endedAt ?? 0) + KEPT_MS;
    const held = { seq: event?.seq, eventBytes: event?.storedBytes, isUnread: event && wait.isUnread };
    this.noteChanged(this.deps.waitTable.add({ ...wait, ...held, dueAt, bytes: waitBytesOf(wait) }));
  }

  /** waiting → matched, or with no event → timed_out. */
  end(wait: WaitRow, event?: WaitedFor): WaitRow {
    const { clock, quota, waitTable, lookup, notifier } = this.deps;
    const isUnread = (event && quota.canKeepUnread(wait.party, event.storedBytes)) || undefined;
    const outcome: Partial<WaitRow> = event
      ? { status: "matched", deliveryId: event.id, seq: event.seq, eventBytes: event.storedBytes, isUnread }
      : { status: "timed_out" };
    lookup.delete(wait);
    const ended = { ...wait, ...outcome, indexed: undefined, endedAt: clock.now, dueAt: clock.now + KEPT_MS };
    const row = waitTable.replace(wait, { ...ended, problem: notifier.tell(ended, expiryOf(wait)) ?? wait.problem });
    this.noteChanged(row);
    return row;
  }

  /** From now on the wait's event may go when the mailbox is short of room, but only after all delivered history. */
  noteRead(wait: WaitRow): void {
    if (!wait.isUnread) return;
    this.deps.waitTable.replace(wait, { isUnread: undefined });
    this.deps.signals.released.emit(wait.seq as number);
  }

  /** The first problem is kept, so that a filter which errs on every event writes once. */
  noteProblem(wait: WaitRow, problem: string): void {
    if (wait.problem) return;
    this.deps.lookup.forget();
    this.noteChanged(this.deps.waitTable.replace(wait, { problem }), false);
  }

  /** Cancels a live wait, or forgets a finished one. */
  delete(wait: WaitRow): void {
    const { waitTable, lookup, signals } = this.deps;
    lookup.delete(wait);
    waitTable.delete(wait);
    if (wait.seq !== undefined) signals.released.emit(wait.seq);
    this.noteChanged(wait);
  }

  /** Closes the sockets on which the Worker waits for this wait to change. */
  private wakePollers(id: string): void {
    const { sockets } = this.deps;
    for (const peer of sockets.ofWait(id)) sockets.close(peer, CLOSE.gone, "The wait has ended");
  }

  dueAt(): number {
    const { schedule, waitTable } = this.deps;
    return schedule.nextAt < waitTable.nextDueAt ? NEVER : waitTable.nextDueAt;
  }

  step(): void {
    for (const wait of this.deps.waitTable.due(STEP)) if (this.isDue(wait)) this.expire(wait);
  }

  /** After an outage, the scheduled events that were due before the wait's timeout come first. */
  private isDue({ dueAt }: WaitRow): boolean {
    return dueAt <= Math.min(this.deps.clock.now, this.deps.schedule.nextAt);
  }

  private expire(wait: WaitRow): WaitRow | undefined {
    if (wait.status === "waiting") return this.end(wait);
    this.delete(wait);
    return undefined;
  }

  private noteChanged({ id }: WaitRow, wakesPollers: boolean = true): void {
    const { db, lookup } = this.deps;
    db.onRollback(() => lookup.forget());
    if (wakesPollers) db.afterCommit(() => this.wakePollers(id));
  }
}
