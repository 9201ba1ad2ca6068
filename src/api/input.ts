// Gathers a call's path, query and body into one flat input, and checks it.

import { requestBodies } from "../http/bodies";
import { check, parseJson, type Reviver } from "../protocol/check";
import { invalid } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { OPERATIONS } from "../protocol/operations";
import { hasBody, ROUTES, type RouteName } from "../protocol/routes";

const BODY_LIMITS: Partial<Record<RouteName, number>> = {
  publish: LIMITS.publishBytes,
  signSample: LIMITS.publishBytes,
  importAgent: LIMITS.importBytes,
};

/** A published number goes out as it was spelt. */
const keepSpelling: Reviver = (_, value, context) =>
  typeof value === "number" && String(value) !== context?.source
    ? (JSON as unknown as { rawJSON(text?: string): unknown }).rawJSON(context?.source)
    : value;

/** A long id in a filter is compared as text, with every digit. */
const keepDigits: Reviver = (_, value, context) =>
  Number.isInteger(value) && !Number.isSafeInteger(value) ? context?.source : value;

export async function inputOf(name: RouteName, request: Request, parameters: Record<string, string>): Promise<object> {
  const fields = hasBody(ROUTES[name]) ? await bodyFields(name, request) : queryFields(request);
  const clash = Object.keys(parameters).find(
    (key) => key in fields && String(fields[key]).toLowerCase() !== parameters[key]?.toLowerCase(),
  );
  if (clash) throw invalid(clash, "is given by the URL, and cannot be changed");
  return check(OPERATIONS[name].input, { ...fields, ...parameters });
}

// A form sends the fields that were left empty too.
function queryFields(request: Request): Record<string, unknown> {
  return Object.fromEntries([...new URL(request.url).searchParams].filter(([, value]) => value.trim() !== ""));
}

function bodyFields(name: RouteName, request: Request): Promise<Record<string, unknown>> {
  return requestBodies.readRequest(request, BODY_LIMITS[name] ?? LIMITS.callBytes, async (bytes) => {
    const text = new TextDecoder().decode(bytes);
    const body = text.trim() === "" ? {} : parseJson(text, name === "publish" ? keepSpelling : keepDigits);
    if (typeof body !== "object" || body === null || Array.isArray(body))
      throw invalid("body", "must be a JSON object");
    return body as Record<string, unknown>;
  });
}
