// The reverse of `apply`: an agent's settings as a file, with a variable in the place of each secret.

import { isDeepStrictEqual } from "node:util";
import { Document, visit } from "yaml";
import type { Client } from "../../client/client";
import { providersById } from "../../client/provider-secret";
import { CONSUMER_SETTINGS, type Consumer, ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import { WEBHOOK_SETTINGS, type Webhook } from "../../protocol/schemas/webhooks";
import { HIDDEN, withoutKeys } from "../../protocol/url-keys";
import { safeText } from "../output/terminal";
import { readCurrent } from "./current";
import { optionalVariable } from "./secrets";
import { escapeVariables, hasPlaceholder } from "./variables";

type Fields = Record<string, unknown>;
/** Names a new variable after the place that it stands in, and returns its spelling in the file. */
type NameVariable = (...place: string[]) => string;

export interface Described {
  settings: Fields;
  variables: string[];
}

export async function describeSettings(client: Client): Promise<Described> {
  const { agent, webhooks, consumers } = await readCurrent(client);
  const providers = await providersById(client);
  const variables = new Set<string>();
  const variable: NameVariable = (...place) => {
    const base = place.join("_").replace(/[A-Z]/g, "_$&").replace(/\W/g, "_").toUpperCase();
    let name = base;
    for (let count = 2; variables.has(name); count++) name = `${base}_${count}`;
    variables.add(name);
    return optionalVariable(name);
  };

  // Whoever has a chat's notice URL can post to that chat.
  const notify = { ...escapeVariables(agent.notify), ...(agent.notify.url && { url: variable("notify", "url") }) };
  const settings = {
    ...(agent.name && { name: escapeVariables(agent.name) }),
    ...(Object.keys(agent.metadata ?? {}).length > 0 && { metadata: escapeVariables(agent.metadata) }),
    limits: agent.limits,
    ...(Object.keys(notify).length > 0 && { notify }),
    webhooks: [] as Fields[],
    consumers: [] as Fields[],
  };
  for (const webhook of [...webhooks.values()].reverse()) {
    const hasSecret = !webhook.awaitingSecret && providers.get(webhook.provider)?.secretFrom !== "none";
    settings.webhooks.push(await webhookEntry(client, webhook, hasSecret, variable));
  }
  for (const consumer of [...consumers.values()].reverse()) {
    if (!consumer.ephemeral) settings.consumers.push(await consumerEntry(client, consumer, variable));
  }
  return { settings, variables: [...variables] };
}

async function webhookEntry(
  client: Client,
  webhook: Webhook,
  hasSecret: boolean,
  variable: NameVariable,
): Promise<Fields> {
  const { id, provider, enabled } = webhook;
  const hidden = await hiddenInUse(WEBHOOK_SETTINGS.hiddenNames, (unset) => client.updateWebhook({ id, ...unset }));
  const secrets = [...(hasSecret ? ["secret"] : []), ...hidden];
  const standIn = (name: string): unknown =>
    name === "catchUp" ? { token: variable("webhook", id, name, "token") } : variable("webhook", id, name);
  // The hook's id changes when its secret does, and is of no use to another agent.
  const { target, apiUrl } = webhook.source ?? {};
  const source = webhook.source && { ...(target && { target }), ...(apiUrl && { apiUrl }) };
  return {
    id,
    provider,
    ...(!enabled && { enabled }),
    ...Object.fromEntries(secrets.map((name) => [name, standIn(name)])),
    ...chosen({ ...webhook, source }, WEBHOOK_SETTINGS.view({})),
  };
}

async function consumerEntry(client: Client, consumer: Consumer, variable: NameVariable): Promise<Fields> {
  const { id, url, enabled, autoDisabledReason, headerNames } = consumer;
  // That the relay has disabled a failing endpoint is no setting of its owner's.
  const common = {
    ...(!enabled && !autoDisabledReason && { enabled }),
    ...chosen(consumer, CONSUMER_SETTINGS.view({})),
  };
  if (url === null) return { id, ...common };
  const hidden = await hiddenInUse(ENDPOINT_SETTINGS.hiddenNames, (unset) => client.updateConsumer({ id, ...unset }));
  const standIn = (name: string): unknown =>
    name === "headers"
      ? Object.fromEntries(headerNames.map((header) => [header, variable("consumer", id, "header", header)]))
      : variable("consumer", id, name);
  return {
    id,
    url:
      withoutKeys(url) === url && !url.includes(HIDDEN) && !hasPlaceholder(url)
        ? escapeVariables(url)
        : variable("consumer", id, "url"),
    ...Object.fromEntries(["secret", ...hidden].map((name) => [name, standIn(name)])),
    ...common,
    ...chosen(consumer, ENDPOINT_SETTINGS.view({})),
  };
}

/** No view says whether a hidden setting has a value, but a dry run says whether unsetting it would be a change. */
async function hiddenInUse(
  names: string[],
  update: (unset: { dryRun: true }) => Promise<{ changed: string[] }>,
): Promise<string[]> {
  const { changed } = await update({ ...Object.fromEntries(names.map((name) => [name, null])), dryRun: true });
  return names.filter((name) => changed.includes(name));
}

/** The settings of `view` that differ from their defaults. */
function chosen(view: Fields, defaults: Fields): Fields {
  const names = Object.keys(defaults).filter((name) => !isDeepStrictEqual(view[name], defaults[name]));
  return Object.fromEntries(names.map((name) => [name, escapeVariables(view[name])]));
}

export function settingsYaml({ settings, variables }: Described): string {
  const document = new Document(settings, { aliasDuplicateObjects: false });
  document.commentBefore = [
    " Apply this with: hookhold apply FILE",
    ...(variables.length > 0
      ? [
          ` ${optionalVariable("NAME")} stands for a secret. If that variable is not set, the relay keeps the value it has.`,
        ]
      : []),
  ].join("\n");
  visit(document, {
    Seq(_key, list) {
      list.flow = list.items.every((item) => "value" in (item as object));
    },
    Scalar(_key, scalar) {
      const { value } = scalar;
      // `safeText` writes escapes, which YAML reads only between double quotes.
      if (typeof value === "string" && safeText(value) !== value) scalar.type = "QUOTE_DOUBLE";
    },
  });
  return safeText(document.toString({ lineWidth: 0, flowCollectionPadding: false }));
}
