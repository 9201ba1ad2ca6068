import type { Client } from "../../client/client";
import { insteadOfSecret, providersById } from "../../client/provider-secret";
import type { Webhook } from "../../protocol/schemas/webhooks";

/** Returns the advice to print instead of a webhook's random secret, or null if that secret should be printed. */
export type SecretAdviser = (webhook: Pick<Webhook, "id" | "provider">) => string | null;

/** Call this before creating the webhook. A failure afterwards would lose the secret, which is shown only once. */
export async function secretAdviser(client: Client): Promise<SecretAdviser> {
  const providers = await providersById(client);
  return ({ id, provider }) =>
    insteadOfSecret(providers.get(provider), `Run: hookhold webhooks update ${id} --secret-stdin`);
}
