// Sending one notice, by URL or by email. A mailbox sends its agent's, and the directory those about the whole relay.

import type { Outgoing, Reply } from "../contract/egress";
import type { Env } from "../contract/env";
import { isSealed, WRONG_KEY } from "../contract/vault";
import { command } from "../protocol/advice";
import { invalid, RelayError } from "../protocol/errors";
import type { Notify } from "../protocol/schemas/agents";
import { iso } from "../protocol/time";
import { HIDDEN } from "../protocol/url-keys";
import { messageOf } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import { checkNewAddress } from "./address";
import { noReply, succeeded } from "./send";

export const NOTICE_TIMEOUT_MS = 10_000;
export const NO_EMAIL = "No email is sent, as the relay has no EMAIL binding. Add one, or set a URL for notices.";
export const SENT: Reply = { statusCode: 200, response: null, error: null, timedOut: false };

export type Channel = "url" | "email";
/** Why the latest notice on each channel failed, if it did. `contact` is the email of an endpoint's own contact. */
export type NoticeErrors = Partial<Record<Channel | "contact", string>>;

export interface Notice {
  id: string;
  kind: string;
  text: string;
  createdAt: number;
}

export function channelsOf({ url, email }: Notify, env: Pick<Env, "EMAIL">): Channel[] {
  const channels: Channel[] = url ? ["url"] : [];
  return email && env.EMAIL ? [...channels, "email"] : channels;
}

/** Applies an owner's change of addresses. Null removes one, or all. */
export function changedNotify(before: Notify, change: Notify | null | undefined, env: Env): Notify {
  if (change?.email) checkCanEmail("notify.email", env);
  const url = typeof change?.url === "string" && { url: checkNewAddress("notify.url", change.url, env) };
  const given = Object.entries({ ...change, ...url }).filter(([, value]) => value !== undefined);
  const merged = change === null ? {} : { ...before, ...Object.fromEntries(given) };
  return Object.fromEntries(Object.entries(merged).filter(([, value]) => value !== null));
}

export function checkCanEmail(field: string, env: Pick<Env, "EMAIL" | "EMAIL_FROM">): void {
  if (env.EMAIL && !env.EMAIL_FROM)
    throw invalid(field, "the relay has an EMAIL binding but no sender. Set its EMAIL_FROM variable.");
}

/** `agent` is null for a notice about the whole relay. A failure is part of the reply. */
export async function postNotice(
  send: (request: Outgoing, timeoutMs: number) => Promise<Reply>,
  url: string,
  { id, kind, text, createdAt }: Notice,
  agent: string | null,
): Promise<Reply> {
  if (isSealed(url)) return noReply(`It cannot be read: ${WRONG_KEY}`);
  const body = JSON.stringify({ text, id, kind, agent, at: iso(createdAt) });
  const headers = { "content-type": "application/json", "x-hookhold-event-id": id, "x-hookhold-event": kind };
  const reply = await send({ url, method: "POST", headers, body }, NOTICE_TIMEOUT_MS);
  // A redirect's target usually repeats the URL's path, which is a secret.
  return { ...reply, error: reply.error?.replace(/(https?:\/\/[^\s/]+)\/\S*?(?=: |\s|$)/g, `$1/${HIDDEN}`) ?? null };
}

/** `from` starts the subject line. A failure is part of the reply. */
export async function emailNotice(
  env: Pick<Env, "EMAIL" | "EMAIL_FROM">,
  to: string,
  from: string,
  { kind, text }: Notice,
): Promise<Reply> {
  if (!env.EMAIL) return SENT;
  const subject = `${from}: ${kind.replaceAll("_", " ")}`;
  try {
    await withTimeout(NOTICE_TIMEOUT_MS, env.EMAIL.send({ from: env.EMAIL_FROM as string, to, subject, text }));
    return SENT;
  } catch (fault) {
    return noReply(messageOf(fault));
  }
}

export function noticeErrorOf(reply: Reply): string | undefined {
  return succeeded(reply) ? undefined : reply.error?.slice(0, 300);
}

export function errorText({ url, email, contact }: NoticeErrors): string | null {
  const errors = [
    url && `to the URL: ${url}`,
    email && `by email: ${email}`,
    contact && `to an endpoint's contact: ${contact}`,
  ];
  return errors.filter(Boolean).join("; ") || null;
}

/** `group` is the command that has `test-notice`. */
export function unsentWarning(error: string | null, group: "agents" | "relay"): string | null {
  const next = `Check the address, then send a test notice ${command(`${group} test-notice`)}.`;
  return error && `The latest notice was not sent (${error}). ${next}`;
}

/** Why no test notice can be sent, when `channelsOf` has found none. */
export function noAddress({ email }: Notify, group: "agents" | "relay"): RelayError {
  const next = `Set a URL or an email address first ${command(`${group} update --notify-url URL`)}.`;
  return new RelayError(409, "no_notice_address", email ? NO_EMAIL : `Notices have nowhere to go. ${next}`);
}
