// The times in which none of an agent's webhooks could take events: `serve` was down, or the storage failed.
import { downtimesOf } from "../../contract/downtimes";
import type { Env } from "../../contract/env";
import type { Downtime, Gap } from "../../protocol/schemas/catch-up";
import { BoundedMap } from "../../runtime/bounded-map";
import type { Counter, Counters } from "../storage/counters";

const KEPT = 5;
/** Faults that are closer than this count as one outage. */
const JOINED_MS = 10 * 60_000;

/** By mailbox. The storage may be the cause, so these wait in memory for the next write that works. */
const unstored: Map<string, Downtime> = new BoundedMap(1000);

export function rememberUnanswered(id: DurableObjectId): void {
  const now = Date.now();
  unstored.set(id.toString(), { from: unstored.get(id.toString())?.from ?? now, to: now });
}

interface Dependencies {
  id: DurableObjectId;
  env: Pick<Env, "DOWNTIMES">;
  counters: Counters;
}

export class Outages {
  private readonly faults: Counter<Downtime[]>;
  private readonly mailbox: string;

  constructor(private readonly deps: Dependencies) {
    this.faults = deps.counters.claim<Downtime[]>("unanswered", []);
    this.mailbox = deps.id.toString();
  }

  /** When the latest ended, or 0. */
  get latestAt(): number {
    const ends = [downtimesOf(this.deps.env).at(-1), this.faults.get().at(-1), unstored.get(this.mailbox)];
    return Math.max(...ends.map((one) => one?.to ?? 0));
  }

  endingAfter(time: number): Gap[] {
    return [
      ...downtimesOf(this.deps.env).map((one): Gap => ({ ...one, cause: "down" })),
      ...this.allFaults().map((one): Gap => ({ ...one, cause: "fault" })),
    ].filter(({ to }) => to > time);
  }

  /** Whether `store` has something to add to a write that is made anyway. */
  get canStore(): boolean {
    return this.isUnstored && this.deps.counters.hasChanges;
  }

  store(): void {
    this.faults.set(this.allFaults().slice(-KEPT));
  }

  /** The write that took the latest along may still fail, so it leaves memory only when it is found stored later. */
  private get isUnstored(): boolean {
    const latest = unstored.get(this.mailbox);
    if (latest && latest.to === this.faults.get().at(-1)?.to && Date.now() - latest.to > 1000)
      unstored.delete(this.mailbox);
    return latest !== undefined && latest.to !== this.faults.get().at(-1)?.to;
  }

  private allFaults(): readonly Downtime[] {
    const stored = this.faults.get();
    if (!this.isUnstored) return stored;
    const [last, latest] = [stored.at(-1), unstored.get(this.mailbox) as Downtime];
    const isJoined = last && latest.from - last.to < JOINED_MS;
    return isJoined ? [...stored.slice(0, -1), { from: last.from, to: latest.to }] : [...stored, latest];
  }
}
