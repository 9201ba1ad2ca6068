// An event as a model sees it, from a tool or through the channel.
import { fromBase64 } from "../client/bytes";
import type { Event } from "../protocol/schemas/events";
import { digest, UNREAD } from "./digest";
import { cut, readable, UNTRUSTED_NOTICE } from "./excerpt";

export const EVENT_NOTICE = `${UNTRUSTED_NOTICE} Where \`nextOffset\` is set, read_body has more: ask it for \`fields\`.`;

/** `room` is the bytes that the body may take. */
export function shownEvent(
  event: Omit<Event, "receipt"> & { receipt?: string },
  room: number,
  fields?: string[],
): object {
  const { receipt, id, webhook, provider, receivedAt, attempt, replay, size, transformed, batch } = event;
  const stored =
    event.bodyEncoding === "utf8" ? new TextEncoder().encode(event.body ?? "") : fromBase64(event.body ?? "");
  const plain = readable(stored, event.headers["content-type"]);
  // A body too large for a frame is not fetched just to be summarized.
  const { untrusted, ...position } =
    event.body === null
      ? UNREAD
      : digest({ ...plain, provider, isBatch: !!batch, isShaped: transformed }, room, fields);
  return {
    ...{ receipt, id, webhook, provider, receivedAt, attempt, replay, size, transformed },
    batchSize: batch?.ids.length,
    ...position,
    untrusted: {
      eventType: cut(event.eventType),
      path: cut(event.path),
      query: cut(event.query),
      batchKey: cut(batch?.key ?? null),
      ...untrusted,
    },
  };
}
