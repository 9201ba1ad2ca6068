// Which of the agent's webhooks `connect` is for.
import type { Source } from "../../protocol/schemas/catch-up";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { ownHook } from "../../senders/hooks";
import type { Hook } from "../../senders/types";
import { UsageError } from "../errors";
import { placeOf } from "./connected";
import type { Link } from "./link";

export function chooseWebhook(
  { sender, api }: Link,
  all: Webhook[],
  { provider, id }: { provider: string; id?: string },
): { id: string; existing?: Webhook } {
  const { target, apiUrl } = api.source;
  const isOfSource = (one: Webhook): boolean =>
    one.provider === provider && one.source !== null && one.source.target === target && one.source.apiUrl === apiUrl;

  if (id !== undefined) {
    const existing = all.find((one) => one.id === id);
    if (!existing || isOfSource(existing) || (existing.provider === provider && !existing.source))
      return { id, existing };
    const what =
      existing.provider === provider
        ? `is for ${placeOf(sender, existing.source as Source)}`
        : `has the provider ${existing.provider}`;
    throw new UsageError(`--id: the webhook "${id}" ${what}. Choose another id.`);
  }
  const [existing, ...others] = all.filter(isOfSource);
  if (existing && others.length > 0) {
    const ids = [existing, ...others].map((one) => one.id).join(", ");
    throw new UsageError(`Several webhooks are for ${placeOf(sender, api.source)}. Name one with --id: ${ids}.`);
  }
  if (existing) return { id: existing.id, existing };
  const long = `${provider}-${target ?? "account"}`.replace(/[^a-z\d_-]+/g, "-").slice(0, 63);
  const free = [provider, long].find((name) => !all.some((one) => one.id === name));
  if (free) return { id: free };
  throw new UsageError(`The webhooks "${provider}" and "${long}" exist already. Choose a name with --id.`);
}

/** Where only the key names the account, a key of another account or mode would take the webhook from the first. */
export function checkSameAccount({ sender }: Link, { id, url, source }: Webhook, hooks: Hook[]): void {
  if (sender.targetOf || !source?.hookId || ownHook(hooks, source, url)) return;
  throw new UsageError(
    `The webhook "${id}" is connected to ${source.hookId}, which this key does not have. For another account or mode, ` +
      `choose a new name with --id. If that endpoint was deleted, first run: hookhold disconnect ${id}`,
  );
}

/** A second hook beside one that was made by hand would bring every event twice. */
export function checkNotDoubled({ sender, api }: Link, all: Webhook[], hooks: Hook[]): void {
  const other = all.find(({ url }) => hooks.some((hook) => hook.url === url));
  if (!other) return;
  throw new UsageError(
    `${placeOf(sender, api.source)} sends to the webhook "${other.id}" already. To connect that one, add --id ${other.id}. ` +
      "For a second one, give a new name.",
  );
}
