// The operational events that the operations agent has yet to get. When too many wait, further ones are counted instead.
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { Records } from "./records";

const MAX_WAITING = 1000;

export interface OperationalEvent {
  id: string;
  type: string;
  createdAt: number;
  data: {
    agent: string;
    consumer: string;
    url: string | null;
    reason: string;
    deliveryId?: string;
    /** Set if this event stands for several of its type and consumer. It is the latest of them. */
    count?: number;
  };
}

type Numbered = OperationalEvent & { number: number };

export class OperationalOutbox {
  private readonly waiting: Records<Numbered>;
  /** One for each type and consumer. These still change, so they are not sent until they have joined the others. */
  private readonly folded: Records<Numbered>;
  private readonly size: Counter<number>;
  private readonly lastNumber: Counter<number>;

  constructor(db: Database, counters: Counters) {
    this.waiting = new Records(db, "operationalEvent", ({ id }) => id);
    this.folded = new Records<Numbered>(db, "foldedOperationalEvent", foldKey);
    this.size = counters.claim("operationalEvents", 0);
    this.lastNumber = counters.claim("lastOperationalEvent", 0);
  }

  /** It reads no row. */
  get isEmpty(): boolean {
    return this.size.get() === 0;
  }

  add(event: OperationalEvent): void {
    this.lastNumber.set(this.lastNumber.get() + 1);
    const numbered = { ...event, number: this.lastNumber.get() };
    if (this.size.get() < MAX_WAITING) this.enqueue(numbered);
    else {
      const earlier = this.folded.get(foldKey(event));
      this.folded.putOnce({ ...numbered, data: { ...event.data, count: earlier && (earlier.data.count ?? 1) + 1 } });
    }
  }

  oldest(limit: number): OperationalEvent[] {
    return this.waiting.all().toSorted(byNumber).slice(0, limit);
  }

  remove(events: OperationalEvent[]): void {
    for (const event of events.flatMap(({ id }) => this.waiting.get(id) ?? [])) {
      this.waiting.delete(event);
      this.size.set(this.size.get() - 1);
    }
    if (this.size.get() >= MAX_WAITING) return;
    for (const event of this.folded.all()) {
      this.folded.delete(event);
      this.enqueue(event);
    }
  }

  clear(): void {
    for (const records of [this.waiting, this.folded]) for (const event of records.all()) records.delete(event);
    this.size.set(0);
  }

  private enqueue(event: Numbered): void {
    this.waiting.put(event);
    this.size.set(this.size.get() + 1);
  }
}

function foldKey({ type, data }: OperationalEvent): string {
  return `${type} ${data.consumer}`;
}

function byNumber(one: Numbered, other: Numbered): number {
  return one.number - other.number;
}
