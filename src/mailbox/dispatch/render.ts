// The one step that turns a delivery into what a consumer is sent, whatever the transport.
// A setting that changes what a consumer sees belongs here. batch.ts does the same for a group.

import { Buffer } from "node:buffer";
import { PayloadError } from "../../payload/error";
import type { Subject } from "../../payload/subject";
import { type Transformed, transformed } from "../../payload/transform";
import { LIMITS, WAITS } from "../../protocol/limits";
import type { Transform } from "../../protocol/schemas/consumers";
import type { Event } from "../../protocol/schemas/events";
import { iso } from "../../protocol/time";
import { signatureHeaders, summaryFields } from "../../providers";
import type { Budget } from "../queue/budget";
import type { Subjects } from "../queue/subjects";
import { type Deliveries, type DeliveryRow, headersOf } from "../storage/deliveries";
import { timeOf } from "../storage/ids";
import type { Webhooks } from "../storage/settings";
import { dataIn, isUnwrapped, senderIdOf, type Wrapping } from "./published";

/** What a frame has room for, beside its own fields and those of the attempt. */
export const FRAME_ROOM = LIMITS.frameBytes - 1024;
/** Headers that describe the sender's bytes, or sign them. They would be wrong on a transformed body. */
const ABOUT_THE_BODY = /^content-|^(repr-)?digest$|signature|hmac/;

/** An event, less what belongs to one attempt at it. */
export interface Rendered {
  event: Omit<Event, "receipt" | "attempt" | "replay" | "replyBy" | "headers" | "body" | "bodyEncoding" | "signature">;
  /** As JSON, in which form they are stored and go into a frame. */
  headers: string;
  /** The sender's own id for the event, for an endpoint that asks for it. */
  senderId?: string;
  /** Reads the body, which has `event.size` bytes. A transport that cannot carry so many does not call this. */
  body(): Uint8Array;
  /** The same body in raw deflate, where it is stored so. */
  deflated?: ArrayBuffer;
}

interface Dependencies {
  deliveries: Deliveries;
  webhooks: Webhooks;
  subjects: Subjects;
}

export class Renderer {
  constructor(private readonly deps: Dependencies) {}

  /** Throws a `PayloadError` if the transform errs, or its result does not fit a frame. */
  render(
    row: DeliveryRow,
    transform: Transform | null | undefined,
    budget: Pick<Budget, "spendBytes">,
    wrapping?: Wrapping,
  ): Rendered {
    const { deliveries, webhooks, subjects } = this.deps;
    const { id, webhook, provider, eventType, externalId, method, path, query, via, size } = row;
    const receivedAt = iso(timeOf(row.seq));
    const event = { id, webhook, provider, eventType, externalId, receivedAt, method, path, query, via, size };
    const senderId = wrapping?.idFrom === "sender" ? senderIdOf(row, () => deliveries.body(row)) : undefined;
    if (!isTransformed(row, transform)) {
      const { headers } = row;
      if (!isUnwrapped(row, wrapping))
        return { event, headers, senderId, body: () => deliveries.body(row), deflated: deliveries.deflatedBody(row) };
      const data = dataIn(deliveries.body(row));
      return { event: { ...event, size: data.length }, headers, senderId, body: () => data };
    }

    const { text, isJson } = transformOf(row, transform, subjects.of(row, budget));
    const body = Buffer.from(text);
    const signatures = signatureHeaders(provider, webhooks.get(webhook)?.scheme);
    const kept = Object.entries(headersOf(row)).filter(
      ([name]) => !ABOUT_THE_BODY.test(name) && !signatures.includes(name),
    );
    const type = isJson ? "application/json" : "text/plain; charset=utf-8";
    const headers = JSON.stringify({ ...Object.fromEntries(kept), "content-type": type });
    const result = {
      ...event,
      method: method === "GET" || method === "DELETE" ? "POST" : method,
      size: body.length,
      transformed: true as const,
    };
    if (framedBytes(text) + Buffer.byteLength(JSON.stringify(result) + headers) > FRAME_ROOM)
      throw new PayloadError(`transform: The result has ${body.length} bytes, and does not fit a frame of 1 MiB`);
    return { event: result, headers, senderId, body: () => body };
  }
}

/** A consumer's transform is made for its own events, and would spoil the notice of a wait's end. */
export function isTransformed(
  { webhook }: Pick<DeliveryRow, "webhook">,
  transform: Transform | null | undefined,
): transform is Transform {
  return Boolean(transform) && webhook !== WAITS;
}

export function transformOf(
  { provider }: Pick<DeliveryRow, "provider">,
  transform: Transform,
  subject: Subject,
): Transformed {
  return transformed(transform, subject, summaryFields(provider));
}

/** The size of a text as a string in a frame's JSON. */
export function framedBytes(text: string): number {
  return Buffer.byteLength(JSON.stringify(text));
}
