import { hash } from "node:crypto";
import type { TokenRecord } from "../../contract/mailbox";
import { warningOf } from "../../protocol/advice";
import { invalid, notFound, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { pageOf } from "../../protocol/paging";
import { portalOrigins } from "../../protocol/portal";
import type { Token } from "../../protocol/schemas/tokens";
import { iso, isoOrNull } from "../../protocol/time";
import { formatToken } from "../../protocol/token";
import { randomId, sha256 } from "../../runtime/random";
import { NEVER } from "../storage/clock";
import { isLive } from "../storage/settings";
import { byCreation, creationTime } from "./editing";
import type { Operations, Uses } from "./types";

export type TokenContext = Uses<"clock" | "agent" | "tokens" | "caller">;
type Context = TokenContext & Uses<"env" | "origin" | "consumers" | "revocation" | "sockets">;
type Draft = Omit<TokenRecord, "id" | "hash" | "createdAt">;

export const tokenOperations: Operations<"createToken" | "createPortalLink" | "listTokens" | "deleteToken", Context> = {
  createToken(context, { scope, name = null, consumers, expiresInSeconds, idempotencyKey }) {
    const { clock, tokens, caller, revocation } = context;
    const expiresAt = expiresInSeconds ? clock.now + expiresInSeconds * 1000 : undefined;
    const id = idempotencyKey && `tok_${hash("sha256", `${caller?.id} ${idempotencyKey}`).slice(0, 12)}`;
    // Only its hash is stored, so the earlier token cannot be given again.
    const earlier = id && tokens.get(id);
    if (earlier) revocation.revoke(earlier);
    return addToken(context, { scope, name, consumers: boundTo(context, scope, consumers), expiresAt }, id);
  },

  createPortalLink(context, { expiresInSeconds }) {
    const { env, clock, tokens, origin, revocation } = context;
    // An operator's page makes a link at each visit, and must not start to fail when a customer reloads it often.
    const links = tokens.all().filter((one) => one.isLink && isLive(one, clock.now));
    const [first] = links.length < LIMITS.portalLinksPerAgent ? [] : links.sort((a, b) => expiryOf(a) - expiryOf(b));
    if (first) revocation.expire(first, "A newer link has taken the place of this one");
    const draft = {
      scope: "portal",
      name: "Portal link",
      isLink: true,
      expiresAt: clock.now + expiresInSeconds * 1000,
    } as const;
    const { token, expiresAt, warning } = addToken(context, draft);
    const ended = `An agent has at most ${LIMITS.portalLinksPerAgent} links, so the one that was next to expire has ended.`;
    const { problem } = portalOrigins(env.PORTAL_ORIGINS);
    // A browser sends the fragment to no server, so the token reaches no log.
    return {
      url: `${origin}/portal#${token}`,
      token,
      expiresAt: expiresAt as string,
      warning: warningOf(
        warning,
        first && ended,
        problem && `PORTAL_ORIGINS: ${problem}, so it cannot frame the portal.`,
      ),
    };
  },

  listTokens: ({ clock, tokens, sockets }, input) =>
    pageOf(
      input.expired ? tokens.expired.all() : tokens.all().filter((token) => isLive(token, clock.now)),
      input,
      byCreation,
      (token) =>
        viewOf(sockets.all().some((peer) => peer.token === token.id) ? { ...token, lastUsedAt: clock.now } : token),
    ),

  deleteToken({ tokens, revocation }, { id, keepCreated, dryRun }) {
    const token = tokens.get(id);
    if (!token) throw notFound("token", id);
    const ended = revocation.endingWith(token, keepCreated);
    if (dryRun) return { id, deleted: false, ended };
    if (keepCreated) revocation.handOverTokensOf(token);
    revocation.revoke(token);
    return { id, deleted: true, ended };
  },
};

export function addToken(
  { clock, agent, tokens, caller }: TokenContext,
  draft: Draft,
  id: string = `tok_${randomId(12)}`,
): Token & { token: string; warning?: string } {
  const others = tokens.all().filter((one) => !one.isLink && isLive(one, clock.now));
  if (!draft.isLink && others.length >= LIMITS.tokensPerAgent) throw tooMany("token", LIMITS.tokensPerAgent);
  // Otherwise a token could escape its own expiry by making another.
  const isCut = caller !== undefined && expiryOf(caller) < expiryOf(draft);
  const token = formatToken(agent.get().id, randomId(40));
  const record = tokens.put({
    ...draft,
    id,
    hash: sha256(token),
    createdAt: creationTime(clock.now, tokens.all()),
    expiresAt: isCut ? caller.expiresAt : draft.expiresAt,
    madeBy: caller?.id,
  });
  return { ...viewOf(record), token, warning: warningOf(isCut && "It expires with the token that made it.") };
}

/** The ids of the consumers that a new token is bound to, each of which must exist. */
export function boundTo(
  { consumers }: Uses<"consumers">,
  scope: Token["scope"],
  ids?: string[] | null,
): string[] | undefined {
  if (!ids) return undefined;
  if (scope !== "consume") throw invalid("consumers", 'is only for the scope "consume"');
  return [...new Set(ids)].map((id) => consumers.require(id).id);
}

function expiryOf({ expiresAt = NEVER }: Draft): number {
  return expiresAt;
}

function viewOf({
  id,
  scope,
  name,
  consumers,
  createdAt,
  expiresAt,
  lastUsedAt,
  grant,
  madeBy,
  isLink,
}: TokenRecord): Token {
  return {
    id,
    scope,
    name,
    consumers: consumers ?? null,
    createdAt: iso(createdAt),
    expiresAt: isoOrNull(expiresAt),
    lastUsedAt: isoOrNull(lastUsedAt),
    redirectUri: grant?.redirectUri ?? null,
    madeBy: madeBy ?? null,
    isLink,
  };
}
