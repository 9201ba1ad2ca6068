// The deliveries that match a filter, newest first: older ones come by paging, and changes by watching.
// Once it has caught up, the feed holds what a reload would show.
import type { CallInput } from "../../client/client";
import type { Output } from "../../protocol/operations";
import type { DeliveryFilter, DeliveryProgress, DeliverySummary } from "../../protocol/schemas/deliveries";
import type { WatchFrame } from "../../protocol/schemas/events";
import { iso } from "../../protocol/time";
import type { Session } from "../state/session";
import { Store } from "../state/store";
import { isAge } from "./filter";
import { merged } from "./rows";
import { arrivalOf, clipped, type TimeRange, widened } from "./time-range";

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

type Change = { id: string } & DeliveryProgress;

const FIRST_PAGE = 100;
const LARGEST_PAGE = 1000;
const PAGES_AT_A_TIME = 5;
const CATCH_UP_GAP_MS = 500;
/** Past this many rows the feed reloads from the newest, so that a tab left open does not grow for ever. */
const MAX_ROWS = 300_000;

export class Feed extends Store<FeedState> {
  private byId = new Map<string, DeliverySummary>();
  /** Set while a page is being fetched: the changes meanwhile, which may be newer than the page. Null is a removal. */
  private meanwhile: Map<string, Change | null> | null = null;
  private cursor: string | undefined;
  private queue: Promise<void> = Promise.resolve();
  /** Where the list may differ from the relay's, until the relay has answered about it. */
  private unchecked: TimeRange | "all" | null = null;
  private willCatchUp = false;
  private hasMissedFrames = false;
  private readonly stopped = new AbortController();

  constructor(
    private readonly session: Pick<Session, "client" | "frames">,
    private readonly filter: DeliveryFilter,
  ) {
    super({ rows: [], older: "more", loading: false });
  }

  /** Applies the watching socket's frames to the feed. Returns the function that stops this. */
  follow(): () => void {
    if (this.hasMissedFrames) this.check("all");
    const unsubscribe = this.session.frames.subscribe((frame) => frame && this.applyFrame(frame));
    return () => {
      this.hasMissedFrames = true;
      unsubscribe();
    };
  }

  /** For a paused list, which must still not show what has been erased. Returns the function that stops this. */
  followRemovals(): () => void {
    return this.session.frames.subscribe((frame) => frame?.type === "removed" && this.remove(frame.ids));
  }

  stop(): void {
    this.stopped.abort();
  }

  /** Call this at each poll. It tries again after a failed request, and follows a filter by age, which no frame does. */
  refresh(): void {
    const { since, until } = this.filter;
    const oldest = widened(null, this.value.rows.slice(-1));
    const hasAged = isAge(until) || (isAge(since) && oldest !== null && !clipped(oldest, this.filter));
    // A filter that the relay cannot read would only be refused again.
    const hasFailed = this.value.error && (this.value.error as { status?: number }).status !== 400;
    if (hasAged || hasFailed) this.check("all");
  }

  loadOlder(): void {
    if (this.value.loading || this.value.older === "none") return;
    this.set({ ...this.value, loading: true });
    void this.enqueue(() => this.readOlder());
  }

  /** Loads older rows until there is one after this delivery, or no more. */
  loadPast(id: string): Promise<void> {
    return this.enqueue(async () => {
      while (this.value.older === "more" && (this.value.rows.at(-1)?.id ?? id) >= id) await this.readOlder();
    });
  }

  private applyFrame(frame: WatchFrame): void {
    const { webhook, status, consumer } = this.filter;
    const mayAllDiffer = frame.type === "ready" || (frame.type === "changed" && frame.topic === "consumers");
    if (mayAllDiffer || this.value.rows.length > MAX_ROWS) this.check("all");
    if (frame.type === "removed") this.remove(frame.ids);
    if (frame.type === "statuses" && !status && !consumer) this.update(frame.statuses);
    // Only the relay can apply a filter, since it has the bodies, each consumer's status and each provider's types.
    else if (frame.type === "statuses") this.check(frame.statuses.filter((change) => this.mayMatter(change)));
    if (frame.type === "deliveries" && Object.keys(this.filter).length === 0) this.add(frame.deliveries);
    else if (frame.type === "deliveries") {
      this.check(frame.deliveries.filter((one) => (!webhook || one.webhook === webhook) && this.mayMatter(one)));
    }
  }

