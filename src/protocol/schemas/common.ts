import * as z from "zod";
import { ID_PATTERN, LIMITS } from "../limits";
import { parseTime } from "../time";

export const newId = z
  .string()
  .trim()
  .regex(ID_PATTERN, "use 1 to 63 lower-case letters, digits, - or _, starting with a letter or digit");

/** Its capitals are kept for show, and count for nothing. */
export const newAgentId = z
  .string()
  .trim()
  .regex(/^[A-Za-z0-9][\w-]{0,62}$/, "use 1 to 63 letters, digits, - or _, starting with a letter or digit");

/** Names something that exists, so letter case is forgiven. */
export const knownId = z.string().trim().toLowerCase().min(1).max(64);

export const deliveryId = z
  .string()
  .trim()
  .max(64)
  .overwrite((id) => (/^wh[db]_/i.test(id) ? id.slice(0, 4).toLowerCase() + id.slice(4).toUpperCase() : id));

export const moment = z
  .string()
  .max(64)
  .refine((text) => parseTime(text, 0) !== null, "use a time such as 2026-01-31T09:00:00Z, or an age such as 1h or 7d");

/** A time with its zone, Unix time, or a duration from now. protocol/future.ts reads it. */
export const future = z.union(
  [z.string().max(100), z.number().transform(String)],
  'use a time, or a duration such as "2h"',
);

export const time = z.string().meta({ format: "date-time" });
export const fieldPath = z.string().trim().min(1).max(256);
export const expression = z.string().trim().min(1).max(LIMITS.expressionLength).describe("CEL");
export const key = z.union(
  [fieldPath, z.array(fieldPath).min(1).max(10), z.strictObject({ expr: expression })],
  'use a path such as "data.id", a list of paths, or {"expr":"…"}',
);
export const headerName = z
  .string()
  .trim()
  .toLowerCase()
  .regex(/^[!#$%&'*+.^_`|~0-9a-z-]{1,128}$/, "is not a header name");
export const headerValue = z
  .string()
  .trim()
  .max(8192)
  .regex(/^[\t -~]*$/, "use printable ASCII only");
export const headers = z.record(z.string(), z.string());
export const emailAddress = z.string().trim().max(254).check(z.email());
export const secret = z.string().min(1).max(8192);
/** Starts an encrypted secret. No secret, header or URL has a control character, so none starts like this. */
export const SEALED = "\u0001sealed:";

/** An export has a secret in this form if the relay's key did not open it. */
export const sealed = z.string().startsWith(SEALED);

const oldSecret = z.object({ secret: z.string(), until: z.int().min(0), endedAt: z.int().optional() });
/** The secrets that a webhook or an endpoint has had, as they are stored. See providers/rotation.ts. */
export const oldSecrets = { previous: oldSecret.optional(), earlier: z.array(oldSecret).optional() };
export const overlaps = {
  previousSecretUntil: time.nullable().describe("When the last of the old secrets ends"),
  previousSecrets: z.array(z.object({ until: time })).describe("The old secrets that still hold, newest first"),
};
export const overlapSeconds = z
  .int()
  .min(0)
  .max(30 * 86_400)
  .default(86_400);

/** One of a few words, in any letter case. */
export function word<const T extends readonly string[]>(words: T): z.ZodType<T[number], T[number]> {
  const lowered = (typed: unknown): unknown => (typeof typed === "string" ? typed.trim().toLowerCase() : typed);
  return z.preprocess(lowered, z.enum(words)) as unknown as z.ZodType<T[number], T[number]>;
}

/** A whole number that may arrive as text, in a query string. */
export function count(min: number, max: number): z.ZodCoercedNumber<number> {
  return z.coerce.number<number>().int().min(min).max(max);
}

/** A boolean that may arrive as text, in a query string. */
export const flag = z.union([z.boolean(), z.stringbool()], 'use "true" or "false"');

export const ofAgent = z.strictObject({ agent: knownId });
export const oneOfAgent = ofAgent.extend({ id: knownId });

export const paging = { limit: count(1, 1000).default(50), cursor: z.string().trim().max(256).optional() };

export function page<T extends z.ZodType>(
  item: T,
): z.ZodObject<{ data: z.ZodArray<T>; next: z.ZodNullable<z.ZodString> }> {
  return z.object({ data: z.array(item), next: z.string().nullable() });
}

export const dryRun = z.boolean().optional().describe("Check the change and report it, but do not make it");
export const warning = z.string().optional().describe("Something that the caller should know, and what to do about it");
export const healthStatus = z.enum(["ok", "failing", "unknown"]);
export const changed = z.array(z.string()).describe("The fields that got a new value");
export const deleted = z.object({ id: z.string(), deleted: z.literal(true) });

export type Key = z.output<typeof key>;
