// A narrow token's replays and test events make events pending. Their room is lent on top of the agent's limits, so that
// senders keep all of theirs. A loan is booked to a consumer, and shrinks with that consumer's backlog.
import { RelayError } from "../../protocol/errors";
import { OWNER, type Party } from "../access/allowances";
import type { Backlog } from "../queue/backlog";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { Counter, Counters } from "../storage/counters";
import type { AgentSettings } from "../storage/settings";

/** The share of each limit that one party may borrow, and that all may together. */
export const SHARE_OF_ONE = 0.05;
export const SHARE_OF_ALL = 0.1;

interface Room {
  events: number;
  bytes: number;
}

interface Loan extends Room {
  party: Party;
  consumer: number;
  /** The bytes of its largest event. Nobody knows which events are left, so each may be that one. */
  largest: number;
}

interface Dependencies {
  counters: Counters;
  agent: AgentSettings;
  consumers: Consumers;
  backlog: Backlog;
}

export function noRoomToLend(): RelayError {
  const problem = "Too many replays and test events are waiting, or the mailbox has no room for another.";
  return new RelayError(409, "limit_reached", `${problem} Try again once some have been delivered.`);
}

export class Loans {
  readonly name = "counting the room that is lent";
  private readonly loans: Counter<Loan[]>;

  constructor(private readonly deps: Dependencies) {
    this.loans = deps.counters.claim<Loan[]>("loans", []);
  }

  get total(): Room {
    return sumOf(this.loans.get());
  }

  /** Whether the party may make one more event of this size pending. The first may be of any size. */
  canLend(party: Party, bytes: number): boolean {
    const { maxPending, maxBytes } = this.deps.agent.get().limits;
    const fits = (lent: Room, share: number): boolean =>
      lent.events === 0 || (lent.events < maxPending * share && lent.bytes + bytes <= maxBytes * share);
    const own = sumOf(this.loans.get().filter((loan) => loan.party === party));
    return fits(own, SHARE_OF_ONE) && fits(this.total, SHARE_OF_ALL);
  }

  /** Books an event that has become pending for these consumers, to the one that is likely to keep it longest. */
  lend(party: Party, bytes: number, targets: ConsumerRecord[]): void {
    const { backlog } = this.deps;
    const [slowest] = targets.filter(takesRoom).sort((a, b) => backlog.pendingOf(b) - backlog.pendingOf(a));
    if (party === OWNER || !slowest) return;
    const loans = this.loans.get();
    const before = loans.find((loan) => loan.party === party && loan.consumer === slowest.key);
    const after = {
      party,
      consumer: slowest.key,
      events: (before?.events ?? 0) + 1,
      bytes: (before?.bytes ?? 0) + bytes,
      largest: Math.max(before?.largest ?? 0, bytes),
    };
    this.loans.set([...loans.filter((loan) => loan !== before), after]);
  }

  dueAt(): number {
    return this.loans.get().some((loan) => loan.events > this.backlogOf(loan)) ? 0 : NEVER;
  }

  step(): void {
    const rest = this.loans.get().map((loan) => {
      const events = Math.min(loan.events, this.backlogOf(loan));
      return { ...loan, events, bytes: Math.min(loan.bytes, events * loan.largest) };
    });
    this.loans.set(rest.filter(({ events }) => events > 0));
  }

  private backlogOf(loan: Loan): number {
    const consumer = this.deps.consumers.liveByKey(loan.consumer);
    return consumer && takesRoom(consumer) ? this.deps.backlog.pendingOf(consumer) : 0;
  }
}

export function takesRoom({ bestEffort }: ConsumerRecord): boolean {
  return !bestEffort;
}

function sumOf(loans: readonly Room[]): Room {
  return loans.reduce((sum, { events, bytes }) => ({ events: sum.events + events, bytes: sum.bytes + bytes }), {
    events: 0,
    bytes: 0,
  });
}
