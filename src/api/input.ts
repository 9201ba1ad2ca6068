// Gathers a call's path, query and body into one flat input, and checks it.

import { requestBodies } from "../http/bodies";
import { JsonDocument, type Span } from "../payload/json";
import { check, keepDigits, parseJson, type Reviver } from "../protocol/check";
import { invalid } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { OPERATIONS } from "../protocol/operations";
import { hasBody, ROUTES, type RouteName } from "../protocol/routes";

const BODY_LIMITS: Partial<Record<RouteName, number>> = {
  publish: LIMITS.publishBytes,
  signSample: LIMITS.publishBytes,
  ack: LIMITS.frameBytes,
  importAgent: LIMITS.importBytes,
};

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
  return check(OPERATIONS[name].input, { ...fields, ...parameters });
}

/** The fields of a route that has no body. Forms and models send the ones that were left empty too. */
export function queryFields(entries: Iterable<[string, unknown]>): Fields {
  return Object.fromEntries([...entries].filter(([, value]) => String(value ?? "").trim() !== ""));
}

function bodyFields(name: RouteName, request: Request): Promise<Fields> {
  return requestBodies.readRequest(request, BODY_LIMITS[name] ?? LIMITS.callBytes, async (bytes) => {
    const text = new TextDecoder().decode(bytes);
    const reviver = name === "publish" ? undefined : name === "createEventType" ? keepSpelling : keepDigits;
    const body = text.trim() === "" ? {} : parseJson(text, reviver);
    if (typeof body !== "object" || body === null || Array.isArray(body))
      throw invalid("body", "must be a JSON object");
    if (name === "publish" && "data" in body) return { ...body, data: new Written(body.data, dataAsWritten(bytes)) };
    if (name !== "putWait") return body as Fields;
    return { ...body, context: (parseJson(text, keepSpelling) as Fields).context };
  });
}

function dataAsWritten(bytes: Uint8Array): string {
  const document = JsonDocument.of(bytes) as JsonDocument;
  return document.written(document.find(["data"]) as Span);
}
