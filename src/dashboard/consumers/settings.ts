// A consumer's settings as the text of its form, and back.

import { splitAtEquals } from "../../payload/path";
import { HEADER_TWICE, invalid } from "../../protocol/errors";
import type { DisableRules, PolicySetting, PresetName } from "../../protocol/policy";
import type {
  Consumer,
  ConsumerSettings,
  EndpointSettingName,
  Filter,
  StoredConsumerSettings,
} from "../../protocol/schemas/consumers";
import { parseDelays } from "../../protocol/time";
import { changesOf, withChanges } from "../ui/changes";
import { keyIn } from "../ui/keys";
import { msIn, required, type Typed } from "../ui/typed";
import { formatOf, isUntouched, signingOf } from "./format-fields";
import { batchOf, transformOf } from "./shaping-fields";

/** What the user changed. `current` is the consumer as it is now, which someone else may have changed meanwhile. */
export function editsOf(typed: Typed, untouched: Typed, current: Consumer): ConsumerSettings {
  const [before, after] = [settingsOf(untouched, current.kind), settingsOf(typed, current.kind)];
  const edits = changesOf(before, after);
  if ("filter" in edits)
    edits.filter = orNull(withChanges(current.filter ?? {}, before.filter ?? {}, after.filter ?? {}));
  if (edits.batch && before.batch && current.batch) edits.batch = withChanges(current.batch, before.batch, edits.batch);
  if (edits.policy) edits.policy = editedPolicy(current.policy, before.policy, edits.policy);
  return edits;
}

export function editedPolicy(
  current: ConsumerSettings["policy"],
  before: ConsumerSettings["policy"],
  after: PolicySetting,
): PolicySetting {
  const areCustom = typeof current === "object" && typeof before === "object" && typeof after === "object";
  return areCustom ? withChanges(current ?? {}, before ?? {}, after) : after;
}

/** For a new consumer. A setting that is sent declines the relay's endpoint default, so the untouched ones are left out. */
export function newSettingsOf(typed: Typed, kind: Consumer["kind"]): ConsumerSettings {
  return Object.fromEntries(Object.entries(settingsOf(typed, kind)).filter((entry) => !isUntouched(entry)));
}

function settingsOf(typed: Typed, kind: Consumer["kind"]): ConsumerSettings {
  const order = typed.text("order") as "none" | "strict" | "key";
  return {
    ...(kind === "http" && endpointOf(typed)),
    ...previewedOf(typed),
    order: order === "key" ? { key: required("order.key", keyIn(typed, "order.key")) } : order,
    policy: policyOf(typed, kind),
    maxAgeSeconds: typed.seconds("maxAgeSeconds") ?? null,
    bestEffort: typed.checked("bestEffort"),
    expiresAfterIdleSeconds: typed.seconds("expiresAfterIdleSeconds") ?? null,
  } satisfies Record<keyof StoredConsumerSettings, unknown>;
}

/** The settings that a preview tries. */
export function previewedOf(typed: Typed): Required<Pick<ConsumerSettings, "filter" | "transform" | "batch">> {
  return { filter: filterOf(typed), transform: transformOf(typed), batch: batchOf(typed) };
}

function endpointOf(typed: Typed): ConsumerSettings {
  const headers = new Map<string, string>();
  for (const [index, line] of typed.lines("headers").entries()) {
    const [, typedName, value = ""] = /^([^:]+):(.*)$/.exec(line) ?? [];
    // The line may hold a secret, so the message gives its number.
    if (!typedName) throw invalid("headers", `write line ${index + 1} as Name: value`);
    const name = typedName.trim().toLowerCase();
    if (headers.has(name)) throw invalid(`headers.${name}`, HEADER_TWICE);
    headers.set(name, value);
  }
  return {
    url: required("url", typed.text("url")),
    verify: typed.checked("verify"),
    headers: headers.size > 0 ? Object.fromEntries(headers) : typed.checked("dropHeaders") ? null : undefined,
    signing: signingOf(typed),
    ...formatOf(typed),
    forwardedHeaders: typed.checked("forwardedHeaders"),
    maxConcurrency: typed.number("maxConcurrency") ?? null,
    ratePerSecond: typed.number("ratePerSecond") ?? null,
    notifyEmail: typed.text("notifyEmail") ?? null,
    portal: typed.checked("portal"),
  } satisfies Record<Exclude<EndpointSettingName, "renamedHeaders"> | "headerNames" | "url", unknown>;
}

