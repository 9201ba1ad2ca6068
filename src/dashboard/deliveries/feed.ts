// The deliveries that match a filter, newest first: older ones come by paging, and newer ones by watching.
import type { CallInput } from "../../client/client";
import type { Output } from "../../protocol/operations";
import type { DeliveryFilter, DeliveryStatus, DeliverySummary } from "../../protocol/schemas/deliveries";
import type { WatchFrame } from "../../protocol/schemas/events";
import type { Session } from "../state/session";
import { Store } from "../state/store";
import { merged } from "./rows";
import { clipped, type TimeRange, widened } from "./time-range";

export interface FeedState {
  rows: DeliverySummary[];
  /**
   * Whether older rows exist.
   * `searching` means that several pages in a row had no match, and the user decides whether to go on.
   */
  older: "more" | "searching" | "none";
  loading: boolean;
  error?: Error;
}

const FIRST_PAGE: number = 100;
const LARGEST_PAGE: number = 1000;
const PAGES_AT_A_TIME: number = 5;
const CATCH_UP_GAP_MS: number = 500;
/** Past this many rows the feed reloads from the newest, so that a tab left open does not grow for ever. */
const MAX_ROWS: number = 300_000;

export class Feed extends Store<FeedState> {
  private byId: Map<string, DeliverySummary> = new Map();
  /** Statuses that arrived while a page was being fetched. They may be newer than that page. */
  private statusUpdates: Map<string, DeliveryStatus> = new Map();
  private cursor: string | undefined;
  private queue: Promise<void> = Promise.resolve();
  /** The range of time in which deliveries may newly match the filter, until the relay has been asked about it. */
  private unchecked: TimeRange | null = null;
  private willReload: boolean = false;
  private hasMissedFrames: boolean = false;
  private readonly stopped: AbortController = new AbortController();

  constructor(
    private readonly session: Session,
    private readonly filter: DeliveryFilter,
  ) {
    super({ rows: [], older: "more", loading: false });
  }

  /** Applies the watching socket's frames to the feed. Returns the function that stops this. */
  follow(): () => void {
    if (this.hasMissedFrames) this.reload();
    const unsubscribe = this.session.frames.subscribe((frame) => frame && this.applyFrame(frame));
    return () => {
      this.hasMissedFrames = true;
      unsubscribe();
    };
  }

  stop(): void {
    this.stopped.abort();
  }

  loadOlder(): void {
    if (this.value.loading || this.value.older === "none") return;
    this.set({ ...this.value, loading: true, error: undefined });
    this.enqueue(() => this.readOlder());
  }

  private applyFrame(frame: WatchFrame): void {
    if (frame.type === "ready" || this.value.rows.length > MAX_ROWS) this.reload();
    // A frame has a delivery's overall status, which does not apply to a list filtered by consumer.
    if (frame.type === "statuses" && !this.filter.consumer) this.setStatuses(frame.statuses);
    if (frame.type === "deliveries" && Object.keys(this.filter).length === 0) this.add(frame.deliveries);
    else {
      // Only the relay can apply the filter, since it has the bodies and each provider's names for a type.
      const isScheduled = this.unchecked !== null;
      this.unchecked = widened(this.unchecked, frame, this.filter);
      if (this.unchecked && !isScheduled) this.enqueue(() => this.catchUp());
    }
  }

  /** Reloads the list from the newest row. Any row may have changed while the feed was not watching. */
  private reload(): void {
    if (this.willReload) return;
    this.willReload = true;
    this.enqueue(async () => {
      this.willReload = false;
      const before = new Set(this.byId.keys());
      const page = await this.read({ limit: Math.min(LARGEST_PAGE, Math.max(FIRST_PAGE, before.size)) });
      const arrivedMeanwhile = this.value.rows.filter(({ id }) => !before.has(id));
      this.byId = new Map();
      this.value = { rows: [], older: page.next ? "more" : "none", loading: this.value.loading };
      this.cursor = page.next ?? undefined;
      this.add([...page.data, ...arrivedMeanwhile]);
    });
  }

  private async readOlder(): Promise<void> {
    const before = this.byId.size;
    for (let pages = 0; pages < PAGES_AT_A_TIME && this.value.older !== "none"; pages++) {
      const limit = Math.min(LARGEST_PAGE, Math.max(FIRST_PAGE, before));
      const page = await this.read({ limit, cursor: this.cursor });
      this.cursor = page.next ?? undefined;
      this.value = { ...this.value, older: !page.next ? "none" : page.data.length > 0 ? "more" : "searching" };
      this.add(page.data);
      if (page.data.length > 0) break;
    }
    this.set({ ...this.value, loading: false });
  }

  private async catchUp(): Promise<void> {
    const { rows, older } = this.value;
    const times = clipped(this.unchecked as TimeRange, this.filter, older === "none" ? undefined : rows.at(-1)?.id);
    this.unchecked = null;
    if (!times) return;
    const page = await this.read({ ...times, limit: LARGEST_PAGE });
    if (page.next) this.reload();
    else this.add(page.data);
    await new Promise((resolve) => setTimeout(resolve, CATCH_UP_GAP_MS));
  }

  private async read(paging: CallInput<"listDeliveries">): Promise<Output<"listDeliveries">> {
    this.statusUpdates = new Map();
    const page = await this.session.client.listDeliveries({ ...this.filter, ...paging }, this.stopped);
    for (const row of page.data) row.status = this.statusUpdates.get(row.id) ?? row.status;
    return page;
  }

  private enqueue(step: () => Promise<void>): void {
    this.queue = this.queue.then(step).catch((error: Error) => this.set({ ...this.value, loading: false, error }));
  }

  private setStatuses(statuses: { id: string; status: DeliveryStatus }[]): void {
    if (this.statusUpdates.size > MAX_ROWS) this.statusUpdates = new Map();
    for (const { id, status } of statuses) {
      this.statusUpdates.set(id, status);
      const row = this.byId.get(id);
      if (row) row.status = status;
    }
    this.set({ ...this.value });
  }

  private add(found: DeliverySummary[]): void {
    const fresh = found.filter((row) => {
      const known = this.byId.get(row.id);
      if (known) known.status = row.status;
      else this.byId.set(row.id, row);
      return !known;
    });
    this.set({ ...this.value, rows: merged(this.value.rows, fresh) });
  }
}
