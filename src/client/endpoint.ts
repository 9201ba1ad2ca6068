// Helpers for an HTTP endpoint that the relay delivers to. They use only Web Crypto, so they run wherever `fetch` does.

/** Fetch's `Headers`, or a plain object such as Node's `request.headers`. */
export type HeaderSource = { get(name: string): string | null } | Record<string, string | string[] | undefined>;

/** A request whose body has been read already. */
export interface RawRequest {
  headers: HeaderSource;
  /** The body as it arrived, before any parsing or inflating. Prefer bytes: text is right only if it was UTF-8. */
  body: string | ArrayBuffer | ArrayBufferView;
}

export interface VerifyOptions {
  /** How far the signature's time may be from this machine's clock, either way. 300 unless set. */
  toleranceSeconds?: number;
}

/** What the signature covers, besides the body. */
export interface Verified {
  /** The event's id, which stays the same when the event is sent again. */
  id: string;
  signedAt: Date;
}

/** The request cannot be shown to come from the relay. Answer it with 401. */
export class SignatureError extends Error {
  override readonly name: string = "SignatureError";

  constructor(
    readonly code: "missing_signature" | "wrong_signature" | "stale_signature",
    message: string,
  ) {
    super(message);
  }
}

const DEFAULT_TOLERANCE_SECONDS = 300;

/**
 * Checks a request's `X-Hookhold-Signature`, and throws a `SignatureError` unless it is right and recent. During a
 * rotation either secret passes, and `secret` may be a list. A fetch `Request` is cloned, so its body can still be read.
 */
export async function verifySignature(
  request: Request | RawRequest,
  secret: string | readonly (string | undefined)[],
  { toleranceSeconds = DEFAULT_TOLERANCE_SECONDS }: VerifyOptions = {},
): Promise<Verified> {
  const secrets = [secret].flat().flatMap((one) => one?.trim() || []);
  if (secrets.length === 0)
    throw new TypeError("secret: is empty. Pass the secret that the endpoint was created with.");
  if (!(toleranceSeconds >= 0)) throw new TypeError("toleranceSeconds: must be a number of 0 or more.");

  const id = header(request.headers, "x-hookhold-event-id");
  const { timestamp, signatures } = parseSignature(header(request.headers, "x-hookhold-signature") ?? "");
  if (!id || !timestamp || signatures.length === 0) {
    const message =
      "The request lacks a well-formed X-Hookhold-Signature or X-Hookhold-Event-Id. Only endpoints get them.";
    throw new SignatureError("missing_signature", message);
  }

  const signed = await new Blob([`${timestamp}.${id}.`, await rawBody(request)]).arrayBuffer();
  const expected = await Promise.all(secrets.map((one) => hmacHex(one, signed)));
  if (!expected.some((ours) => signatures.some((theirs) => equalInConstantTime(ours, theirs)))) {
    const message = "The signature does not match. Check the endpoint's secret, and that the body is passed unchanged.";
    throw new SignatureError("wrong_signature", message);
  }

  const signedAt = new Date(Number(timestamp) * 1000);
  const seconds = Math.floor(Math.abs(Date.now() - signedAt.getTime()) / 1000);
  if (seconds > toleranceSeconds) {
    const message = `The signature is ${seconds} s from this machine's clock. The request was replayed, or a clock is wrong.`;
    throw new SignatureError("stale_signature", message);
  }
  return { id, signedAt };
}

/**
 * Returns the answer to the relay's challenge to a new endpoint, or null if the request is not a challenge.
 * A challenge is unsigned, so call this before `verifySignature`.
 */
export async function answerChallenge(request: Request | { headers: HeaderSource }): Promise<Response | null> {
  const challenge = header(request.headers, "x-hookhold-challenge");
  if (!challenge || header(request.headers, "x-hookhold-event") !== "webhook.verification") return null;
  // workerd closes a connection whose request was not read, and the first event, sent on it next, would fail once.
  if ("clone" in request && !request.bodyUsed) await request.body?.pipeTo(new WritableStream());
  return Response.json({ challenge });
}

function header(headers: HeaderSource, name: string): string | undefined {
  if (typeof headers.get === "function") return headers.get(name) ?? undefined;
  const value = Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  return value === undefined ? undefined : String(value);
}

/** Reads `t=<unix>,v1=<hex>`. During a rotation, a `v0=<hex>` follows for each older secret. */
function parseSignature(value: string): { timestamp?: string; signatures: string[] } {
  const fields = value.split(",").map((field) => field.trim());
  return {
    timestamp: fields.find((field) => /^t=\d{1,12}$/.test(field))?.slice(2),
    signatures: fields.filter((field) => /^v[01]=[\da-f]{64}$/.test(field)).map((field) => field.slice(3)),
  };
}

async function rawBody(request: Request | RawRequest): Promise<string | ArrayBuffer | Uint8Array<ArrayBuffer>> {
  if ("clone" in request) {
    if (request.bodyUsed)
      throw new TypeError("request: its body has been read. Verify first, or pass { headers, body }.");
    return request.clone().arrayBuffer();
  }
  const { body } = request;
  if (typeof body === "string" || body instanceof ArrayBuffer) return body;
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer as ArrayBuffer, body.byteOffset, body.byteLength);
  throw new TypeError("body: must be the raw bytes or text, not parsed JSON. In Express, use express.raw().");
}

async function hmacHex(secret: string, data: ArrayBuffer): Promise<string> {
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("raw", new TextEncoder().encode(secret), algorithm, false, ["sign"]);
  const digest = new Uint8Array(await crypto.subtle.sign("HMAC", key, data));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

// `subtle.verify` would hash the whole body again for each signature that a forged header lists.
function equalInConstantTime(a: string, b: string): boolean {
  let difference = a.length ^ b.length;
  for (let i = 0; i < a.length; i++) difference |= a.charCodeAt(i) ^ b.charCodeAt(i);
  return difference === 0;
}
