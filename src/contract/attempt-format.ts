// The rules for the settings that name and sign an endpoint's requests. The relay's `endpointDefaults` obey them too.
import { invalid } from "../protocol/errors";
import { capitalized, type Naming, ownNames, userAgentOf } from "../protocol/own-headers";
import type { AttemptFormat, Signing } from "../protocol/schemas/attempt-format";
import type { StoredConsumerSettings } from "../protocol/schemas/consumers";
import { resolveProvider, SettingError, sign, signsInHeaders } from "../providers";
import { inHeader, splitPlace } from "../providers/message";
import { providerOf } from "../providers/registry";
import { isRenewable, listOf, type Signature, signaturesFor } from "../providers/scheme";
import { formatsOf } from "../providers/signature-header";
import { placesIn } from "../providers/template";

interface Format extends Naming {
  signing?: Signing | null;
  envelope?: boolean | null;
  headers?: Record<string, string>;
}

export interface Signer {
  provider: string;
  scheme?: Exclude<Signing, string>;
}

/** HTTP, proxies or Cloudflare act on these, so none may carry something else. */
const RESERVED =
  /^(host|expect|connection|transfer-encoding|upgrade|te|trailer|keep-alive|user-agent|cookie|via|cdn-loop|forwarded|x-real-ip|accept|(accept|content|proxy|cf|mf|x-forwarded)-.*)$/;
const SOMETIMES: string[] = ["test", "replay", "challenge"];

/** Undefined unless `signing` signs with the endpoint's secret. */
export function signerOf(signing: Signing | null | undefined): Signer | undefined {
  if (!signing || signing === "original") return undefined;
  return typeof signing === "string" ? { provider: signing } : { provider: "custom", scheme: signing };
}

/** `signing` as it is stored. An empty text is none. */
export function checkedSigning(typed: Signing | null | undefined): Signing | null | undefined {
  if (!typed) return typed === undefined ? undefined : null;
  if (typeof typed !== "string") return checkedScheme(typed);
  if (typed.toLowerCase() === "original") return "original";
  let provider: string;
  try {
    provider = resolveProvider(typed);
  } catch (error) {
    throw error instanceof SettingError ? invalid("signing", error.message) : error;
  }
  if (provider === "custom") throw invalid("signing", 'give the scheme itself, as {"signature":{…}}');
  if (signsInHeaders(provider)) return provider;
  throw invalid("signing", `"${provider}" does not sign headers with a shared secret. Try "standard-webhooks".`);
}

function checkedScheme(scheme: Exclude<Signing, string>): Signing {
  const { signature } = scheme;
  if (!isRenewable(signature))
    throw invalid("signing.signature", "must be an HMAC or a hash, and go in a header, as in header:x-signature");
  const places = [signature.in, ...listOf(signature.timestamp?.in), ...placesIn(signature.signed ?? "")];
  const other = places.find((place) => !inHeader(place));
  if (other) throw invalid("signing.signature", `can use only headers, and ${other} is none`);
  const [first, ...rest] = places.map((place) => splitPlace(place)[1]);
  if (rest.includes(first as string))
    throw invalid("signing.signature.in", "is also the timestamp's header, or one that is signed. Give it its own");
  return scheme;
}

/** Throws a 400 if two headers would have one name, or one would have a name that HTTP needs. */
export function checkHeaderNames(format: Format): void {
  const owners = new Map<string, string>();
  for (const [own, typed] of Object.entries(ownNames(format))) {
    if (!typed) continue;
    const name = typed.toLowerCase();
    const field = format.renamedHeaders && own in format.renamedHeaders ? `headerNames.${own}` : "headerPrefix";
    if (RESERVED.test(name) || name === "authorization") throw invalid(field, `${typed} is reserved. Choose another`);
    if (owners.has(name))
      throw invalid("headerNames", `${typed} would be the name of both ${owners.get(name)} and ${own}`);
    if (Object.hasOwn(format.headers ?? {}, name))
      throw invalid(`headers.${name}`, `is set by the relay, as its ${own} header`);
    owners.set(name, own);
  }
  const signer = signerOf(format.signing);
  // Signing makes up a value for a signed header that a request lacks.
  for (const name of placesIn(signer?.scheme?.signature.signed ?? "").map((place) => splitPlace(place)[1])) {
    const isLacking = RESERVED.test(name) ? name !== "content-type" : SOMETIMES.includes(owners.get(name) ?? "");
    if (isLacking) throw invalid("signing.signature.signed", `cannot cover ${name}. Leave it out`);
  }
  for (const [name, meaning] of signer ? headersSetBy(signer, [...owners.keys()]) : []) {
    const own = owners.get(name);
    if (own && own !== meaning) throw invalid("signing", `sets ${name}, which is the name of the ${own} header`);
    if (!signer?.scheme) continue;
    if (RESERVED.test(name)) throw invalid("signing", `would set ${name}, which is reserved. Choose another header`);
    if (Object.hasOwn(format.headers ?? {}, name)) throw invalid(`headers.${name}`, "is set by `signing`");
  }
}

