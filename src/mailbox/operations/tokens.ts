import type { TokenRecord } from "../../contract/mailbox";
import { notFound, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { pageOf } from "../../protocol/paging";
import type { Token } from "../../protocol/schemas/agents";
import { CLOSE } from "../../protocol/socket";
import { iso } from "../../protocol/time";
import { formatToken } from "../../protocol/token";
import { randomId, sha256 } from "../../runtime/random";
import { byCreation, creationTime } from "./editing";
import type { Operations, Uses } from "./types";

type Context = Uses<"clock" | "agent" | "tokens" | "sockets">;

export const tokenOperations: Operations<"createToken" | "listTokens" | "deleteToken", Context> = {
  createToken: (context, { scope, name }) => addToken(context, scope, name ?? null),

  listTokens: ({ tokens }, input) => pageOf(tokens.all(), input, byCreation, viewOf),

  deleteToken({ tokens, sockets }, { id }) {
    const token = tokens.get(id);
    if (!token) throw notFound("token", id);
    tokens.delete(token);
    for (const peer of sockets.all()) {
      if (peer.token === id) sockets.close(peer, CLOSE.revoked, "The token was revoked");
    }
    return { id, deleted: true };
  },
};

export function addToken(
  { clock, agent, tokens }: Context,
  scope: Token["scope"],
  name: string | null,
): Token & { token: string } {
  if (tokens.all().length >= LIMITS.tokensPerAgent) throw tooMany("token", LIMITS.tokensPerAgent);
  const token = formatToken(agent.get().id, randomId(40));
  const createdAt = creationTime(clock.now, tokens.all());
  return { ...viewOf(tokens.put({ id: `tok_${randomId(12)}`, hash: sha256(token), scope, name, createdAt })), token };
}

function viewOf({ id, scope, name, createdAt }: TokenRecord): Token {
  return { id, scope, name, createdAt: iso(createdAt) };
}
