import { notFound, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { pageOf } from "../../protocol/paging";
import type { Token } from "../../protocol/schemas/agents";
import { CLOSE } from "../../protocol/socket";
import { iso } from "../../protocol/time";
import { formatToken } from "../../protocol/token";
import { randomId, sha256 } from "../../runtime/random";
import type { TokenRecord } from "../storage/records";
import type { Store } from "../storage/store";
import { byCreation, creationTime } from "./editing";
import type { Operations } from "./types";

export const tokenOperations: Operations<"createToken" | "listTokens" | "deleteToken"> = {
  createToken: ({ store }, { scope, name }) => addToken(store, scope, name ?? null),

  listTokens: ({ store }, input) => pageOf(store.tokens.all(), input, byCreation, viewOf),

  deleteToken({ store, sockets }, { id }) {
    const token = store.tokens.get(id);
    if (!token) throw notFound("token", id);
    store.tokens.delete(token);
    for (const peer of sockets.all())
      if (peer.token === id) sockets.close(peer, CLOSE.revoked, "The token was revoked");
    return { id, deleted: true };
  },
};

export function addToken(store: Store, scope: Token["scope"], name: string | null): Token & { token: string } {
  const others = store.tokens.all();
  if (others.length >= LIMITS.tokensPerAgent) throw tooMany("token", LIMITS.tokensPerAgent);
  const token = formatToken(store.agent.id, randomId(40));
  const record = {
    id: `tok_${randomId(12)}`,
    hash: sha256(token),
    scope,
    name,
    createdAt: creationTime(store, others),
  };
  return { ...viewOf(store.tokens.put(record)), token };
}

function viewOf({ id, scope, name, createdAt }: TokenRecord): Token {
  return { id, scope, name, createdAt: iso(createdAt) };
}
