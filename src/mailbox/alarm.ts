import { NEVER } from "./storage/clock";

/** An alarm this late has been lost, or is about to run. Setting it again is right either way. */
const LOST_MS: number = 120_000;

/** The object's one alarm. Setting it writes a row, so it is only ever moved earlier. An early alarm finds nothing to do. */
export class Alarm {
  private at: number = NEVER;

  constructor(
    private readonly storage: DurableObjectStorage,
    private readonly onFault: (fault: unknown) => void,
  ) {}

  /** Learns of the alarm that an earlier instance of the object set. */
  async load(): Promise<void> {
    this.at = (await this.storage.getAlarm()) ?? NEVER;
  }

  /** The alarm has rung, or the storage has been deleted with it. */
  forget(): void {
    this.at = NEVER;
  }

  /** Whether `ringBy` would have to set the alarm. */
  isLaterThan(time: number): boolean {
    const now = Date.now();
    return Math.max(time, now) < (this.at < now - LOST_MS ? NEVER : this.at);
  }

  ringBy(time: number): void {
    if (!this.isLaterThan(time)) return;
    this.at = Math.max(time, Date.now());
    this.storage.setAlarm(this.at).catch((fault: unknown) => {
      this.forget();
      this.onFault(fault);
    });
  }
}
