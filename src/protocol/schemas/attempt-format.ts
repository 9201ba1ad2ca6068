// What an endpoint's requests look like: the settings that choose it, and the description that a receiver is written from.
import * as z from "zod";
import { customScheme } from "../../providers/scheme-schema";
import { OWN_HEADERS, ownHeaderIn } from "../own-headers";
import { headerValue, word } from "./common";

const typedName = z
  .string()
  .trim()
  .regex(/^[a-z][\w-]{0,99}$/i, "is not a header name. Use letters, digits and -");

export const headerPrefix = z
  .string()
  .trim()
  .regex(/^[a-z][\w-]{0,63}$/i, "use letters, digits and -, as in X-Acme-")
  .overwrite((prefix) => (/[-_]$/.test(prefix) ? prefix : `${prefix}-`));

const namesByHeader = z.partialRecord(z.enum(OWN_HEADERS), typedName.nullable());

export const renamedHeaders = z.preprocess((typed, context) => {
  if (typeof typed !== "object" || typed === null || Array.isArray(typed)) return typed;
  const names = new Map<string, unknown>();
  for (const [key, name] of Object.entries(typed)) {
    const own = ownHeaderIn(key);
    const message = own ? "is given twice" : `is not one of the relay's headers: ${OWN_HEADERS.join(", ")}`;
    if (own && !names.has(own)) names.set(own, name);
    else context.addIssue({ code: "custom", path: [key], message });
  }
  return Object.fromEntries(names);
}, namesByHeader) as unknown as typeof namesByHeader;

export const userAgent = headerValue.min(1).max(256);

export const idFrom = word(["delivery", "sender"]);

export const signing = z.union(
  [z.string().trim().max(64), customScheme.pick({ signature: true, eventId: true, eventType: true })],
  'use the name of a provider, or a scheme such as {"signature":{"in":"header:x-signature"}}',
);

const signature = z.object({
  scheme: z.string().describe("A provider's id, `custom`, or `own` for the relay's signature"),
  header: z.string(),
  format: z.string().describe("The header's value, with `{sig}` and `{ts}`"),
  rotation: z.string().nullable().describe("What follows for each old secret. Null: only the newest secret signs"),
  signed: z.string().describe("The signed text, with `{body}`, `{ts}`, `{header:…}` and so on"),
  algorithm: z.string(),
  key: z.string().describe("How the secret is decoded: `utf8`, `base64`, `hex`, or `whsec` for base64 after `whsec_`"),
  encoding: z.string(),
  timestampHeader: z.string().nullable(),
  timestampUnit: z.enum(["s", "ms", "iso"]),
});

export const attemptFormat = z.object({
  headers: z
    .record(z.enum(OWN_HEADERS), z.string().nullable())
    .describe("The name that each of the relay's headers has. Null if it is not sent"),
  idHeader: z.string().nullable().describe("The header by which to ignore repeats"),
  signatures: z.array(signature).describe("Those made with the endpoint's secret. A receiver checks any one"),
  userAgent: z.string().nullable().describe("Null for the sender's, or else the relay's"),
  body: z
    .enum(["envelope", "data", "custom"])
    .describe("Of a published event: `{id, type, created_at, data}`, the data alone, or a transform's result"),
  batched: z.boolean().describe("A request has a list of events, each with such a `body`"),
});

export type Signing = z.output<typeof signing>;
export type AttemptFormat = z.output<typeof attemptFormat>;
