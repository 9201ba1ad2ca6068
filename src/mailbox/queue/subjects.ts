// Presenting a delivery to the consumers' filters, keys and transforms.

import { Content } from "../../payload/content";
import { type Details, Subject } from "../../payload/subject";
import { isGzip } from "../../payload/text";
import { iso } from "../../protocol/time";
import { typeNames } from "../../providers";
import type { Transactions } from "../storage/database";
import { type Deliveries, type DeliveryRow, headersOf, type SummaryRow } from "../storage/deliveries";
import { timeOf } from "../storage/ids";
import type { Budget } from "./budget";

/** A transaction keeps what it has parsed of its latest bodies, up to this size in all. */
const KEPT_BYTES = 1024 * 1024;

type Whole = Pick<DeliveryRow, "method" | "path" | "query" | "headers"> & { body: Uint8Array };
type Summary = Omit<SummaryRow, "storedBytes">;

/** The names by which a filter may match the types of a delivery's events. */
export function typeNamesOf({ provider, eventType, otherTypes }: Summary): string[] {
  const types = otherTypes ? [eventType, ...(JSON.parse(otherTypes) as string[])] : [eventType];
  return types.flatMap((type) => typeNames(provider, type));
}

/** Makes subjects. Those of one delivery share what was read, so an arrival is parsed once however many consumers ask. */
export class Subjects {
  /** By delivery id. */
  private readonly kept = new Map<string, Details>();
  private keptBytes = 0;

  constructor(
    private readonly db: Transactions,
    private readonly deliveries: Deliveries,
  ) {}

  /** The work of reading is charged to `budget`. `whole` saves reading the row of a delivery that is just arriving. */
  of(row: Summary | DeliveryRow, budget: Pick<Budget, "spendBytes">, whole?: Whole): Subject {
    const load = (): Details =>
      "isMasked" in row
        ? detailsOf(row, { ...row, body: this.deliveries.body(row) })
        : (this.kept.get(row.id) ?? this.keep(row, whole ?? this.read(row)));
    return new Subject(row.webhook, typeNamesOf(row), load, (bytes) => budget.spendBytes(bytes));
  }

  private read({ seq }: Summary): Whole {
    const row = this.deliveries.get(seq) as DeliveryRow;
    return { ...row, body: this.deliveries.body(row) };
  }

  private keep(row: Summary, whole: Whole): Details {
    const { body } = whole;
    const details = detailsOf(row, whole);
    const bytes = isGzip(body) ? KEPT_BYTES : body.length;
    if (this.keptBytes + bytes > KEPT_BYTES) this.forget();
    if (this.kept.size === 0) this.db.afterCommit(() => this.forget());
    this.kept.set(row.id, details);
    this.keptBytes += bytes;
    return details;
  }

  private forget(): void {
    this.kept.clear();
    this.keptBytes = 0;
  }
}

function detailsOf({ id, seq, eventType, webhook, provider }: Summary, whole: Whole): Details {
  const { method, path, query, body } = whole;
  const headers = headersOf(whole);
  const event = { id, type: eventType, webhook, provider, receivedAt: iso(timeOf(seq)), method, path };
  return { content: new Content(body, headers, undefined, query), headers, query, event };
}
