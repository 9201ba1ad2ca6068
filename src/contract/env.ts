import type { LogSettings } from "../runtime/log";
import type { DirectoryApi } from "./directory";
import type { EgressApi } from "./egress";
import type { MailboxApi } from "./mailbox";

export type MailboxStub = DurableObjectStub<MailboxApi & Rpc.DurableObjectBranded>;
export type DirectoryStub = DurableObjectStub<DirectoryApi & Rpc.DurableObjectBranded>;

/** The bindings and variables of the Worker and its objects. */
export interface Env extends LogSettings {
  MAILBOX: DurableObjectNamespace<MailboxApi & Rpc.DurableObjectBranded>;
  DIRECTORY: DurableObjectNamespace<DirectoryApi & Rpc.DurableObjectBranded>;
  /** Without it, an agent's endpoints share the mailbox's own six connections. */
  EGRESS?: DurableObjectNamespace<EgressApi & Rpc.DurableObjectBranded>;
  DEDUPE?: KVNamespace;
  ASSETS?: Fetcher;
  EMAIL?: SendEmail;
  EMAIL_FROM?: string;
  ADMIN_TOKEN?: string;
  /** With it, stored secrets are encrypted. */
  ENCRYPTION_KEY?: string;
  /** Where senders reach the relay, when a proxy stands in front of it. */
  PUBLIC_URL?: string;
  /** The operator's name, as customers see it in the portal and in emails. */
  PORTAL_NAME?: string;
  /** The origins that may frame the portal, with commas or spaces between them. */
  PORTAL_ORIGINS?: string;
  ALLOW_PRIVATE_ENDPOINTS?: string | boolean;
  /** The same for URLs that narrow tokens and OAuth clients choose. */
  ALLOW_PRIVATE_CUSTOMER_ENDPOINTS?: string | boolean;
  /** Reaches only public addresses. `serve` binds it when `fetch` reaches private ones and customers must not. */
  PUBLIC_NETWORK?: Fetcher;
  /** How many identifiers a day each agent writes to KV: a number, or "all". */
  KV_WRITES_PER_DAY?: string | number;
  /** "free" or unset on Cloudflare's free plan, "paid" on its paid plan, and "none" elsewhere. */
  PLAN?: string;
  /** Only `serve` sets this: the times that it was down, as JSON. */
  DOWNTIMES?: string;
}

export function isOn(setting: string | boolean | undefined): boolean {
  return /^(true|1|yes|on)$/i.test(String(setting).trim());
}

export function isOnFreePlan({ PLAN }: Pick<Env, "PLAN">): boolean {
  return !/^(paid|none)$/i.test(String(PLAN).trim());
}

/** On the free plan, email reaches only the addresses that are verified in the Cloudflare account. */
export function canEmailAnyone(env: Pick<Env, "PLAN" | "EMAIL" | "EMAIL_FROM">): boolean {
  return Boolean(env.EMAIL && env.EMAIL_FROM) && !isOnFreePlan(env);
}

export function isOnCloudflare({ PLAN }: Pick<Env, "PLAN">): boolean {
  return String(PLAN).trim().toLowerCase() !== "none";
}