  /** False if the delivery is not in the list, and surely does not belong there. */
  private mayMatter({ id, status, retrying, snoozed }: Change): boolean {
    const { status: wanted, consumer } = this.filter;
    if (!wanted || wanted === "routed" || wanted === "orphaned" || consumer || this.meanwhile || this.byId.has(id))
      return true;
    if (wanted === "backlog") return status === "pending" || status === "failed";
    if (wanted === "snoozed") return snoozed === true;
    return wanted === "retrying" ? retrying : wanted === status;
  }

  private check(deliveries: { id: string }[] | "all"): void {
    this.unchecked = deliveries === "all" || this.unchecked === "all" ? "all" : widened(this.unchecked, deliveries);
    if (!this.unchecked || this.willCatchUp) return;
    this.willCatchUp = true;
    void this.enqueue(() => this.catchUp());
  }

  private async catchUp(): Promise<void> {
    const { unchecked } = this;
    this.unchecked = null;
    this.willCatchUp = false;
    if (unchecked === "all") return this.reload();
    const range = unchecked && clipped(unchecked, this.filter);
    if (!range) return;
    const page = await this.read({ since: iso(range.from), until: iso(range.to), limit: LARGEST_PAGE });
    if (page.next) await this.reload();
    else {
      const found = new Set(page.data.map(({ id }) => id));
      const isInRange = (id: string): boolean => arrivalOf(id) >= range.from && arrivalOf(id) <= range.to;
      this.remove([...this.byId.keys()].filter((id) => !found.has(id) && isInRange(id)));
      this.add(page.data);
    }
    await new Promise((resolve) => setTimeout(resolve, CATCH_UP_GAP_MS));
  }

  /** Reads the list again from the newest row. */
  private async reload(): Promise<void> {
    const before = new Set(this.byId.keys());
    const page = await this.read({ limit: Math.min(LARGEST_PAGE, Math.max(FIRST_PAGE, before.size)) });
    const arrivedMeanwhile = this.value.rows.filter(({ id }) => !before.has(id));
    this.byId = new Map();
    this.value = { rows: [], older: page.next ? "more" : "none", loading: this.value.loading };
    this.cursor = page.next ?? undefined;
    this.add([...page.data, ...arrivedMeanwhile]);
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

  private async read(paging: CallInput<"listDeliveries">): Promise<Output<"listDeliveries">> {
    const meanwhile = new Map<string, Change | null>();
    this.meanwhile = meanwhile;
    try {
      const { data, next } = await this.session.client.listDeliveries({ ...this.filter, ...paging }, this.stopped);
      const kept = data.filter(({ id }) => meanwhile.get(id) !== null);
      return { data: kept.map((row) => ({ ...row, ...meanwhile.get(row.id) })), next };
    } finally {
      this.meanwhile = null;
    }
  }

  /** A failure stays in `error` until `refresh` has read the whole list again. */
  private enqueue(step: () => Promise<void>): Promise<void> {
    this.queue = this.queue.then(step).catch((error: Error) => this.set({ ...this.value, loading: false, error }));
    return this.queue;
  }

  private update(changes: Change[]): void {
    for (const change of changes) {
      this.meanwhile?.set(change.id, change);
      Object.assign(this.byId.get(change.id) ?? {}, { snoozed: undefined }, change);
    }
    this.set({ ...this.value });
  }

  private remove(ids: string[]): void {
    for (const id of ids) this.meanwhile?.set(id, null);
    if (ids.filter((id) => this.byId.delete(id)).length === 0) return;
    this.set({ ...this.value, rows: this.value.rows.filter(({ id }) => this.byId.has(id)) });
  }

  private add(found: DeliverySummary[]): void {
    const fresh = found.filter((row) => {
      const known = this.byId.get(row.id);
      if (known) Object.assign(known, row);
      else this.byId.set(row.id, row);
      return !known;
    });
    this.set({ ...this.value, rows: merged(this.value.rows, fresh) });
  }
}
