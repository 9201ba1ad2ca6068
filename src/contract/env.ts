import type { LogSettings } from "../runtime/log";
import type { DirectoryApi } from "./directory";
import type { MailboxApi } from "./mailbox";

export type MailboxStub = DurableObjectStub<MailboxApi & Rpc.DurableObjectBranded>;
export type DirectoryStub = DurableObjectStub<DirectoryApi & Rpc.DurableObjectBranded>;

/** The bindings and variables of the Worker and its objects. */
export interface Env extends LogSettings {
  MAILBOX: DurableObjectNamespace<MailboxApi & Rpc.DurableObjectBranded>;
  DIRECTORY: DurableObjectNamespace<DirectoryApi & Rpc.DurableObjectBranded>;
  DEDUPE?: KVNamespace;
  ASSETS?: Fetcher;
  EMAIL?: SendEmail;
  EMAIL_FROM?: string;
  ADMIN_TOKEN?: string;
  /** Where senders reach the relay, when a proxy stands in front of it. */
  PUBLIC_URL?: string;
  ALLOW_PRIVATE_ENDPOINTS?: string | boolean;
}

export function isOn(setting: string | boolean | undefined): boolean {
  return /^(true|1|yes|on)$/i.test(String(setting).trim());
}
