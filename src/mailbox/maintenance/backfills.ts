// Replaying every delivery that matches a filter, oldest first. Its progress is stored, so it survives a restart.
// A backfill makes old events pending again, so it pauses while room is short, and never takes the room that senders need.

import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { randomId } from "../../runtime/random";
import { type Allowances, CUSTOMER, checkPlace, OWNER, type Party } from "../access/allowances";
import type { Bounds, Shares } from "../access/share";
import type { Search } from "../history/search";
import { NEARLY_FULL, type Quota } from "../intake/quota";
import type { Notices } from "../notices/notices";
import type { Backlog } from "../queue/backlog";
import { Budget } from "../queue/budget";
import { audienceOf, type Replay, type ReplayPlan } from "../queue/replay";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { SummaryRow } from "../storage/deliveries";
import type { SeqRange } from "../storage/ids";
import { isOpen, ROW_BYTES } from "../storage/job";
import type { Records } from "../storage/records";
import type { Place, Schedule } from "../storage/schedule";
import type { AgentSettings } from "../storage/settings";
import type { Task } from "./scheduler";

/** A backfill pauses when pending events take this share of a limit, and goes on when they are down to the second. */
const PAUSE_AT = 0.5;
const RESUME_AT = 0.4;
const FINISHED_KEPT_MS = 86_400_000;
const FINISHED_KEPT = 100;

/** The next delivery of a backfill: its size with its jobs, and the keys of the consumers that it goes to. */
interface Need {
  bytes: number;
  consumers: number[];
}

/** What a backfill replays: the deliveries that pass the filter, within the share of the token that started it. */
export interface Selection {
  filter: DeliveryFilter;
  bounds?: Bounds;
  /** The id of that token, unless it is the admin's. */
  madeBy?: string;
  /** For a subscriber that polled before: what it has read is left out. */
  polledTo?: Place;
}

/** Its range is what is left to look at. */
export interface BackfillRecord extends Selection, SeqRange {
  id: string;
  matched: number;
  queued: number;
  createdAt: number;
  /** Set while it is paused. */
  waitingFor?: Need;
  finishedAt?: number;
  cancelled?: true;
}

/** The matches that were removed, or had stopped matching, before their turn. This is known at the end. */
export function missedOf({ matched, queued, finishedAt, cancelled }: BackfillRecord): number {
  return finishedAt === undefined || cancelled ? 0 : Math.max(0, matched - queued);
}

interface Dependencies {
  clock: Clock;
  running: Records<BackfillRecord>;
  finished: Records<BackfillRecord>;
  agent: AgentSettings;
  consumers: Consumers;
  shares: Shares;
  allowances: Allowances;
  backlog: Backlog;
  quota: Quota;
  search: Search;
  schedule: Schedule;
  replay: Replay;
  notices: Notices;
}

export class Backfills implements Task {
  readonly name = "running a backfill";

  constructor(private readonly deps: Dependencies) {}

  /** Newest first. */
  list(finishedToo: boolean): BackfillRecord[] {
    const { clock, running, finished } = this.deps;
    const recent = finishedToo
      ? finished.all().filter(({ finishedAt = 0 }) => finishedAt > clock.now - FINISHED_KEPT_MS)
      : [];
    return [...running.all(), ...recent].sort((a, b) => b.createdAt - a.createdAt);
  }

  /** Counts the matches at the start of a range, and returns what is left of it. Adds whom they go to, to `targets`. */
  count(selection: Selection, range: SeqRange, targets: Set<string>): { matched: number; rest: SeqRange | null } {
    const budget = new Budget(1000);
    let matched = 0;
    const rest = this.forEachMatch(selection, range, budget, (_, plan) => {
      for (const { consumer } of plan.targets) targets.add(consumer.id);
      budget.spendLookups(2);
      matched += 1;
      return true;
    });
    return { matched, rest };
  }

  /** Takes the first step at once. Returns the backfill's id if it has more to do. */
  start(selection: Selection, range: SeqRange, matched: number): string | null {
    const { clock, running } = this.deps;
    const id = `bf_${randomId(12)}`;
    this.advance({ id, ...selection, ...range, matched, queued: 0, createdAt: clock.now });
    return running.get(id)?.id ?? null;
  }

  /** Throws a 409 if the party may start no further backfill. */
  checkPlaceFor(party: Party): void {
    checkPlace("running backfill", party, this.list(false).filter((one) => this.partyOf(one) === party).length);
  }

  /** What it has queued stays queued. */
  cancel(backfill: BackfillRecord): BackfillRecord {
    return this.finish({ ...backfill, cancelled: true });
  }

  handOver(backfill: BackfillRecord, madeBy: string | undefined): void {
    this.deps.running.put({ ...backfill, madeBy });
  }

  unbind(consumer: string): void {
    for (const backfill of this.list(false)) {
      const { bounds } = backfill;
      if (typeof bounds === "object" && bounds.includes(consumer))
        this.deps.running.put({ ...backfill, bounds: bounds.filter((id) => id !== consumer) });
    }
  }

  /** A customer's recovery is still the customer's once its link has gone. */
  partyOf({ bounds, madeBy }: Selection): Party {
    return bounds === "portal" ? CUSTOMER : this.deps.allowances.partyOf(madeBy);
  }

