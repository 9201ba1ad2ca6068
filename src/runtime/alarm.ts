const UNSET = Number.MAX_SAFE_INTEGER;
/** An alarm this late has been lost, or is about to run. Setting it again is right either way. */
const LOST_MS = 120_000;

interface AlarmStorage {
  getAlarm(): Promise<number | null>;
  setAlarm(time: number): Promise<void>;
}

/** An object's one alarm. Setting it writes a row, so it is only ever moved earlier. An early alarm finds nothing to do. */
export class Alarm {
  private at = UNSET;
  private rangAt = UNSET;

  constructor(
    private readonly storage: AlarmStorage,
    private readonly onFault: (fault: unknown) => void,
  ) {}

  /** Learns of the alarm that an earlier instance of the object set. */
  async load(): Promise<void> {
    this.at = (await this.storage.getAlarm()) ?? UNSET;
  }

  /** The alarm has rung, or the storage has been deleted with it. */
  forget(): void {
    this.rangAt = this.at;
    this.at = UNSET;
  }

  /** Whether `ringBy` would have to set the alarm. */
  isLaterThan(time: number): boolean {
    return this.timeFor(time) < (this.at < Date.now() - LOST_MS ? UNSET : this.at);
  }

  ringBy(time: number): void {
    if (!this.isLaterThan(time)) return;
    this.at = this.timeFor(time);
    this.storage.setAlarm(this.at).catch((fault: unknown) => {
      this.at = UNSET;
      this.onFault(fault);
    });
  }

  // The runtime drops an alarm that is set for the time of the one that is ringing, and on Cloudflare that time is "now".
  private timeFor(time: number): number {
    const next = Math.max(time, Date.now() + 1);
    return next === this.rangAt && next !== UNSET ? next + 1 : next;
  }
}
