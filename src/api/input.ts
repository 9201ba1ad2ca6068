// Gathers a call's path, query and body into one flat input, and checks it.

import * as z from "zod";
import { requestBodies } from "../http/bodies";
import { JsonDocument, type Span } from "../payload/json";
import { check, keepDigits, parseJson, type Reviver } from "../protocol/check";
import { invalid } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { OPERATIONS } from "../protocol/operations";
import { hasBody, ROUTES, type RouteName } from "../protocol/routes";
import { bulkOf } from "../protocol/schemas/publishing";

const BODY_LIMITS: Partial<Record<RouteName, number>> = {
  publish: LIMITS.publishBytes,
  publishEvents: LIMITS.publishBytes,
  signSample: LIMITS.publishBytes,
  ack: LIMITS.frameBytes,
  importAgent: LIMITS.importBytes,
};

/** The events of a bulk call are checked one by one, so that a bad one fails alone. */
const BULK_OUTLINE = bulkOf(z.unknown());

/** A number in an example or a wait's context goes out as it was spelt. */
export const keepSpelling: Reviver = (_, value, context) =>
  typeof value === "number" && String(value) !== context?.source
    ? (JSON as unknown as { rawJSON(text?: string): unknown }).rawJSON(context?.source)
    : value;

/** A value of the request's JSON, with the text that it was read from. */
export class Written {
  constructor(
    readonly value: unknown,
    readonly json: string,
  ) {}
}

export type Fields = Record<string, unknown>;

export async function readFields(name: RouteName, request: Request): Promise<Fields> {
  return hasBody(ROUTES[name]) ? bodyFields(name, request) : queryFields(new URL(request.url).searchParams);
}

export function checkedInput(name: RouteName, parameters: Record<string, string>, fields: Fields): object {
  const clash = Object.keys(parameters).find(
    (key) => key in fields && String(fields[key]).toLowerCase() !== parameters[key]?.toLowerCase(),
  );
  if (clash) throw invalid(clash, "is given by the URL, and cannot be changed");
  return check(name === "publishEvents" ? BULK_OUTLINE : OPERATIONS[name].input, { ...fields, ...parameters });
}

/** The fields of a route that has no body. Forms and models send the ones that were left empty too. */
export function queryFields(entries: Iterable<[string, unknown]>): Fields {
  return Object.fromEntries([...entries].filter(([, value]) => String(value ?? "").trim() !== ""));
}

function bodyFields(name: RouteName, request: Request): Promise<Fields> {
  return requestBodies.readRequest(request, BODY_LIMITS[name] ?? LIMITS.callBytes, async (bytes) => {
    if (name === "publish" || name === "createBroadcast") return publishedFields(bytes, "body");
    if (name === "publishEvents") return bulkFields(bytes);
    const text = new TextDecoder().decode(bytes);
    const body = objectIn(text, "body", name === "createEventType" ? keepSpelling : keepDigits);
    return name === "putWait" ? { ...body, context: (parseJson(text, keepSpelling) as Fields).context } : body;
  });
}

/** The fields of an event, whose `data` is `Written`. `field` is what an error calls the whole. */
export function publishedFields(bytes: Uint8Array, field: string): Fields {
  const event = objectIn(new TextDecoder().decode(bytes), field);
  if (!("data" in event)) return event;
  const document = JsonDocument.of(bytes) as JsonDocument;
  return { ...event, data: new Written(event.data, document.written(document.find(["data"]) as Span)) };
}

/** Leaves each event as its bytes. */
function bulkFields(bytes: Uint8Array): Fields {
  const decoder = new TextDecoder();
  const document = JsonDocument.of(bytes);
  const list = document?.find(["events"]);
  if (!document || !list || document.kindOf(list) !== "list") return objectIn(decoder.decode(bytes), "body");
  const events: Uint8Array[] = [];
  document.forEachItem(list, ({ start, end }, index) => {
    if (index <= LIMITS.eventsPerCall) events.push(bytes.subarray(start, end));
  });
  const rest = `${decoder.decode(bytes.subarray(0, list.start))}[]${decoder.decode(bytes.subarray(list.end))}`;
  return { ...objectIn(rest, "body"), events };
}

function objectIn(text: string, field: string, reviver?: Reviver): Fields {
  const value = text.trim() === "" ? {} : parseJson(text, reviver);
  if (typeof value !== "object" || value === null || Array.isArray(value))
    throw invalid(field, "must be a JSON object");
  return value as Fields;
}
