// An OAuth grant is a token whose secret changes at each refresh. So it is listed, revoked, exported and expired as one.
import {
  ACCESS_TOKEN_MS,
  type Approval,
  type Approved,
  type Exchange,
  FAMILY_LENGTH,
  type Presented,
} from "../../contract/grant";
import type { TokenRecord } from "../../contract/mailbox";
import type { StoredGrant, TokenPair } from "../../protocol/schemas/tokens";
import { formatToken } from "../../protocol/token";
import { randomId, sha256 } from "../../runtime/random";
import { NEVER } from "../storage/clock";
import { isLive } from "../storage/settings";
import { addToken, boundTo, type TokenContext } from "./tokens";
import type { Uses } from "./types";

type Context = Uses<"clock" | "agent" | "tokens" | "revocation">;
type Granted = TokenRecord & { grant: StoredGrant };

const CODE_MS = 10 * 60_000;
/** A grant ends when its client has not refreshed it for this long. */
const IDLE_MS = 90 * 86_400_000;
/** A client may refresh several times at once, or lose an answer. A refresh token that comes again after this has been copied. */
const GRACE_MS = 5 * 60_000;
/** This bounds the record of a client that refreshes in a loop. Its oldest access tokens then end early. */
const PAIRS_KEPT = 1000;
const UNKNOWN: Exchange = { refused: "The code or token is wrong, has expired, or has been revoked." };

export function approve(context: TokenContext & Uses<"consumers">, approval: Approval): Approved {
  const { clock, agent, caller } = context;
  const { clientName: name, scope, consumers, ...request } = approval;
  const code = formatToken(agent.get().id, randomId(40));
  const grant = { ...request, codeHash: sha256(code), endsAt: caller?.expiresAt };
  const draft = { scope, name, consumers: boundTo(context, scope, consumers), grant, expiresAt: clock.now + CODE_MS };
  // Nobody is given this first secret. The code is exchanged for another.
  const { token: _, ...view } = addToken(context, draft);
  return { ...view, code, warning: grant.endsAt ? "It expires with the token that approved it." : undefined };
}

export function exchange(context: Context, presented: Presented): Exchange {
  const { clock, tokens, revocation } = context;
  const token = tokens.all().find((one): one is Granted => isLive(one, clock.now) && isFor(one, presented));
  if (token?.grant.clientHash !== presented.clientHash) return UNKNOWN;
  if (presented.kind === "revoke") {
    revocation.revoke(token);
    return UNKNOWN;
  }

  const { resource, codeChallenge, redirectUri, issued } = token.grant;
  if (presented.resource !== resource) return { refused: `The grant is for ${resource}.` };
  if (presented.kind === "code") {
    if (presented.codeChallenge !== codeChallenge)
      return { refused: "The code_verifier does not match the code_challenge." };
    if ((presented.redirectUri ?? redirectUri) !== redirectUri)
      return { refused: "The code was sent to another redirect_uri." };
  }
  const pairs = pairsOf(token);
  const used = pairs.find(({ refreshHash }) => refreshHash === presented.hash);
  if (!issued || (used && mayRefresh(used, clock.now))) return issue(context, token, afterUse(pairs, used, clock.now));
  revocation.revoke(token, "The grant was revoked, because its code or refresh token was used twice");
  return { refused: "It has been used before, so the grant is revoked. Authorize again." };
}

/** The token with this hash. A grant comes as it was when that access token was issued, so that its age can be checked. */
export function withHash(token: TokenRecord, hash: string): TokenRecord | undefined {
  const { grant } = token;
  if (!grant?.issued) return token.hash === hash ? token : undefined;
  const pair = pairsOf(token).find((one) => one.hash === hash);
  return pair && { ...token, grant: { ...grant, issued: { ...grant.issued, at: pair.at, earlier: undefined } } };
}

/** Oldest first. */
function pairsOf({ hash, grant }: TokenRecord): TokenPair[] {
  if (!grant?.issued) return [];
  const { at, refreshHash, earlier = [] } = grant.issued;
  return [...earlier, { at, hash, refreshHash }];
}

function mayRefresh({ replacedAt = NEVER }: TokenPair, now: number): boolean {
  return now - replacedAt < GRACE_MS;
}

/**
 * Parallel refreshes each get a pair, and the client may keep any one. So all of them hold until it shows, at a later
 * refresh, which one it kept. Returns the pairs that are still of use.
 */
function afterUse(pairs: TokenPair[], used: TokenPair | undefined, now: number): TokenPair[] {
  return pairs
    .map((pair) => (pair === used || now - pair.at >= GRACE_MS ? { replacedAt: now, ...pair } : pair))
    .filter((pair) => mayRefresh(pair, now) || now - pair.at < ACCESS_TOKEN_MS)
    .slice(-PAIRS_KEPT);
}

function isFor(token: TokenRecord, presented: Presented): boolean {
  const { grant } = token;
  if (!grant) return false;
  if (presented.kind === "code") return presented.hash === grant.codeHash;
  if (presented.kind === "revoke" && withHash(token, presented.hash)) return true;
  return presented.family === grant.issued?.family;
}

function issue({ clock, agent, tokens }: Context, token: Granted, earlier: TokenPair[]): Exchange {
  const { grant, scope } = token;
  const family = grant.issued?.family ?? randomId(FAMILY_LENGTH);
  const accessToken = formatToken(agent.get().id, randomId(40));
  const refreshToken = formatToken(agent.get().id, family + randomId(40));
  const issued = {
    at: clock.now,
    family,
    refreshHash: sha256(refreshToken),
    earlier,
  };
  const expiresAt = Math.min(clock.now + IDLE_MS, grant.endsAt ?? NEVER);
  tokens.put({ ...token, hash: sha256(accessToken), expiresAt, grant: { ...grant, issued } });
  return { accessToken, refreshToken, scope, expiresAt: Math.min(expiresAt, clock.now + ACCESS_TOKEN_MS) };
}