/** The headers that a scheme writes, each with its meaning. It leaves those of `present` alone if it only signs them. */
function headersSetBy(signer: Signer, present: string[] = []): Map<string, string> {
  const before = Object.fromEntries(present.map((name) => [name, "-"]));
  const request = { method: "POST", url: "https://example.com/", headers: before, body: new Uint8Array() };
  const { headers } = sign(request, { ...signer, secret: "abcd", now: 1e12, id: "event-id", eventType: "event" });
  const { in: place, timestamp } = signatureOf(signer);
  const meaningOf = (name: string, value: string): string | undefined => {
    if (listOf(place).some((one) => splitPlace(one)[1] === name)) return "signature";
    if (timestamp?.in && splitPlace(timestamp.in)[1] === name) return "timestamp";
    return value === "event-id" || value === "event" ? value : undefined;
  };
  const meanings = Object.entries(headers).map(([name, value]) => [name, meaningOf(name, value)]);
  return new Map(meanings.filter((entry): entry is [string, string] => entry[1] !== undefined));
}

function signatureOf({ provider, scheme }: Signer): Signature {
  return signaturesFor(providerOf(provider, scheme), "")[0] as Signature;
}

/** All that a receiver must know. */
export function attemptFormatOf(
  format: Format,
  { transform, batch }: Pick<StoredConsumerSettings, "transform" | "batch"> = {},
): AttemptFormat {
  const headers = ownNames(format);
  const signer = signerOf(format.signing);
  const chosen = signer ? [described(signer.scheme ? "custom" : signer.provider, signatureOf(signer))] : [];
  const { signature, timestamp, "event-id": id } = headers;
  // A scheme that uses the same header takes the place of the relay's own signature.
  const hasOwn = signature && id && signature.toLowerCase() !== chosen[0]?.header.toLowerCase();
  const own = hasOwn && {
    ...described("own", signatureOf({ provider: "hookhold" })),
    ...{ header: signature, signed: `{ts}.{header:${id.toLowerCase()}}.{body}`, timestampHeader: timestamp },
  };
  const schemesId = signer && [...headersSetBy(signer)].find(([, meaning]) => meaning === "event-id")?.[0];
  return {
    headers,
    idHeader: schemesId ? capitalized(schemesId) : id,
    signatures: own ? [...chosen, own] : chosen,
    userAgent: userAgentOf(format),
    body: transform ? "custom" : format.envelope === false ? "data" : "envelope",
    batched: Boolean(batch),
  };
}

function described(scheme: string, signature: Signature): AttemptFormat["signatures"][number] {
  const { rotation, signed = "{body}", algorithm = "hmac-sha256", key = "utf8", encoding = "hex" } = signature;
  const { in: timestampPlace, unit = "s" } = signature.timestamp ?? {};
  const nameOf = (place: string): string => capitalized(splitPlace(place)[1]);
  return {
    scheme,
    header: nameOf(listOf(signature.in)[0] as string),
    format: formatsOf(signature)[0] as string,
    rotation: rotation ?? null,
    ...{ signed, algorithm, key, encoding },
    timestampHeader: timestampPlace ? nameOf(timestampPlace) : null,
    timestampUnit: unit,
  };
}

export function unsignedWarning(format: Format): string | undefined {
  if (format.signing || attemptFormatOf(format).signatures.length > 0) return undefined;
  return "Requests cannot be verified, as the signature or the id that it covers is dropped. Keep both, or set `signing`.";
}
