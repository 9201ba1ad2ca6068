// An event that the relay wraps itself, as `{id, type, created_at, data}`.
import { Buffer } from "node:buffer";
import { hash } from "node:crypto";
import { MAX_PARSED } from "../payload/content";
import { textOf } from "../payload/text";
import { entriesOf, parseValue } from "../payload/value";
import { newEventId } from "../protocol/event-id";
import { PUBLISHED } from "../protocol/limits";
import { iso } from "../protocol/time";
import { sha256 } from "../runtime/random";
import { arrivalOf, NONCE_LENGTH, TEST_HEADER, testEventKey } from "./arrival";
import type { OwnEvent } from "./mailbox";

export interface Publication {
  id?: string;
  type: string;
  /** The data, as it was written. */
  json: string;
  createdAt: number;
  /** The stops that the event has passed, and the one that it makes now. */
  via?: string;
  stop: string;
  /** Set by a part of the relay that may hand the event over again after a restart. That then counts as no repeat. */
  nonceSeed?: string;
  /** The event is a test for this consumer, and says so in a header and in its envelope. */
  onlyFor?: string;
}

/** Each agent of each relay is a stop of its own in `via`, so only an event that comes back there is a loop. */
export function stopOf(origin: string, agent: string): string {
  return `_${sha256(`${origin} ${agent}`).slice(0, 12)}`;
}

export function publishedEvent({ id, type, json, createdAt, via, stop, nonceSeed, onlyFor }: Publication): OwnEvent {
  const test = onlyFor !== undefined || undefined;
  const eventId = id ?? newEventId();
  const head = { id: eventId, type, created_at: iso(createdAt), test };
  const body = new TextEncoder().encode(`${JSON.stringify(head).slice(0, -1)},"data":${json}}`);
  const arrival = arrivalOf(
    { id: PUBLISHED, uid: PUBLISHED, revision: "", provider: "hookhold", stop },
    { method: "POST", url: "", headers: via ? { "x-hookhold-via": via } : {}, body },
    "",
    {
      kind: "event",
      eventType: type,
      otherTypes: [],
      retriesDiffer: false,
      externalId: id ?? null,
      // So a trace finds the event by the id that its receiver sees.
      identity: eventId,
      headers: { "content-type": "application/json", ...(test && { [TEST_HEADER]: "1" }) },
      query: "",
    },
  );
  if (nonceSeed) arrival.nonce = hash("sha256", nonceSeed).slice(0, NONCE_LENGTH).toUpperCase();
  return { arrival: test ? { ...arrival, key: testEventKey(arrival.nonce), onlyFor } : arrival, body };
}

/** Events in the form that `acceptInOrder` takes. */
export function packEvents(events: OwnEvent[]): { arrivals: string; bodies: Uint8Array } {
  return {
    arrivals: JSON.stringify(events.map(({ arrival }) => arrival)),
    bodies: Buffer.concat(events.map(({ body }) => body)),
  };
}

/** The time of publishing does not count, and nor does the order of keys, which many languages leave to chance. */
export function publishedData(body: Uint8Array): string {
  const text = textOf(body).replace(/"created_at":"[^"]*",/, "");
  if (body.length > MAX_PARSED) return text;
  return JSON.stringify(parseValue(text) ?? text, (_, value: unknown) => {
    const entries = entriesOf(value) as [string, unknown][] | undefined;
    if (entries) return Object.fromEntries(entries.sort(([one], [other]) => (one < other ? -1 : 1)));
    return typeof value === "bigint" ? `${value}n` : value;
  });
}
