// `${?NAME}` in the place of a secret: the variable's value if it is set, and otherwise the value that the relay has.

import { isDeepStrictEqual } from "node:util";
import type { Notify } from "../../protocol/schemas/agents";
import { type Consumer, ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import { WEBHOOK_SETTINGS } from "../../protocol/schemas/webhooks";
import { UsageError } from "../errors";
import type { Current } from "./current";
import type { SettingsFile, WebhookEntry } from "./file";

type Headers = Record<string, string>;

export function optionalVariable(name: string): string {
  return `\${?${name}}`;
}

/** Fills in each `${?NAME}`. One that is unset becomes undefined, which a change leaves as it is. */
export function withSecrets(file: SettingsFile, current: Current): SettingsFile {
  const needed = new Set<string>();

  const fill = (typed: string, canDoWithout: boolean): string | undefined => {
    const name = variableIn(typed);
    if (!name) return typed;
    const value = lookUp(name);
    if (!value && !canDoWithout) needed.add(name);
    return value;
  };

  // The relay makes a `secret` that it is not given, but no other value.
  const fillEntry = <T extends object>(entry: T, hidden: string[], exists: boolean): T => {
    const secrets = Object.entries(entry)
      .filter(([field, value]) => typeof value === "string" && (field === "secret" || hidden.includes(field)))
      .map(([field, value]) => [field, fill(value, exists || field === "secret")]);
    return { ...entry, ...Object.fromEntries(secrets) };
  };

  // An endpoint's headers are replaced together, so they are kept together too.
  const fillHeaders = (headers: Headers, consumer: Consumer | undefined): Headers | undefined => {
    const hasSameNames = isDeepStrictEqual(Object.keys(headers).sort(), consumer?.headerNames.toSorted());
    if (hasSameNames && Object.values(headers).every((typed) => fill(typed, true) === undefined)) return undefined;
    return Object.fromEntries(Object.entries(headers).map(([name, typed]) => [name, fill(typed, false) ?? ""]));
  };

  const fillWebhook = (entry: WebhookEntry): WebhookEntry => {
    const webhook = current.webhooks.get(entry.id);
    const rest = fillEntry(entry, WEBHOOK_SETTINGS.hiddenNames, webhook !== undefined);
    if (!entry.catchUp) return rest;
    const token = fill(entry.catchUp.token, webhook?.catchesUp === true);
    return { ...rest, catchUp: token === undefined ? undefined : { token } };
  };

  const { notify, webhooks, consumers } = file;
  const filled = {
    ...file,
    notify: notify && fillEntry(notify, ["url"], Boolean(current.agent?.notify.url)),
    webhooks: webhooks?.map(fillWebhook),
    consumers: consumers?.map((entry) => {
      const consumer = current.consumers.get(entry.id);
      const rest = fillEntry(
        { ...entry, ...(entry.url && { kind: entry.kind ?? "http" }) },
        ["url", ...ENDPOINT_SETTINGS.hiddenNames],
        consumer !== undefined,
      );
      return entry.headers ? { ...rest, headers: fillHeaders(entry.headers, consumer) } : rest;
    }),
  };
  if (needed.size > 0) throw nothingToKeep([...needed]);
  return filled;
}

/** The same for the relay's own settings, whose one secret is the notices' URL. */
export function withNoticeUrl<T extends { notify?: Notify | null }>(settings: T, current: Notify | undefined): T {
  const name = variableIn(settings.notify?.url ?? "");
  if (!name) return settings;
  if (!lookUp(name) && !current?.url) throw nothingToKeep([name]);
  return { ...settings, notify: { ...settings.notify, url: lookUp(name) } };
}

function nothingToKeep(names: string[]): UsageError {
  return new UsageError(
    `Set these environment variables, as the relay has no value to keep for them: ${names.join(", ")}. Nothing was changed.`,
  );
}

function variableIn(typed: string): string | undefined {
  return /^\$\{\?(\w+)\}$/.exec(typed)?.[1];
}

function lookUp(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}
