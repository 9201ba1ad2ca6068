// Making a webhook here and its hook at the sender agree. Each step looks at what is there, so any run can finish another.
import { paginate } from "../../client/paginate";
import type { Source } from "../../protocol/schemas/catch-up";
import type { Webhook, WebhookInput } from "../../protocol/schemas/webhooks";
import { PROBE_PATH } from "../../protocol/senders";
import { isSameWebhook, ownHook } from "../../senders/hooks";
import type { Api, Hook } from "../../senders/types";
import { UsageError } from "../errors";
import { takeOverRetries } from "./catch-up";
import { checkNotDoubled, checkSameAccount, chooseWebhook } from "./choose";
import type { Link } from "./link";
import { checkReachable, type Reach, testReach } from "./reach";
import { changeSecret, finish, halfWay, isQuiet, retire } from "./secret";

export interface Wishes {
  provider: string;
  id?: string;
  /** Unset keeps those that the hook has. */
  events?: string[];
  secret?: string;
  catchUp?: WebhookInput["catchUp"];
  /** The sender's API, with the token of `catchUp`. */
  catchUpApi?: Api;
  waitMs: number;
}

export interface Connected {
  webhook: Webhook;
  events: string[];
  changed: string[];
  secret?: string;
  reach: Reach;
}

export async function connect(link: Link, wishes: Wishes): Promise<Connected> {
  const { client, sender, api } = link;
  const { provider, secret, catchUp } = wishes;
  const all: Webhook[] = [];
  for await (const webhook of paginate(client.listWebhooks, { limit: 1000 })) all.push(webhook);
  const { id, existing } = chooseWebhook(link, all, wishes);
  const source = { ...api.source, hookId: existing?.source?.hookId, unfinished: existing?.source?.unfinished };
  // The relay checks all of it, and the sender the token, before anything is changed.
  const settings = { id, secret, source, catchUp, dryRun: true };
  const draft = await (existing ? client.updateWebhook(settings) : client.createWebhook({ ...settings, provider }));
  checkReachable(sender, source, draft.url);
  const hooks = await sender.list(api);
  if (existing) checkSameAccount(link, existing, hooks);
  else if (wishes.id === undefined) checkNotDoubled(link, all, hooks);
  if (wishes.catchUpApi)
    await sender.list(wishes.catchUpApi).catch((error: Error) => {
      throw new UsageError(`The catch-up token does not work, so nothing was changed. ${error.message}`);
    });

  const webhook =
    existing ?? (await client.createWebhook({ id, provider, secret, source: { ...source, unfinished: true } }));
  const differences = "changed" in draft ? draft.changed.filter((field) => field !== "source") : ["webhook"];
  const own = existing ? secret : webhook.secret;
  return bringInLine(
    link,
    { ...webhook, source: { ...source, ...webhook.source } },
    hooks,
    { ...wishes, secret: own },
    differences,
  ).catch((error: unknown) => halfWay(link, id, error));
}

/** `differences` are between the wishes and the webhook as it was. */
async function bringInLine(
  link: Link,
  webhook: Webhook,
  hooks: Hook[],
  wishes: Wishes,
  differences: string[],
): Promise<Connected> {
  const { client, sender, api } = link;
  const { id, url, enabled, health } = webhook;
  const source = webhook.source as Source;
  const old = ownHook(
    hooks.filter((one) => !isQuiet(link, one) && !isProbe(one)),
    source,
    url,
  );
  const events = wishes.events ?? old?.events ?? sender.defaultEvents;
  const changed = [...differences, ...(enabled ? [] : ["enabled"]), ...differencesOf(old, url, events)];
  if (!enabled) await client.updateWebhook({ id, enabled: true });

  let hook = old;
  let secret: string | undefined;
  const giveSecret = async (): Promise<Hook> => {
    const isNew = differences.includes("webhook");
    const given = isNew && sender.replacing?.makesSecret ? undefined : wishes.secret;
    const [before, result] = [hook, await changeSecret(link, webhook, { hook, events, secret: given, isNew })];
    if (before && before.id !== result.hook.id) await retire(link, webhook, [before]);
    ({ secret } = result);
    changed.push("secret");
    return result.hook;
  };
  // Anyone can cause a refusal, so where the sender has a ping, that tells whether its secret is wrong.
  const isRefusing = health.status === "failing" && sender.test?.isFakePush !== false;
  const isInDoubt = source.unfinished || webhook.awaitingSecret || isRefusing;
  const isProven = old?.id === source.hookId || health.status === "ok";
  const leftOver = hooks.filter(
    (one) => one !== old && (one.url === url || (isProbe(one) && isSameWebhook(one.url, url))),
  );
  await retire(link, webhook, leftOver);
  if (!hook || isInDoubt || !isProven || differences.includes("secret")) hook = await giveSecret();
  else if (differencesOf(hook, url, events).length > 0) hook = await sender.update(api, hook, { url, events });
  if (hook.lacksSecret) hook = await giveSecret();

  if (hook.stopped) throw new Error(hook.stopped);
  let reach = await testReach(link, webhook, { ...hook, isNew: !old }, secret ?? wishes.secret, wishes.waitMs);
  if (reach.outcome === "refused" && !secret) {
    hook = await giveSecret();
    reach = await testReach(link, await client.getWebhook({ id }), hook, secret, wishes.waitMs);
  }
  const isBroken = reach.outcome === "refused" || reach.outcome === "silent";
  if (isBroken) await client.updateWebhook({ id, source: { ...api.source, hookId: hook.id, unfinished: true } });
  else await finish(link, webhook, hook);
  const done = await client.updateWebhook({ id, catchUp: wishes.catchUp });
  if (old && old.id !== hook.id) await takeOverRetries(link, done);
  return { webhook: done, events: hook.events, changed: [...new Set(changed)], secret, reach };
}

function differencesOf(hook: Hook | undefined, url: string, events: string[]): string[] {
  if (!hook) return ["hook"];
  const differs = { url: hook.url !== url, events: String(hook.events) !== String(events), active: !hook.isActive };
  return Object.entries(differs).flatMap(([name, isDifferent]) => (isDifferent ? name : []));
}

function isProbe({ url }: Hook): boolean {
  return url.endsWith(PROBE_PATH);
}
