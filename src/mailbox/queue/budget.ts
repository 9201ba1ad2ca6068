/** A step that has read or changed this many rows, or looked through this many bytes, lets senders in before it goes on. */
const STEP_ROWS = 500;
const STEP_BYTES = 8 * 1024 * 1024;

/** Bounds one step by the work that it really does. Cloudflare's clock stands still while code runs, so time cannot. */
export class Budget {
  constructor(
    private rows = STEP_ROWS,
    private bytes = STEP_BYTES,
  ) {}

  get isSpent(): boolean {
    return this.rows <= 0 || this.bytes <= 0;
  }

  /** At least one, so that a step always makes progress. */
  get rowsLeft(): number {
    return Math.max(1, Math.ceil(this.rows));
  }

  spendRows(rows: number): void {
    this.rows -= rows;
  }

  /** Looking a row up costs about a tenth of changing one. */
  spendLookups(lookups: number): void {
    this.rows -= lookups / 10;
  }

  /** Count a compressed body by its inflated size. */
  spendBytes(bytes: number): void {
    this.bytes -= bytes;
  }
}
