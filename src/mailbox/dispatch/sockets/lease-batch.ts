import { frameBytes, type Holding } from "../../queue/holders";
import { isPoisonCandidate } from "../../queue/retry";
import type { Job } from "../../storage/job";

/** The jobs picked for one holder, within its window and its limit of bytes. A poison candidate travels alone. */
export class LeaseBatch {
  readonly jobs: Job[] = [];
  private readonly held: Holding;

  /** `held` is what the holder has unacked already. */
  constructor(
    held: Readonly<Holding>,
    private readonly window: number,
    private readonly maxBytes: number,
  ) {
    this.held = { ...held };
  }

  /** How many more jobs the window allows. */
  get capacity(): number {
    return this.held.alone ? 0 : Math.max(0, this.window - this.held.count);
  }

  /** Returns false if the job does not fit. */
  add(job: Job): boolean {
    const { held } = this;
    const fits = held.count === 0 || (!isPoisonCandidate(job) && held.bytes + frameBytes(job) <= this.maxBytes);
    if (this.capacity === 0 || !fits) return false;
    this.jobs.push(job);
    held.count += 1;
    held.bytes += frameBytes(job);
    held.alone = isPoisonCandidate(job);
    return true;
  }
}
