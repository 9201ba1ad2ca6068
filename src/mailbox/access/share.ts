// The part of an agent that a token reaches. The route table says which routes it opens, and this what it finds there.

import type { TokenRecord } from "../../contract/mailbox";
import { notFound, RelayError } from "../../protocol/errors";
import { PUBLISHED, WAITS } from "../../protocol/limits";
import type { ConsumerRecord, Consumers, Endpoint } from "../storage/consumers";
import { type Deliveries, type DeliveryRow, noSuchDelivery, type SummaryRow } from "../storage/deliveries";
import { ANY, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import { isLive, type Tokens } from "../storage/settings";
import type { WaitTable } from "../storage/waits";
import type { Masks } from "./masks";

/** A share as it is stored: a customer's, or that of a token bound to the consumers with these ids. Unset is the whole agent. */
export type Bounds = "portal" | readonly string[] | undefined;

interface Dependencies {
  tokens: Tokens;
  consumers: Consumers;
  deliveries: Deliveries;
  jobs: JobQueries;
  masks: Masks;
  waitTable: WaitTable;
}

export function isInPortal({ endpoint }: Pick<ConsumerRecord, "endpoint">): boolean {
  return endpoint?.portal === true;
}

export class Shares {
  readonly whole: Share;
  private readonly reader: Share;

  constructor(private readonly deps: Dependencies) {
    this.whole = new Share(deps, undefined);
    this.reader = new Share(deps, undefined, true);
  }

  within(bounds: Bounds): Share {
    return bounds ? new Share(this.deps, bounds, bounds === "portal") : this.whole;
  }

  ofToken(token: TokenRecord | undefined): Share {
    if (token?.scope === "read") return this.reader;
    if (token?.consumers) return new Share(this.deps, token.consumers, false, token.id);
    return this.within(token?.scope === "portal" ? "portal" : undefined);
  }

  /** The caller's token, or undefined for the admin. Throws a 401 if it has ended since the Worker checked it. */
  tokenOf(id: string | null | undefined): TokenRecord | undefined {
    if (id === undefined || id === null) return undefined;
    const token = this.deps.tokens.get(id);
    if (isLive(token, Date.now())) return token;
    throw new RelayError(401, "unauthorized", "The token has expired, or has been revoked. Make a new one.");
  }
}

export class Share {
  constructor(
    private readonly deps: Dependencies,
    readonly bounds: Bounds,
    /** The token only looks at events. One that receives them needs their exact bytes. */
    readonly isMasked = false,
    /** A bound token also reaches the requests to the URLs of its own waits. */
    private readonly token?: string,
  ) {}

  /** The delivery as this token may read it. */
  shown(row: DeliveryRow): DeliveryRow {
    return this.isMasked ? this.deps.masks.delivery(row) : row;
  }

  /** The text has a secret that is hidden from this token. A search for it must find nothing, or it would confirm a guess. */
  hides(text: string): boolean {
    return this.isMasked && this.deps.masks.all.isIn(text);
  }

  get isWhole(): boolean {
    return this.bounds === undefined;
  }

  /** It has the published events, and the endpoints with `portal`. */
  get isPortal(): boolean {
    return this.bounds === "portal";
  }

  /** It has certain consumers, and the deliveries that went to them. */
  get isBound(): boolean {
    return Array.isArray(this.bounds);
  }

  /** Its consumers that have not been deleted. */
  consumers(): readonly ConsumerRecord[] {
    const live = this.deps.consumers.live();
    return this.isWhole ? live : live.filter((consumer) => this.has(consumer));
  }

  /** The same, with the deleted ones whose attempts it may still read. */
  withHistory(): ConsumerRecord[] {
    return this.deps.consumers.withHistory().filter((consumer) => this.has(consumer));
  }

  /** Throws the same error for a consumer outside the share as for one that does not exist. */
  requireConsumer(id: string): ConsumerRecord {
    const { bounds } = this;
    if (typeof bounds === "object" && !bounds.includes(id)) {
      const own = bounds.map((one) => `"${one}"`).join(" and ");
      const opens = `This token opens only the consumer${bounds.length > 1 ? "s" : ""} ${own}, and not "${id}".`;
      throw new RelayError(
        403,
        "forbidden",
        own ? opens : "This token's consumers have been deleted. Make a new token.",
      );
    }
    const consumer = this.deps.consumers.require(id);
    if (this.has(consumer)) return consumer;
    throw notFound("consumer", id);
  }

  /** Throws the same 404 for a delivery outside the share as for one that does not exist. */
  requireDelivery(id: string): DeliveryRow {
    const row = this.deps.deliveries.require(id);
    if (this.visible([row]).length > 0) return this.shown(row);
    throw noSuchDelivery(id);
  }

  visible<Row extends SummaryRow>(rows: Row[]): Row[] {
    if (this.isWhole) return rows;
    if (this.isPortal) return rows.filter(({ webhook }) => webhook === PUBLISHED);
    const wentToOne = this.deps.jobs.withJob(seqsOf(rows), this.withHistory(), ANY);
    const callbacks = seqsOf(rows.filter(({ webhook }) => this.token && webhook === WAITS));
    const own = this.deps.waitTable.holding(callbacks, { party: this.token });
    return rows.filter(({ seq }) => wentToOne.has(seq) || own.has(seq));
  }

  private has(consumer: ConsumerRecord): boolean {
    const { id, deleted, wasInPortal } = consumer;
    if (this.bounds === undefined) return true;
    if (this.bounds !== "portal") return !deleted && this.bounds.includes(id);
    return deleted ? wasInPortal === true : isInPortal(consumer);
  }
}

/**
 * A customer chooses where its endpoint points, so that endpoint is sent no event from a webhook: neither one that was
 * queued before it became the customer's, nor one that is replayed to it by name.
 */
export function mayReceive(consumer: ConsumerRecord, { webhook }: Pick<SummaryRow, "webhook">): boolean {
  return !isInPortal(consumer) || webhook === PUBLISHED;
}

/** The operator's headers may hold its keys, so none goes to a URL that a customer chose. */
export function extraHeadersOf({ headers, ofCustomer }: Endpoint): Endpoint["headers"] {
  return ofCustomer ? undefined : headers;
}

export const ONLY_PUBLISHED = "The endpoint is a customer's, so it is sent only published events";
