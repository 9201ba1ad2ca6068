// What this mailbox has used today of the things that Cloudflare bills for. A day runs from 00:00 UTC.
import { BoundedMap } from "../../runtime/bounded-map";
import type { Clock } from "./clock";
import type { Counter, Counters } from "./counters";
import type { Database, RowCounts } from "./database";

const DAY_MS = 86_400_000;
/** Reads and requests are stored along with the next write, unless this many have piled up. */
const UNSAVED_READS = 2000;
const UNSAVED_REQUESTS = 500;
/** The number of the mailbox itself, among its egress objects. */
const MAILBOX = 0;

export interface DayUsage extends RowCounts {
  /** Counted from 1970. */
  day: number;
  /** Requests to the mailbox and its egress objects, alarms included. */
  requests: number;
  /** The time that those objects could not hibernate because they waited for an answer, added together. */
  awakeSeconds: number;
}

type Unsaved = Omit<DayUsage, "rowsWritten">;

/** By mailbox. It is kept outside the object, which hibernates between the requests of a client that polls. */
const unsavedUse: Map<string, Unsaved> = new BoundedMap(10_000);

export class Usage {
  private readonly stored: Counter<Partial<DayUsage>>;
  private readonly mailbox: string;
  /** How many waits keep each object awake. */
  private readonly waits = new Map<number, number>();
  private countedTo = 0;

  constructor(
    id: DurableObjectId,
    private readonly db: Database,
    private readonly counters: Counters,
    private readonly clock: Clock,
  ) {
    this.mailbox = id.toString();
    this.stored = counters.claim("usage", {});
  }

  today(): DayUsage {
    const saved = this.saved();
    const { rowsRead, requests, awakeSeconds } = this.unsaved();
    return {
      ...saved,
      rowsRead: saved.rowsRead + rowsRead,
      requests: Math.round(saved.requests + requests),
      awakeSeconds: Math.round(saved.awakeSeconds + awakeSeconds),
    };
  }

  countRequests(count: number): void {
    this.unsaved().requests += count;
  }

  /** Counts the mailbox, and the egress object with this number, as awake until the returned function is called. */
  keepAwake(object: number = MAILBOX): () => void {
    const change = (by: number): void => {
      this.countAwakeTime();
      for (const one of [MAILBOX, object]) {
        const waits = (this.waits.get(one) ?? 0) + by;
        if (waits > 0) this.waits.set(one, waits);
        else this.waits.delete(one);
      }
    };
    change(1);
    return () => change(-1);
  }

  /** Adds the rows since the last call, and those that this commit is about to write: the counters, and perhaps the alarm. */
  record(setsAlarm: boolean): void {
    const { rowsRead, rowsWritten } = this.db.takeRowCounts();
    this.countAwakeTime();
    const unsaved = this.unsaved();
    unsaved.rowsRead += rowsRead;
    const saves = this.counters.hasChanges || unsaved.rowsRead > UNSAVED_READS || unsaved.requests > UNSAVED_REQUESTS;
    const saved = this.saved();
    const written = saved.rowsWritten + rowsWritten + Number(saves) + Number(setsAlarm);
    if (!saves) {
      this.stored.setLazily({ ...saved, rowsWritten: written });
      return;
    }
    this.stored.set({
      day: saved.day,
      rowsWritten: written,
      rowsRead: saved.rowsRead + unsaved.rowsRead,
      requests: saved.requests + unsaved.requests,
      awakeSeconds: saved.awakeSeconds + unsaved.awakeSeconds,
    });
    Object.assign(unsaved, { rowsRead: 0, requests: 0, awakeSeconds: 0 });
  }

  private countAwakeTime(): void {
    const now = Date.now();
    if (this.waits.size > 0)
      this.unsaved().awakeSeconds += (this.waits.size * Math.max(0, now - this.countedTo)) / 1000;
    this.countedTo = now;
  }

  private saved(): DayUsage {
    const none = {
      day: Math.floor(this.clock.now / DAY_MS),
      rowsRead: 0,
      rowsWritten: 0,
      requests: 0,
      awakeSeconds: 0,
    };
    const stored = this.stored.get();
    return stored.day === none.day ? { ...none, ...stored } : none;
  }

  private unsaved(): Unsaved {
    const day = Math.floor(Date.now() / DAY_MS);
    const known = unsavedUse.get(this.mailbox);
    if (known?.day === day) return known;
    const none = { day, rowsRead: 0, requests: 0, awakeSeconds: 0 };
    unsavedUse.set(this.mailbox, none);
    return none;
  }
}