  dueAt(): number {
    return this.next() ? 0 : NEVER;
  }

  step(): void {
    this.advance(this.next() as BackfillRecord);
  }

  private next(): BackfillRecord | undefined {
    const { running, quota } = this.deps;
    return running.all().find((backfill) => {
      const need = backfill.waitingFor;
      return !need || this.hasRoom(backfill, need, this.ceiling(need, quota.fullness(), RESUME_AT));
    });
  }

  private advance(backfill: BackfillRecord): void {
    const { running, shares, quota } = this.deps;
    const { filter, bounds } = backfill;
    let { queued } = backfill;
    let waitingFor: Need | undefined;
    let ceiling: number | undefined;
    const queueIfRoom = (row: SummaryRow, plan: ReplayPlan): boolean => {
      const joining = plan.targets.filter(({ state }) => !isOpen(state)).map(({ consumer }) => consumer.key);
      const need = { bytes: row.storedBytes + joining.length * ROW_BYTES, consumers: joining };
      if (joining.length > 0) {
        ceiling ??= this.ceiling(need, quota.fullness(), PAUSE_AT);
        if (!this.hasRoom(backfill, need, ceiling)) {
          waitingFor = need;
          return false;
        }
        quota.borrow(this.partyOf(backfill), need.bytes, this.targetsOf(need));
      }
      plan.run();
      queued += 1;
      return true;
    };
    const consumerGone =
      filter.consumer &&
      !shares
        .within(bounds)
        .consumers()
        .some(({ id }) => id === filter.consumer);
    const rest = consumerGone ? null : this.forEachMatch(backfill, backfill, new Budget(), queueIfRoom);
    if (rest) running.put({ ...backfill, from: rest.from, queued, waitingFor });
    else this.finish({ ...backfill, queued });
  }

  /**
   * The share of the limits that the backfill may fill the mailbox to. When other consumers hold much of it, a consumer
   * that has nothing to do still gets half of the room that is left, so that its backfill does not wait for theirs.
   */
  private ceiling(need: Need, fullness: number, usual: number): number {
    const isIdle = this.targetsOf(need).some((consumer) => this.deps.backlog.pendingOf(consumer) === 0);
    return isIdle ? Math.min(NEARLY_FULL - 0.01, (1 + fullness) / 2) : usual;
  }

  private hasRoom(backfill: BackfillRecord, need: Need, ceiling: number): boolean {
    const { agent, backlog, quota } = this.deps;
    const targets = this.targetsOf(need);
    const { maxPending, maxBytes } = agent.get().limits;
    // A best-effort consumer's events are in no share of the limits, but too many at once would be dropped again.
    const mostAtOnce = Math.min(maxPending, maxBytes / need.bytes) * PAUSE_AT;
    if (targets.every(({ bestEffort }) => bestEffort))
      return targets.every((one) => backlog.pendingOf(one) < Math.max(1, mostAtOnce));
    const fits = backlog.pending === 0 || quota.shareWith(need.bytes) <= ceiling;
    return fits && quota.canLend(this.partyOf(backfill), need.bytes);
  }

  private targetsOf(need: Need): ConsumerRecord[] {
    return need.consumers.flatMap((key) => this.deps.consumers.liveByKey(key) ?? []);
  }

  private forEachMatch(
    { filter, bounds, polledTo }: Selection,
    range: SeqRange,
    budget: Budget,
    take: (row: SummaryRow, plan: ReplayPlan) => boolean,
  ): SeqRange | null {
    const { shares, search, schedule, replay } = this.deps;
    const share = shares.within(bounds);
    const audience = audienceOf(filter, share);
    const expected = Math.ceil(budget.rowsLeft / Math.max(1, audience.candidates.length));
    return search.run({ filter, share, range, newestFirst: false, expected, onlyWithJob: false }, budget, (row) => {
      const isRead = polledTo && row.seq < polledTo.from && !schedule.comesAfter(row.seq, polledTo.released);
      const plan = isRead ? undefined : replay.plan(row, audience, budget);
      if (plan && plan.targets.length + plan.unmatched.length > 0) return take(row, plan);
      budget.spendLookups(2);
      return true;
    });
  }

  private finish(ended: BackfillRecord): BackfillRecord {
    const { clock, running, finished, notices, consumers, backlog } = this.deps;
    const backfill = { ...ended, waitingFor: undefined, finishedAt: clock.now };
    if (running.get(backfill.id)) running.delete(backfill);
    finished.put(backfill);
    // The owner's are kept apart, so that no loop of a narrow token pushes out one that its owner is watching.
    const recent = this.list(true).filter(({ finishedAt }) => finishedAt);
    const groups = Map.groupBy(recent, (one) => this.partyOf(one) === OWNER);
    const kept = new Set([...groups.values()].flatMap((group) => group.slice(0, FINISHED_KEPT)));
    for (const old of finished.all()) if (!kept.has(old)) finished.delete(old);
    if (missedOf(backfill) > 0) notices.backfillMissed(backfill.id, missedOf(backfill), backfill.matched);
    const target = consumers.find(backfill.filter.consumer ?? "");
    // A subscriber that was catching up is told of these, as a gap.
    if (target?.endpoint?.subscription) backlog.addMissed(target, missedOf(backfill));
    return backfill;
  }
}
