// `webhooks rotate` for a webhook that has a source.

import { setTimeout as sleep } from "node:timers/promises";
import type { Source } from "../../protocol/schemas/catch-up";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { senderOf } from "../../senders";
import { requireHook } from "../../senders/hooks";
import type { Sender } from "../../senders/types";
import { UsageError } from "../errors";
import { progress } from "../output/terminal";
import type { Session } from "../session/session";
import { takeOverRetries } from "./catch-up";
import { type ApiFlags, confirmedLink } from "./connected";
import { changeSecret, finish, halfWay, isQuiet, retire } from "./secret";
import { findToken, noToken } from "./token";

/** A request that the sender signed just before the change has this long to arrive, even with an overlap of 0. */
const IN_FLIGHT_MS = 5000;
const HERE_ONLY = "To change the secret only at the relay, add --here-only.";

export async function rotateBothEnds(
  session: Session,
  flags: ApiFlags & { overlap?: number },
  webhook: Webhook,
  given: string | undefined,
): Promise<Webhook> {
  const { id, url } = webhook;
  const [sender, source] = [senderOf(webhook.provider) as Sender, webhook.source as Source];
  const { name } = sender;
  const token = findToken(sender, source);
  if (!token) throw noToken(sender, source, HERE_ONLY);
  const link = confirmedLink(session, flags, sender, source, token);
  const { api, client } = link;
  await client.updateWebhook({ id, secret: given, dryRun: true });

  const hooks = await sender.list(api);
  const old = requireHook(
    sender,
    hooks.filter((one) => !isQuiet(link, one)),
    source,
    url,
  );
  const { events } = old;
  if (old.url !== url || !old.isActive) {
    const problem = old.isActive ? `sends to ${old.url}, which may be another relay` : "is off, or does not send JSON";
    throw new UsageError(`The hook at ${name} ${problem}. Connect it again first. ${HERE_ONLY}`);
  }
  // A token that can only read must fail now, before the old secret's time starts to run out.
  await sender.update(api, old, { url, events });

  const change = async (): Promise<Webhook> => {
    // An overlap of 0 is ended below, once the sender has the new secret.
    const overlapSeconds = flags.overlap || undefined;
    const { hook, secret } = await changeSecret(link, webhook, { hook: old, events, secret: given, overlapSeconds });
    await retire(
      link,
      webhook,
      hooks.filter((one) => one.id !== hook.id && one.url === url),
    );
    const done = await finish(link, webhook, hook);
    await takeOverRetries(link, done);
    if (flags.overlap === 0) {
      progress("Waiting for the requests that were signed with the old secret");
      await sleep(IN_FLIGHT_MS);
      await client.endWebhookOverlap({ id });
    }
    return { ...(await client.getWebhook({ id })), secret };
  };
  return change().catch((error: unknown) => halfWay(link, id, error));
}
