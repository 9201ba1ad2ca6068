// An event in the form of MCP Events, for a poll and for a subscription alike.
import { Buffer } from "node:buffer";
import { dedupeKey } from "../../contract/arrival";
import { Content } from "../../payload/content";
import type { Filter } from "../../protocol/schemas/consumers";
import { EVENT_NAME } from "../../protocol/schemas/subscriptions";
import { type Deliveries, headersOf } from "../storage/deliveries";
import { seqOfId } from "../storage/ids";
import type { Webhooks } from "../storage/settings";
import { bodyField } from "./batch";
import type { Rendered } from "./render";

/** The extension lets a receiver refuse a request over 256 KiB. */
const MAX_BYTES = 256 * 1024;
const TOO_LARGE = "The body is over 256 KiB. Read it with the tool read_body.";

interface Dependencies {
  deliveries: Deliveries;
  webhooks: Webhooks;
}

export class Occurrences {
  constructor(private readonly deps: Dependencies) {}

  /** Returns JSON text, in which a long number keeps its digits. With a `note`, the body is left out. */
  of(rendered: Rendered, filter: Filter | undefined, { cursor, note }: { cursor?: string; note?: string }): string {
    const { id, webhook, eventType, receivedAt, query, size, batch } = rendered.event;
    const withBody = (body: string, why?: string): string => {
      const head = { eventId: this.eventIdOf(rendered, filter), name: EVENT_NAME, timestamp: receivedAt, cursor };
      const untrusted = `{"eventType":${JSON.stringify(eventType)},${body}}`;
      return withField(head, "data", withField({ id, webhook, ids: batch?.ids, note: why }, "untrusted", untrusted));
    };
    if (note || size > MAX_BYTES) return withBody('"body":null', note ?? TOO_LARGE);
    const content = new Content(rendered.body(), headersOf(rendered), undefined, query);
    const whole = content.bytes.length <= MAX_BYTES && withBody(bodyField(content));
    return whole && Buffer.byteLength(whole) <= MAX_BYTES ? whole : withBody('"body":null', TOO_LARGE);
  }

  /** A client drops an event whose id it has seen. So the sender's id is used only where no other event can have it. */
  eventIdOf({ event: { id, webhook, externalId } }: Rendered, filter: Filter | undefined): string {
    // The id is also sent as the header `webhook-id`, in which a dot would blur what is signed.
    if (externalId === null || !/^[\w-]{1,128}$/.test(externalId) || filter?.webhooks?.length !== 1) return id;
    const { deliveries, webhooks } = this.deps;
    const [row] = deliveries.summaries([seqOfId(id) as number]);
    return row?.key === dedupeKey(webhooks.get(webhook)?.uid ?? webhook, externalId) ? externalId : id;
  }
}

function withField(object: object, name: string, json: string): string {
  return `${JSON.stringify(object).slice(0, -1)},"${name}":${json}}`;
}
