// A consumer's settings as the text of its form, and back. Saving a form that nobody changed changes nothing.
import { invalid } from "../../protocol/errors";
import { type DisableRules, type PolicySetting, type PresetName, resolvePolicy } from "../../protocol/policy";
import type {
  Consumer,
  ConsumerSettings,
  EndpointSettingName,
  Filter,
  StoredConsumerSettings,
} from "../../protocol/schemas/consumers";
import { duration } from "../format";
import { msIn, required, type Typed } from "../ui/typed";

const MOST_DELAYS: number = 99;

export function settingsOf(typed: Typed, kind: Consumer["kind"], before?: Consumer): ConsumerSettings {
  const order = typed.text("orderBy") as "none" | "strict" | "key";
  const policy = policyOf(typed, kind);
  const [now, then] = [policy, before?.policy ?? "standard"].map((each) => JSON.stringify(resolvePolicy(each, kind)));
  // The form spells out what the owner's own policy had left to the defaults.
  const isSamePolicy = typeof policy === "object" && typeof before?.policy === "object" && now === then;
  return {
    ...(kind === "http" && endpointOf(typed)),
    filter: filterOf(typed, before?.filter ?? {}),
    order: order === "key" ? { key: required("order", typed.text("order")) } : order,
    policy: isSamePolicy ? before?.policy : policy,
    maxAgeSeconds: typed.seconds("maxAgeSeconds") ?? null,
    bestEffort: typed.checked("bestEffort"),
    expiresAfterIdleSeconds: typed.seconds("expiresAfterIdleSeconds") ?? null,
  } satisfies Record<keyof StoredConsumerSettings, unknown>;
}

function endpointOf(typed: Typed): ConsumerSettings {
  const headers = typed.lines("headers").map((line, index) => {
    const [, name, value] = /^([^:]+):(.*)$/.exec(line) ?? [];
    // The line may hold a secret, so the message gives its number.
    if (!name) throw invalid("headers", `write line ${index + 1} as Name: value`);
    return [name, value];
  });
  return {
    url: required("url", typed.text("url")),
    verify: typed.checked("verify"),
    headers: headers.length > 0 ? Object.fromEntries(headers) : typed.checked("dropHeaders") ? null : undefined,
    signing: typed.text("signing") ?? null,
    forwardedHeaders: typed.checked("forwardedHeaders"),
    maxConcurrency: typed.number("maxConcurrency") ?? null,
    ratePerSecond: typed.number("ratePerSecond") ?? null,
  } satisfies Record<EndpointSettingName | "url", unknown>;
}

export function filterTexts({
  webhooks = [],
  eventTypes = [],
  match = {},
  except = {},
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
  };
}

function filterOf(typed: Typed, before: Filter): Filter | null {
  const entries = Object.entries(filterTexts(before)).map(([name, text]) => {
    const field = `filter.${name}`;
    if (!typed.text(field)) return [name, undefined];
    if (typed.lines(field).join("\n") === text) return [name, before[name as keyof Filter]];
    return [name, name === "match" || name === "except" ? conditionsOf(field, typed.lines(field)) : typed.list(field)];
  });
  const given = entries.filter(([, value]) => value);
  return given.length > 0 ? Object.fromEntries(given) : null;
}

function conditionsOf(field: string, lines: string[]): Record<string, string | string[]> {
  const values = new Map<string, string[]>();
  for (const line of lines) {
    const [, path, value = ""] = /^([^=]+?)\s*==?\s*(.*)$/.exec(line) ?? [];
    if (!path || /[!<>~]$/.test(path)) throw invalid(field, `write "${line}" as field = value`);
    values.set(path, [...(values.get(path) ?? []), withoutQuotes(value)]);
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
    delaysMs: typed.list("policy.delaysMs").flatMap(delaysIn),
    jitter: (typed.number("policy.jitter") ?? 0) / 100,
    retryOn: typed.text("policy.retryOn") as "any" | "transient",
    ...(kind === "http" && { disableOn: disableRulesOf(typed) }),
    ...(hold && { holdRetries: hold === "true" }),
  };
}

/** "4h", or "4h x 17". */
function delaysIn(text: string): number[] {
  const [, length = text, times = "1"] = /^(.+?)\s*[x×*]\s*(\d+)$/i.exec(text) ?? [];
  if (Number(times) > MOST_DELAYS) throw invalid("policy.delaysMs", `give at most ${MOST_DELAYS} waits`);
  return new Array<number>(Number(times)).fill(msIn("policy.delaysMs", length));
}

/** Equal delays that follow each other, as one. */
export function runsOf(delaysMs: number[]): { ms: number; times: number }[] {
  const runs: { ms: number; times: number }[] = [];
  for (const ms of delaysMs) {
    const last = runs.at(-1);
    if (last?.ms === ms) last.times += 1;
    else runs.push({ ms, times: 1 });
  }
  return runs;
}

export function delaysText(delaysMs: number[]): string {
  return runsOf(delaysMs)
    .map(({ ms, times }) => duration(ms) + (times > 1 ? ` x ${times}` : ""))
    .join(", ");
}

function disableRulesOf(typed: Typed): DisableRules {
  const rate = "policy.disableOn.failureRate";
  const percent = typed.number(`${rate}.threshold`);
  return {
    gone: typed.checked("policy.disableOn.gone") || undefined,
    consecutiveFailures: typed.number("policy.disableOn.consecutiveFailures"),
    failingForMs: typed.ms("policy.disableOn.failingForMs"),
    failureRate:
      percent === undefined
        ? undefined
        : {
            threshold: percent / 100,
            windowMs: required(`${rate}.windowMs`, typed.ms(`${rate}.windowMs`)),
            minDeliveries: required(`${rate}.minDeliveries`, typed.number(`${rate}.minDeliveries`)),
          },
  };
}
