// The rows that this mailbox has read and written today, which is what Cloudflare bills for. A day runs from 00:00 UTC.
import type { Clock } from "./clock";
import type { Counter, Counters } from "./counters";
import type { Database, RowCounts } from "./database";

const DAY_MS: number = 86_400_000;
/** Reads are stored along with the next write, unless this many have piled up. Fewer can be lost to hibernation. */
const UNSAVED_READS: number = 2000;

export interface DayUsage extends RowCounts {
  /** Counted from 1970. */
  day: number;
}

export class Usage {
  private readonly stored: Counter<DayUsage>;
  private unsavedReads: number = 0;

  constructor(
    private readonly db: Database,
    private readonly counters: Counters,
    private readonly clock: Clock,
  ) {
    this.stored = counters.claim("usage", { day: 0, rowsRead: 0, rowsWritten: 0 });
  }

  today(): DayUsage {
    const day = Math.floor(this.clock.now / DAY_MS);
    const stored = this.stored.get();
    return stored.day === day ? stored : { day, rowsRead: 0, rowsWritten: 0 };
  }

  /** Adds the rows since the last call, and those that this commit is about to write: the counters, and perhaps the alarm. */
  record(setsAlarm: boolean): void {
    const { rowsRead, rowsWritten } = this.db.takeRowCounts();
    this.unsavedReads += rowsRead;
    const saves = this.counters.hasChanges || this.unsavedReads > UNSAVED_READS;
    const today = this.today();
    const written = today.rowsWritten + rowsWritten + Number(saves) + Number(setsAlarm);
    const next = { day: today.day, rowsRead: today.rowsRead + rowsRead, rowsWritten: written };
    if (saves) this.unsavedReads = 0;
    if (saves) this.stored.set(next);
    else this.stored.setLazily(next);
  }
}
