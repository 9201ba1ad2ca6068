import * as z from "zod";
import { namesIn } from "./braces";

const PLACE = /^(header:[\w!#$%&'*+.^`|~-]+|(query|field):[^{}]+)$/;

const HMACS = ["hmac-sha256", "hmac-sha1", "hmac-sha384", "hmac-sha512", "hmac-md5"] as const;
const PUBLIC_KEYS = ["ed25519", "ecdsa-sha256", "rsa-sha256", "rsa-sha512"] as const;
const ALGORITHMS = [...HMACS, "sha1", "sha256", ...PUBLIC_KEYS, "token", "basic"] as const;

const place = z
  .string()
  .max(200)
  .regex(PLACE, 'Write a place as "header:x-name", "query:name" or "field:a.b"')
  .describe('"header:x-name", "query:name" or "field:a.b"');

/** The schema of a template whose braces may hold a place, or one of `names`. */
function template(names: string[], { places = true } = {}) {
  const allowed = [...names.map((name) => `{${name}}`), ...(places ? ["{header:…}", "{query:…}", "{field:…}"] : [])];
  return z
    .string()
    .max(1000)
    .refine(
      (text) => namesIn(text).every((name) => names.includes(name) || (places && PLACE.test(name))),
      `Braces here may hold ${allowed.join(", ")}`,
    );
}

const layout = template(["sig", "ts"], { places: false }).refine(
  (text) =>
    namesIn(text)
      .sort()
      .join()
      .match(/^sig(,ts)?$/) && /^[\x20-\x7e]+$/.test(text),
  "It must be ASCII, with {sig} once and {ts} at most once",
);

const signature = z
  .strictObject({
    in: place,
    format: layout.optional().describe('The layout of the value, such as "t={ts},v1={sig}". Default "{sig}"'),
    rotation: layout.optional().describe('What follows for a second signature, such as ",v0={sig}"'),
    algorithm: z.enum(ALGORITHMS).optional().describe("Default hmac-sha256"),
    key: z.enum(["utf8", "base64", "hex", "whsec"]).optional().describe("How the secret is decoded. Default utf8"),
    encoding: z.enum(["hex", "base64", "base64url"]).optional().describe("Of the signature. Default hex"),
    signed: template(["body", "ts", "url", "path", "method", "secret"])
      .refine(
        (text) => namesIn(text).some((name) => name !== "secret"),
        "It must hold {body}, or a part of the request",
      )
      .optional()
      .describe('What is signed, such as "{ts}.{body}". Default "{body}"'),
    timestamp: z
      .strictObject({
        in: place.optional(),
        unit: z.enum(["s", "ms", "iso"]).optional(),
        tolerance: z.union([z.int().positive(), z.literal(false)]).optional(),
      })
      .optional()
      .describe("Has the timestamp's age checked. {} means seconds, read from the format's {ts}"),
  })
  .superRefine(({ algorithm, format = "", signed = "", timestamp }, context) => {
    const fault = (field: string, message: string) => context.addIssue({ code: "custom", path: [field], message });
    if ((algorithm === "sha1" || algorithm === "sha256") && !signed.includes("{secret}")) {
      fault("signed", `A plain hash must cover {secret}. For an HMAC, the algorithm is "hmac-${algorithm}"`);
    }
    if ((timestamp || signed.includes("{ts}")) && !timestamp?.in && !format.includes("{ts}")) {
      fault("timestamp", 'Say where the timestamp is: "in", or {ts} in the format');
    }
    if (signed.includes("{ts}") && !timestamp) {
      fault("timestamp", 'A signed {ts} needs a rule: {} for seconds, or {"tolerance":false} to take any age');
    }
  });

const headerName = z.string().regex(/^(?!set-cookie$|content-length$|refresh$|location$)[\w-]{1,100}$/i);

function reply(names: string[]) {
  const text = template(names);
  return {
    status: z.union([z.int().min(200).max(202), z.literal(204)]).optional(),
    headers: z
      .record(headerName, text)
      .refine(
        (headers) =>
          Object.entries(headers).every(
            ([name, value]) =>
              name.toLowerCase() !== "content-type" ||
              /^(text\/(plain|xml)|application\/(json|xml))(; ?charset=[\w-]+)?$/.test(value),
          ),
        "The content type must be text/plain, text/xml, application/xml or application/json",
      )
      .optional(),
    text: text.optional(),
    json: z.record(z.string().max(100), z.union([text, z.number(), z.boolean()])).optional(),
  };
}

const when = z.record(place, z.string().max(200)).optional().describe("Places, and the values that they must hold");

const handshake = z
  .strictObject({
    method: z.enum(["POST", "GET", "HEAD", "OPTIONS", "PUT"]).optional(),
    when,
    challenge: place.optional().describe("The answer repeats it as {challenge}"),
    signed: z.boolean().optional().describe("Whether the handshake is signed as an event is"),
    ...reply(["challenge"]),
  })
  .refine(
    ({ method = "POST", when = {}, challenge }) => !method.startsWith("P") || challenge || Object.keys(when).length > 0,
    'Give "when" or "challenge", or every event would be taken for the handshake',
  );

const label = template([]).refine((text) => namesIn(text).length > 0, 'It must name a place, as in "{field:id}"');

/** The schema of a `custom` webhook's scheme. It is a subset of `Scheme`, which describes the built-in providers. */
export const customScheme = z.strictObject({
  signature,
  eventId: label.optional().describe('Such as "{header:x-delivery}" or "{field:id}"'),
  eventType: label.optional().describe('Such as "{field:type}"'),
  handshake: handshake.optional(),
  answer: z.strictObject(reply([])).optional().describe("The success answer, in place of the usual JSON"),
});
