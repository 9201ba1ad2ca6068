// Answering a sender with the handler's own answer, or with the webhook's fallback.

import { Buffer } from "node:buffer";
import type { Stored } from "../contract/mailbox";
import { mailboxOf, retrying } from "../contract/stubs";
import { DEFAULT_REPLY_WAIT_MS } from "../protocol/limits";
import type { Reply, ReplySetting } from "../protocol/schemas/replies";
import { logFault } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import type { Sender } from "./repeats";

/** The mailbox ends the wait. This is for when it cannot. */
const MARGIN_MS = 250;
const NO_BODY: readonly number[] = [204, 205, 304];

/** Headers that describe the connection, and those with which a reply could act for the relay's whole origin. */
const NOT_PASSED = new RegExp(
  "^(connection|keep-alive|te|trailer|transfer-encoding|upgrade|date|content-(length|encoding|security-policy.*)|" +
    "set-cookie2?|clear-site-data|strict-transport-security|alt-svc|service-worker.*|refresh|link|nel|report.*|" +
    "(access-control|proxy|cf|mf|x-accel|x-hookhold)-.*|x-sendfile)$",
);

/** The dashboard has the same origin, so no browser may run a reply as a page or as a script. */
const INERT: Record<string, string> = {
  "content-security-policy": "sandbox; default-src 'none'",
  "x-content-type-options": "nosniff",
};

/** Returns null if no reply comes, and there is no fallback. */
export async function ownAnswer(
  sender: Sender,
  setting: ReplySetting,
  { id, awaitsReply }: Stored,
): Promise<Response | null> {
  const reply = awaitsReply ? await awaitReply(sender, setting, id) : null;
  return reply ?? (setting.fallback ? responseOf(setting.fallback) : null);
}

/** The event is stored by now, so no fault here may reach the sender. Returns null if no reply comes in time. */
async function awaitReply({ env, agent }: Sender, setting: ReplySetting, id: string): Promise<Response | null> {
  try {
    const waitMs = (setting.waitMs ?? DEFAULT_REPLY_WAIT_MS) + MARGIN_MS;
    const answer = retrying<Reply | null>(() => mailboxOf(env, agent).replyTo(id));
    const reply = await withTimeout(waitMs, answer);
    return reply && responseOf(reply);
  } catch (fault) {
    logFault("waiting for a handler's reply", fault, agent);
    return null;
  }
}

function responseOf({ status = 200, headers = {}, body = "", bodyEncoding = "utf8" }: Partial<Reply>): Response {
  const passed = Object.fromEntries(Object.entries(headers).filter(([name]) => !NOT_PASSED.test(name)));
  const type = passed["content-type"];
  if (body && (!type || /script/i.test(type))) passed["content-type"] = "text/plain; charset=utf-8";
  const bytes = NO_BODY.includes(status) ? null : Buffer.from(body, bodyEncoding);
  return new Response(bytes, { status, headers: { ...passed, ...INERT } });
}
