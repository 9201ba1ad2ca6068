import { timingSafeEqual } from "node:crypto";
import type { Env } from "../contract/env";
import { ACCESS_TOKEN_MS } from "../contract/grant";
import type { TokenRecord } from "../contract/mailbox";
import { unwrap } from "../contract/result";
import { askIfKnown } from "../contract/stubs";
import type { AppContext } from "../http/context";
import { isRelayPublisher, mayCall, type Rights, tokensFor } from "../protocol/access";
import { RelayError } from "../protocol/errors";
import { type Access, ROUTES, type RouteName } from "../protocol/routes";
import type { StoredGrant } from "../protocol/schemas/tokens";
import { offeredValue } from "../protocol/socket";
import { agentOfToken, RELAY_TOKEN_PREFIX } from "../protocol/token";
import { sha256 } from "../runtime/random";
import { findRelayToken } from "./relay-token-cache";

const WRONG_TOKEN = "The token is wrong, has expired, or has been revoked. Check it, or make a new one.";

export interface Caller extends Rights {
  agent: string | null;
  /** Null for the admin token. */
  tokenId: string | null;
  expiresAt?: number;
}

/** `resource` is given for /mcp, which is all that an OAuth grant's access token opens. */
export async function authenticate(c: AppContext, resource?: string): Promise<Caller> {
  const { env } = c;
  const token = tokenOf(c.req.raw);
  if (!token) throw unauthorized('Send a token, as "Authorization: Bearer <token>".');
  const hash = sha256(token);
  const admin = env.ADMIN_TOKEN?.trim();
  const encoder = new TextEncoder();
  if (admin && timingSafeEqual(encoder.encode(hash), encoder.encode(sha256(admin)))) {
    return { scope: "admin", agent: null, tokenId: null };
  }
  if (token.startsWith(RELAY_TOKEN_PREFIX)) {
    const found = await findRelayToken({ env, ctx: c.executionCtx }, hash);
    if (!found) throw unauthorized(WRONG_TOKEN);
    if (resource) throw onlyPublishes();
    return { scope: found.scope, agent: null, tokenId: found.id, expiresAt: found.expiresAt };
  }
  const agent = agentOfToken(token);
  if (!agent && !admin) throw unauthorized("This relay has no admin token yet. Run: wrangler secret put ADMIN_TOKEN");
  const known = agent === null ? undefined : await findToken(env, agent, hash);
  if (!known) throw unauthorized(WRONG_TOKEN);
  if (known.grant) checkGrant(known.grant, resource);
  return { scope: known.scope, consumers: known.consumers, agent, tokenId: known.id, expiresAt: known.expiresAt };
}

function checkGrant({ resource, issued }: StoredGrant, asked: string | undefined): void {
  if (resource !== asked) throw unauthorized(`This token is from OAuth, and opens only ${resource}.`);
  if ((issued?.at ?? 0) + ACCESS_TOKEN_MS <= Date.now())
    throw unauthorized("The access token has expired. Refresh it.");
}

async function findToken(env: Env, agent: string, hash: string): Promise<TokenRecord | undefined> {
  const found = await askIfKnown(env, agent, async (mailbox) =>
    unwrap<{ token?: TokenRecord } | null>(await mailbox.authenticate(hash)),
  );
  return found?.token;
}

/** `agent` is the one in the route's path, if it has one. */
export function authorize(caller: Caller, name: RouteName, agent: string | undefined): void {
  if (agent !== undefined) checkOpens(caller, agent);
  if (mayCall(caller, name)) return;
  if (isRelayPublisher(caller)) throw onlyPublishes();
  const held = `This token has the scope "${caller.scope}"${caller.consumers ? ", and is bound to consumers" : ""}`;
  const access = ROUTES[name].access as Exclude<Access, "public" | "token">;
  throw new RelayError(403, "forbidden", `${held}. Use ${tokensFor(access)}.`);
}

export function checkOpens(caller: Caller, agent: string): void {
  if (caller.agent !== null && agent !== caller.agent)
    throw new RelayError(403, "forbidden", `This token opens only the agent "${caller.agent}".`);
}

function onlyPublishes(): RelayError {
  return new RelayError(
    403,
    "forbidden",
    "This token only publishes events. Use the admin token, or one of the agent's.",
  );
}

export function tokenOf({ headers }: Request): string | undefined {
  const bearer = /^bearer\s+(.+)$/i.exec(headers.get("authorization") ?? "")?.[1];
  return bearer?.trim() ?? offeredValue(headers.get("sec-websocket-protocol"), "bearer");
}

function unauthorized(message: string): RelayError {
  return new RelayError(401, "unauthorized", message);
}
