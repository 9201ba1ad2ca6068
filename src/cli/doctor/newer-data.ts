import type { Client } from "../../client/client";
import { RelayError } from "../../protocol/errors";

const AGENTS_TRIED = 10;
const PATIENCE_MS = 5000;

/** After a rollback, only a call to a mailbox shows that a later release has migrated it. That call also has `/health` warn. */
export async function newerDataProblem(client: Client): Promise<string | undefined> {
  const options = { signal: AbortSignal.timeout(PATIENCE_MS) };
  const { data } = await client.listAgents({ brief: true, limit: AGENTS_TRIED }, options);
  for (const { id } of data) {
    const error: unknown = await client.getAgent({ agent: id }, options).catch((error: unknown) => error);
    if (error instanceof RelayError && error.code === "storage_too_new")
      return `Senders to ${id} get 502. ${error.message}`;
  }
  return undefined;
}
