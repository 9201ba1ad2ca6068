// The admin's calls about the tokens that publish to any agent, and their way into and out of a backup.
import { type Result, unwrap } from "../contract/result";
import { callDirectory } from "../contract/stubs";
import { notFound } from "../protocol/errors";
import type { Output } from "../protocol/operations";
import { pageOf } from "../protocol/paging";
import type { RelayToken, StoredRelayToken } from "../protocol/schemas/publishing";
import { iso, isoOrNull } from "../protocol/time";
import { RELAY_TOKEN_PREFIX } from "../protocol/token";
import { randomId, sha256 } from "../runtime/random";
import type { ApiHandlers } from "./context";
import { forgetRelayTokens } from "./relay-token-cache";

export const relayTokenHandlers: ApiHandlers<
  "createRelayToken" | "listRelayTokens" | "deleteRelayToken" | "exportRelay" | "importRelay"
> = {
  async createRelayToken({ env }, { scope, name = null, expiresInSeconds }) {
    const token = RELAY_TOKEN_PREFIX + randomId(40);
    const createdAt = Date.now();
    const expiresAt = expiresInSeconds ? createdAt + expiresInSeconds * 1000 : undefined;
    const draft = { id: `tok_${randomId(12)}`, hash: sha256(token), scope, name, createdAt, expiresAt };
    const stored = await callDirectory<Result<StoredRelayToken>>(env, (directory) => directory.addRelayToken(draft));
    return { ...viewOf(unwrap(stored)), token };
  },

  async listRelayTokens({ env }, paging) {
    const tokens = await callDirectory<StoredRelayToken[]>(env, (directory) => directory.relayTokens());
    return pageOf(tokens, paging, ({ createdAt }) => createdAt, viewOf);
  },

  async deleteRelayToken({ env }, { id }) {
    if (!(await callDirectory(env, (directory) => directory.deleteRelayToken(id)))) throw notFound("token", id);
    forgetRelayTokens();
    return { id, deleted: true };
  },

  exportRelay: async ({ env }) => ({
    ...(await callDirectory<Output<"exportRelay">>(env, (directory) => directory.export())),
  }),

  importRelay: async ({ env }, { tokens }) => ({
    imported: await callDirectory(env, (directory) => directory.restoreRelayTokens(tokens)),
  }),
};

function viewOf({ id, scope, name, createdAt, expiresAt, lastUsedAt }: StoredRelayToken): RelayToken {
  const times = { createdAt: iso(createdAt), expiresAt: isoOrNull(expiresAt), lastUsedAt: isoOrNull(lastUsedAt) };
  return { id, scope, name, ...times };
}
