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
import type { StoredGrant } from "../../protocol/schemas/tokens";
import { formatToken } from "../../protocol/token";
import { randomId, sha256 } from "../../runtime/random";
import { NEVER } from "../storage/clock";
import { isLive } from "../storage/settings";
import { addToken, boundTo, type TokenContext } from "./tokens";
import type { Uses } from "./types";

type Context = Uses<"clock" | "agent" | "tokens" | "revocation">;
type Granted = TokenRecord & { grant: StoredGrant };

const CODE_MS: number = 10 * 60_000;
/** A grant ends when its client has not refreshed it for this long. */
const IDLE_MS: number = 90 * 86_400_000;
/** A client may refresh twice at once. A refresh token that comes again after this has been copied. */
const RACE_MS: number = 60_000;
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
  if (!issued || presented.hash === issued.refreshHash) return issue(context, token);
  if (presented.hash === issued.formerRefreshHash && clock.now - issued.at < RACE_MS)
    return { refused: "The refresh token has been used. Use the newer one." };
  revocation.revoke(token, "The grant was revoked, because its code or refresh token was used twice");
  return { refused: "It has been used before, so the grant is revoked. Authorize again." };
}

function isFor({ hash, grant }: TokenRecord, presented: Presented): boolean {
  if (!grant) return false;
  if (presented.kind === "code") return presented.hash === grant.codeHash;
  if (presented.kind === "revoke" && presented.hash === hash) return true;
  return presented.family === grant.issued?.family;
}

function issue({ clock, agent, tokens }: Context, token: Granted): Exchange {
  const { grant, scope } = token;
  const family = grant.issued?.family ?? randomId(FAMILY_LENGTH);
  const accessToken = formatToken(agent.get().id, randomId(40));
  const refreshToken = formatToken(agent.get().id, family + randomId(40));
  const issued = {
    at: clock.now,
    family,
    refreshHash: sha256(refreshToken),
    formerRefreshHash: grant.issued?.refreshHash,
  };
  const expiresAt = Math.min(clock.now + IDLE_MS, grant.endsAt ?? NEVER);
  tokens.put({ ...token, hash: sha256(accessToken), expiresAt, grant: { ...grant, issued } });
  return { accessToken, refreshToken, scope, expiresAt: Math.min(expiresAt, clock.now + ACCESS_TOKEN_MS) };
}