export function filterTexts({
  webhooks = [],
  eventTypes = [],
  match = {},
  except = {},
  where = "",
}: Filter): Record<keyof Filter, string> {
  const lines = (fields: NonNullable<Filter["match"]>): string =>
    Object.entries(fields)
      .flatMap(([path, values]) => [values].flat().map((value) => `${path} = ${quotedIfNeeded(String(value))}`))
      .join("\n");
  return {
    webhooks: webhooks.join(", "),
    eventTypes: eventTypes.join(", "),
    match: lines(match),
    except: lines(except),
    where,
  };
}

function filterOf(typed: Typed): Filter | null {
  const list = (name: string): string[] | undefined => (typed.text(name) ? typed.list(name) : undefined);
  const conditions = (name: string): Filter["match"] =>
    typed.text(name) ? conditionsOf(name, typed.lines(name)) : undefined;
  return orNull({
    webhooks: list("filter.webhooks")?.flatMap((names) => names.split(/\s+/)),
    eventTypes: list("filter.eventTypes"),
    match: conditions("filter.match"),
    except: conditions("filter.except"),
    where: typed.text("filter.where"),
  } satisfies Record<keyof Filter, unknown>);
}

function orNull(filter: Filter): Filter | null {
  return Object.values(filter).some(Boolean) ? filter : null;
}

function conditionsOf(field: string, lines: string[]): Record<string, string | string[]> {
  const values = new Map<string, string[]>();
  for (const line of lines) {
    const [path, value = ""] = splitAtEquals(line) ?? [];
    if (!path || /[!<>~]$/.test(path)) throw invalid(field, `write "${line}" as field = value`);
    values.set(path, [...(values.get(path) ?? []), withoutQuotes(value.replace(/^=?\s*/, ""))]);
  }
  return Object.fromEntries([...values].map(([path, all]) => [path, all.length === 1 ? (all[0] as string) : all]));
}

function quotedIfNeeded(value: string): string {
  return /^$|^["'\s=]|\s$|[\r\n]/.test(value) ? JSON.stringify(value) : value;
}

function withoutQuotes(value: string): string {
  if (!/^(["']).*\1$/.test(value)) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value.slice(1, -1);
  }
}

export function policyOf(typed: Typed, kind: Consumer["kind"]): PolicySetting {
  const preset = typed.text("preset");
  if (preset !== "custom") return preset as PresetName;
  const hold = typed.text("policy.holdRetries");
  return {
    timeoutMs: required("policy.timeoutMs", typed.ms("policy.timeoutMs")),
    delaysMs: parseDelays(typed.raw("policy.delaysMs"), (text) => msIn("policy.delaysMs", text)),
    jitter: typed.share("policy.jitter") ?? 0,
    retryOn: typed.text("policy.retryOn") as "any" | "transient",
    ...(kind === "http" && { disableOn: disableRulesOf(typed) }),
    ...(hold && { holdRetries: hold === "true" }),
  };
}

function disableRulesOf(typed: Typed): DisableRules {
  const rate = "policy.disableOn.failureRate";
  const threshold = typed.share(`${rate}.threshold`);
  return {
    gone: typed.checked("policy.disableOn.gone") || undefined,
    consecutiveFailures: typed.number("policy.disableOn.consecutiveFailures"),
    failingForMs: typed.ms("policy.disableOn.failingForMs"),
    failureRate:
      threshold === undefined
        ? undefined
        : {
            threshold,
            windowMs: required(`${rate}.windowMs`, typed.ms(`${rate}.windowMs`)),
            minDeliveries: required(`${rate}.minDeliveries`, typed.number(`${rate}.minDeliveries`)),
          },
  };
}
