import { formatDuration } from "./time";

export interface DisableRules {
  /** On a 410, at once. */
  gone?: boolean;
  /** After this many events in a row have used up their attempts. */
  consecutiveFailures?: number;
  /** After failing for this long with no success. */
  failingForMs?: number;
  failureRate?: { threshold: number; windowMs: number; minDeliveries: number };
}

export interface Policy {
  timeoutMs: number;
  /** The wait after each failure. An event gets one attempt more than there are delays. */
  delaysMs: number[];
  /** The share by which a delay may be shorter or longer. */
  jitter: number;
  /** `transient` retries only 5xx, 408, 429, network faults and timeouts. */
  retryOn: "any" | "transient";
  disableOn: DisableRules;
  /** After ten failed attempts in a row, an endpoint's retries wait, and go one at a time until one succeeds. */
  holdRetries: boolean;
}

export const PRESET_NAMES = ["standard", "alvys", "aly", "allison"] as const;
export type PresetName = (typeof PRESET_NAMES)[number];
export type PolicySetting = PresetName | Partial<Omit<Policy, "jitter"> & { jitter: number | boolean }>;

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const JITTER = 0.1;
export const ACK_DEADLINE_MS = MINUTE;
/** A model thinks for minutes, and no library renews its leases meanwhile. */
export const MODEL_ACK_DEADLINE_MS = 15 * MINUTE;
const ALY_DELAYS: number[] = [30 * SECOND, 2 * MINUTE, 10 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR].concat(
  new Array<number>(17).fill(4 * HOUR),
);

export const PRESETS: Record<PresetName, Omit<Policy, "holdRetries">> = {
  standard: {
    timeoutMs: 15 * SECOND,
    delaysMs: [5 * SECOND, ...ALY_DELAYS],
    jitter: JITTER,
    retryOn: "any",
    disableOn: { gone: true, failingForMs: 48 * HOUR },
  },
  alvys: {
    timeoutMs: 30 * SECOND,
    delaysMs: [10 * SECOND, 30 * SECOND, 60 * SECOND],
    jitter: 0,
    retryOn: "transient",
    disableOn: { consecutiveFailures: 10 },
  },
  aly: {
    timeoutMs: 5 * SECOND,
    delaysMs: ALY_DELAYS,
    jitter: JITTER,
    retryOn: "any",
    disableOn: { failingForMs: 48 * HOUR },
  },
  allison: {
    timeoutMs: 10 * SECOND,
    delaysMs: [MINUTE, 15 * MINUTE, HOUR, 6 * HOUR, 24 * HOUR],
    jitter: 0,
    retryOn: "any",
    disableOn: { gone: true, failureRate: { threshold: 0.9, windowMs: 24 * HOUR, minDeliveries: 10 } },
  },
};

/** The policy in force for a consumer: what it left out comes from `standard`. */
export function resolvePolicy(setting: PolicySetting, kind: "socket" | "http"): Policy {
  const standard = kind === "socket" ? { ...PRESETS.standard, timeoutMs: ACK_DEADLINE_MS } : PRESETS.standard;
  const own: Exclude<PolicySetting, string> =
    setting === "standard" ? {} : typeof setting === "string" ? PRESETS[setting] : setting;
  const { jitter, disableOn, holdRetries, ...rest } = { ...standard, ...own };
  return {
    ...rest,
    jitter: typeof jitter === "boolean" ? Number(jitter) * JITTER : jitter,
    disableOn: kind === "socket" ? {} : disableOn,
    // Any other schedule was chosen for its exact times, so it is held only if its owner says so.
    holdRetries: kind === "http" && (holdRetries ?? isStandard(rest.delaysMs)),
  };
}

/** The setting with this timeout, unless it has its own. */
export function withDefaultTimeout(setting: PolicySetting | null | undefined, timeoutMs: number): PolicySetting {
  if (!setting || setting === "standard") return { timeoutMs };
  return typeof setting === "string" ? setting : { timeoutMs, ...setting };
}

/** Each rule in words, to follow "disabled". */
export function disableRules({ gone, consecutiveFailures, failingForMs, failureRate: rate }: DisableRules): string[] {
  const rules = [
    gone && "on a 410",
    consecutiveFailures && `after ${consecutiveFailures} failed event${consecutiveFailures > 1 ? "s" : ""} in a row`,
    failingForMs && `after ${formatDuration(failingForMs)} with no success`,
    rate &&
      `when ${Number((rate.threshold * 100).toPrecision(12))}% of ${rate.minDeliveries} or more fail in ${formatDuration(rate.windowMs)}`,
  ];
  return rules.filter((rule) => typeof rule === "string");
}

function isStandard(delaysMs: number[]): boolean {
  const standard = PRESETS.standard.delaysMs;
  return delaysMs.length === standard.length && delaysMs.every((ms, index) => ms === standard[index]);
}
