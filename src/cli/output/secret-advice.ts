import type { Client } from "../../client/client";
import { insteadOfSecret, providersById } from "../../client/provider-secret";
import type { Webhook } from "../../protocol/schemas/webhooks";

/** For a webhook that was given no secret: what to say in place of its random one, if anything. */
export type SecretAdviser = (webhook: Pick<Webhook, "id" | "provider">) => string | null;

/** Fetched before a webhook is made, so that no fault can come between making a secret and showing it. */
export async function secretAdviser(client: Client): Promise<SecretAdviser> {
  const providers = await providersById(client);
  return ({ id, provider }) =>
    insteadOfSecret(providers.get(provider), `Run: hookhold webhooks update ${id} --secret-stdin`);
}
