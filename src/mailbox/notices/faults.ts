// Unexpected errors in a mailbox: each is contained, logged, and shown to the owner.
import { outageOf } from "../../contract/outage";
import { BoundedMap } from "../../runtime/bounded-map";
import { logFault, messageOf } from "../../runtime/log";
import { type Clock, NEVER } from "../storage/clock";
import type { Counter, Counters } from "../storage/counters";
import type { Transactions } from "../storage/database";
import type { Notices } from "./notices";

export const FIRST_PAUSE_MS = 5000;
const MAX_PAUSE_MS = 60_000;
/** A fault is shown for this long after it last happened. */
export const FAULT_SHOWN_MS = 15 * 60_000;
/** A lasting fault is stored this often, since storing it writes a row. */
const STORE_EVERY_MS = 5 * 60_000;

export interface Fault {
  at: number;
  /** What the mailbox was doing, in the relay's own words. */
  during: string;
  message: string;
}

/** Each mailbox's latest fault. This outlives the object, which is reset when a write fails at the disk. */
const unstored: Map<string, Fault & { canStore: boolean }> = new BoundedMap(1000);

/** Remembers a fault that the Worker saw. It writes nothing, because the disk may be the cause. */
export function rememberFault(id: DurableObjectId, during: string, message: string): void {
  unstored.set(id.toString(), { at: Date.now(), during, message, canStore: false });
}

export function forgetFaults(id: DurableObjectId): void {
  unstored.delete(id.toString());
}

interface Dependencies {
  /** Its name is the agent's id, where the runtime passes that on. */
  id: DurableObjectId;
  db: Transactions;
  clock: Clock;
  counters: Counters;
  notices: Notices;
}

export class Faults {
  readonly name = "reporting a fault";
  private readonly stored: Counter<Fault | undefined>;
  private readonly mailbox: string;
  /** By what was being done. */
  private readonly pauses = new Map<string, Fault & { forMs: number }>();

  constructor(private readonly deps: Dependencies) {
    this.mailbox = deps.id.toString();
    this.stored = deps.counters.claim<Fault | undefined>("fault", undefined);
  }

  report(during: string, fault: unknown): void {
    logFault(during, fault, this.deps.id.name);
    unstored.set(this.mailbox, { at: Date.now(), during, message: messageOf(fault), canStore: !outageOf(fault) });
  }

  /** Runs `work` in a savepoint. If it throws, only that work is undone, and it is paused for a while. */
  contain(during: string, work: () => void): void {
    try {
      this.deps.db.transaction(work);
      this.pauses.delete(during);
    } catch (fault) {
      this.report(during, fault);
      const forMs = Math.min(MAX_PAUSE_MS, 2 * (this.pauses.get(during)?.forMs ?? 0) || FIRST_PAUSE_MS);
      this.pauses.set(during, { at: this.deps.clock.now, during, message: messageOf(fault), forMs });
    }
  }

  /** The fault that the last try at this work ended in, if it did. */
  of(during: string): Fault | undefined {
    return this.pauses.get(during);
  }

  /** When work that is due at `time` may run, given its pause. */
  afterPause(during: string, time: number): number {
    const pause = this.pauses.get(during);
    return pause && pause.at <= this.deps.clock.now ? Math.max(time, pause.at + pause.forMs) : time;
  }

  latest(): Fault | undefined {
    const fault = unstored.get(this.mailbox) ?? this.stored.get();
    return fault && Math.abs(this.deps.clock.now - fault.at) < FAULT_SHOWN_MS ? fault : undefined;
  }

  /** Whether storage has failed lately, and that fault has yet to be stored. */
  get inOutage(): boolean {
    const fault = unstored.get(this.mailbox);
    return fault?.canStore === false && fault.at > (this.stored.get()?.at ?? 0) && this.latest() !== undefined;
  }

  /** While storage is failing, a fault is stored only along with another write, so that reading still works. */
  dueAt(): number {
    const fault = unstored.get(this.mailbox);
    if (!fault || Math.abs(fault.at - (this.stored.get()?.at ?? 0)) < STORE_EVERY_MS) return NEVER;
    return fault.canStore || this.deps.counters.hasChanges ? 0 : NEVER;
  }

  /** Stores the latest fault, and queues its notice. */
  step(): void {
    const { at, during, message } = unstored.get(this.mailbox) as Fault;
    this.stored.set({ at, during, message });
    this.deps.notices.relayFault(during);
  }
}
