import type { Directory } from "../directory";
import type { Mailbox } from "../mailbox/mailbox";

export interface Env {
  MAILBOX: DurableObjectNamespace<Mailbox>;
  DIRECTORY: DurableObjectNamespace<Directory>;
  DEDUPE?: KVNamespace;
  ASSETS?: Fetcher;
  EMAIL?: SendEmail;
  EMAIL_FROM?: string;
  ADMIN_TOKEN?: string;
  /** Where senders reach the relay, when a proxy stands in front of it. */
  PUBLIC_URL?: string;
  ALLOW_PRIVATE_ENDPOINTS?: string | boolean;
  /** "off" silences the log. */
  LOG?: string;
}

export function isOn(setting: string | boolean | undefined): boolean {
  return /^(true|1|yes|on)$/i.test(String(setting).trim());
}
