// The two ways in which a client says who it is. Neither stores anything, so no flood of strangers can fill the relay.
//
// Registering (RFC 7591) returns an id that spells the client's metadata. It needs no signature: anyone may register
// anything, and the id passes the same checks whenever it is read. Or the id is the URL of a document with the metadata.

import { Buffer } from "node:buffer";
import * as z from "zod";
import type { Env } from "../contract/env";
import { checkNewAddress } from "../http/address";
import { send } from "../http/send";
import { check, parseJson } from "../protocol/check";
import type { RelayError } from "../protocol/errors";
import { BoundedMap } from "../runtime/bounded-map";
import { randomId, sha256 } from "../runtime/random";
import { TokenBucket } from "../runtime/token-bucket";
import { oauthError } from "./errors";
import { AUTH_METHODS } from "./metadata";
import { isOnThisComputer, isSafeRedirect, REDIRECT_RULE } from "./redirects";

const PREFIX = "client_";
const ID_LENGTH = 4096;
const FETCH_MS = 5000;
const CACHED_MS = 5 * 60_000;
/** These say nothing of the document itself. claude.ai's firewall answers 403 to some data centres. */
const UNREACHABLE = /^(null|401|403|429|5\d\d)$/;

const metadata = z.object({
  // Control and direction characters could make one name look like another.
  client_name: z
    .string()
    .transform((name) => name.replace(/\p{C}/gu, "").trim().slice(0, 100))
    .nullish(),
  // A host may list a URI that the relay will not use beside one that it will.
  redirect_uris: z
    .array(z.string().max(1024))
    .max(20)
    .overwrite((uris) => uris.filter(isSafeRedirect))
    .min(1, `give one that is ${REDIRECT_RULE}`),
});
const registration = metadata.extend({ token_endpoint_auth_method: z.enum(AUTH_METHODS).catch("none") });
const registered = metadata.extend({ secretHash: z.string().optional() });

export type Client = z.output<typeof registered> & {
  /** The host whose document describes the client. */
  host?: string;
  /** Why that document could not be read. Nothing is then known of the client but where it wants the code. */
  unconfirmed?: string;
};

const documents: Map<string, { client: Client; until: number }> = new BoundedMap(100);
/** Anyone can have the relay fetch a document, so that is rate-limited. */
const fetches = new TokenBucket(20, 3000);

export function register(json: string): object {
  const { token_endpoint_auth_method, ...client } = checked(registration, json, "invalid_client_metadata");
  const secret = token_endpoint_auth_method === "none" ? undefined : randomId(40);
  const spelt = JSON.stringify({ ...client, secretHash: secret && sha256(secret), nonce: randomId(8) });
  const id = PREFIX + Buffer.from(spelt).toString("base64url");
  if (id.length > ID_LENGTH)
    throw oauthError("invalid_redirect_uri", "redirect_uris: together they may have about 2,800 bytes.");
  return {
    ...client,
    client_id: id,
    client_id_issued_at: Math.floor(Date.now() / 1000),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    token_endpoint_auth_method,
    grant_types: ["authorization_code", "refresh_token"],
    response_types: ["code"],
  };
}

export async function clientOf(id: string, redirectUri: string | undefined, env: Env): Promise<Client> {
  if (!/^https:\/\//i.test(id)) return registeredClient(id);
  const found = await fetchDocument(id, env);
  return typeof found === "string" ? unconfirmedClient(id, redirectUri, found) : found;
}

/** A client that is known by a URL has no secret. */
export function checkSecret(id: string, secret: string | undefined): void {
  const { secretHash } = id.startsWith(PREFIX) ? registeredClient(id) : {};
  if (secretHash && sha256(secret ?? "") !== secretHash)
    throw oauthError("invalid_client", "The client_secret is wrong or missing.");
}

/**
 * Anyone may register any redirect URI, so letting the owner approve this one gives a stranger nothing new. It must be
 * on the document's own site, or on the owner's computer.
 */
function unconfirmedClient(id: string, uri: string | undefined, cause: string): Client {
  const unconfirmed = `${new URL(id).host} did not give the client's metadata document (${cause}).`;
  if (uri && isSafeRedirect(uri) && (isOnThisComputer(uri) || new URL(uri).origin === new URL(id).origin))
    return { redirect_uris: [uri], unconfirmed };
  throw oauthError("invalid_client", unconfirmed);
}

function registeredClient(id: string): Client {
  if (id.startsWith(PREFIX) && id.length <= ID_LENGTH)
    return checked(registered, Buffer.from(id.slice(PREFIX.length), "base64url").toString(), "invalid_client");
  throw oauthError(
    "invalid_client",
    "client_id: it is neither one from /register, nor the HTTPS URL of a metadata document.",
  );
}

/** Returns the cause, as text, if the document cannot be reached. */
async function fetchDocument(id: string, env: Env): Promise<Client | string> {
  const cached = documents.get(id);
  if (cached && cached.until > Date.now()) return cached.client;
  const url = checkNewAddress("client_id", id, env, "customer");
  if (url !== id || new URL(url).pathname === "/")
    throw oauthError("invalid_client", "client_id: the URL needs a path, in its normal spelling.");
  if (!fetches.take(Date.now())) return "too many clients are asking just now";
  const { whole, error, statusCode } = await send(
    { url, method: "GET", headers: { accept: "application/json" }, body: "", wantsWhole: true, ofCustomer: true },
    FETCH_MS,
  );
  if (!whole && UNREACHABLE.test(String(statusCode))) return String(error);
  if (!whole) throw oauthError("invalid_client", `The client's metadata document could not be read: ${error}`);
  const document = metadata.extend({ client_id: z.literal(id, "must be the document's own URL") });
  const client = {
    ...checked(document, Buffer.from(whole.body, "base64").toString(), "invalid_client"),
    host: new URL(url).host,
  };
  const control = whole.headers["cache-control"] ?? "";
  const keptMs = /no-store|no-cache/i.test(control)
    ? 0
    : Number(/max-age=(\d+)/i.exec(control)?.[1] ?? CACHED_MS) * 1000;
  documents.set(id, { client, until: Date.now() + Math.min(keptMs, CACHED_MS) });
  return client;
}

function checked<T extends z.ZodType>(schema: T, json: string, code: string): z.output<T> {
  try {
    return check(schema, parseJson(json));
  } catch (error) {
    const { message } = error as RelayError;
    const isRedirect = code !== "invalid_client" && message.startsWith("redirect_uris");
    throw oauthError(isRedirect ? "invalid_redirect_uri" : code, `In the client's metadata, ${message}`);
  }
}
