// Makes a body small enough for a model, and never by cutting JSON in the middle.
import { Content, MAX_PARSED } from "../payload/content";
import { PayloadError } from "../payload/error";
import type { JsonDocument } from "../payload/json";
import { parseKeepingDigits } from "../payload/numbers";
import { select } from "../payload/select";
import { cut, SUMMARY_BYTES, summaryOf } from "../payload/summary";
import { summaryFields } from "../providers";
import { type Excerpt, excerpt, type Readable } from "./excerpt";

/** A body over this size is summarized even when the result has room for it. */
const WHOLE_BYTES = 4000;
/** What an item of a batch takes beside its body, and the least that its body's summary needs to be of use. */
const ITEM_BYTES = 90;
const LEAST_SUMMARY_BYTES = 300;

export interface Body extends Readable {
  provider?: string;
  isBatch?: boolean;
  /** Its consumer's transform has already picked what is wanted. */
  isShaped?: boolean;
}

export interface Digest extends Omit<Excerpt, "body"> {
  /** Those of the fields asked for that the body does not have. */
  missingFields?: string[];
  /** What was left out, where the model would not expect it. */
  note?: string;
  /** `body` is empty when `summary` or `fields` stands for it, and `nextOffset` is then 0. */
  untrusted: { body: string; summary?: unknown; fields?: unknown };
}

export const UNREAD: Digest = { encoding: "utf8", nextOffset: 0, untrusted: { body: "" } };

/** In about `room` bytes: the fields that were asked for, or else the whole body, its summary, or the start of its text. */
export function digest(body: Body, room: number, fields: string[] = []): Digest {
  const isWhole = body.bytes.length <= (body.isShaped ? room : Math.min(room, WHOLE_BYTES));
  if (isWhole && fields.length === 0) return asText(body, room);
  const content = new Content(body.bytes, { "content-type": body.contentType ?? "" });
  try {
    const { document } = content;
    if (!document) {
      const note = fields.length > 0 ? "The body is neither JSON nor a form, so it has no fields." : undefined;
      return { ...asText(body, room), note };
    }
    if (fields.length === 0) return summarized(document, body, room);
    const missingFields = fields.filter((path) => !content.has(body.isBatch ? inItem(path) : path));
    if (missingFields.length === fields.length) return { ...digest(body, room), missingFields };
    return { ...picked(document, body, room, fields), ...(missingFields.length > 0 && { missingFields }) };
  } catch (error) {
    if (!(error instanceof PayloadError)) throw error;
    return { ...UNREAD, note: `${error.message}.` };
  }
}

function asText({ bytes }: Body, room: number): Digest {
  const { body, ...position } = excerpt(bytes, 0, room);
  return { ...position, untrusted: { body } };
}

function summarized(document: JsonDocument, { bytes, provider = "", isBatch }: Body, room: number): Digest {
  if (bytes.length > MAX_PARSED) return { ...UNREAD, note: "The body is too large for a summary." };
  const value = parseKeepingDigits(document.written(document.root));
  const keep = summaryFields(provider);
  const summary = isBatch
    ? itemsWithin(value, room, keep)
    : within(value, Math.min(room, SUMMARY_BYTES), keep, bytes.length);
  const isPartial = isBatch && (summary as unknown[]).length < (value as unknown[]).length;
  const note = isPartial ? "`summary` has only the batch's first items. read_body has them all." : undefined;
  return { ...UNREAD, note, untrusted: { body: "", summary } };
}

function picked(document: JsonDocument, { isBatch }: Body, room: number, fields: string[]): Digest {
  const json = select(document, isBatch ? ["id", "eventType", ...fields.map(inItem)] : fields, MAX_PARSED);
  const value = parseKeepingDigits(json);
  if (Buffer.byteLength(JSON.stringify(value)) <= room) return { ...UNREAD, untrusted: { body: "", fields: value } };
  const summary = isBatch ? itemsWithin(value, room, fields) : within(value, room, fields);
  const note = "Those fields are too long together, so `summary` has a part. Ask read_body for fewer.";
  return { ...UNREAD, note, untrusted: { body: "", summary } };
}

function inItem(path: string): string {
  return `body.${path.replace(/^\$?\./, "")}`;
}

/** As many of a batch's first items as fit, each with its own summary. */
function itemsWithin(batch: unknown, room: number, keep: string[]): object[] {
  const items = (batch as { id: string; eventType: string | null; body?: unknown }[]).slice(
    0,
    Math.max(1, Math.floor(room / (ITEM_BYTES + LEAST_SUMMARY_BYTES))),
  );
  const each = Math.min(SUMMARY_BYTES, Math.floor(room / items.length) - ITEM_BYTES);
  return items.map(({ id, eventType, body }) => ({ id, eventType, body: within(body ?? null, each, keep) }));
}

/** `size` is that of the value as JSON, if it is known. */
function within(value: unknown, bytes: number, keep: string[], size?: number): unknown {
  if (typeof value !== "object" || value === null) return cut(value, Math.floor(bytes / 3));
  return JSON.parse(summaryOf(value, size ?? JSON.stringify(value).length, keep, bytes));
}
