// What the Worker does with an unexpected error: it logs it, tells the agent's mailbox, and words a 502.

import type { Env } from "../contract/env";
import { type Outage, outageOf } from "../contract/outage";
import { mailboxOf } from "../contract/stubs";
import { RelayError } from "../protocol/errors";
import { iso } from "../protocol/time";
import { logFault, messageOf } from "../runtime/log";

const SHOWN_MS = 5 * 60_000;

const OUTAGES: Record<Outage, { code: string; cause: string }> = {
  quota: {
    code: "quota_exceeded",
    cause:
      "A daily limit of Cloudflare's free plan is spent. It resets at 00:00 UTC, and the Workers Paid plan lifts it.",
  },
  cap: {
    code: "quota_exceeded",
    cause: "The Cloudflare account has reached its spending limit for Durable Objects. Its owner can raise that.",
  },
  full: {
    code: "storage_full",
    cause: "The relay's disk or database is full. Its owner must free disk space, or lower the agent's maxBytes.",
  },
  io: {
    code: "unavailable",
    cause: "The relay could not use its storage. The disk may be full, and its log says more.",
  },
};

let latestOutage: { at: number; cause: string } | null = null;
/** Only an upgrade ends this, and that starts new isolates. */
let newerData: string | undefined;

export function handleFault(
  c: { env: Env; executionCtx: Pick<ExecutionContext, "waitUntil"> },
  fault: unknown,
  { route = "a request", agent }: Record<string, string>,
): RelayError {
  // A write that fails at the disk resets the mailbox before it can see the error, so the Worker tells it.
  if (logFault(route, fault, agent) && agent) {
    const tell = async (): Promise<void> => mailboxOf(c.env, agent).noteFault(route, messageOf(fault));
    c.executionCtx.waitUntil(tell().catch(() => {}));
  }
  const outage = outageOf(fault);
  const unconfirmed = "The mailbox did not confirm this, so it may not be stored. Send it again.";
  if (!outage) return new RelayError(502, "unavailable", unconfirmed);
  latestOutage = { at: Date.now(), cause: OUTAGES[outage].cause };
  return new RelayError(502, OUTAGES[outage].code, `${unconfirmed} ${OUTAGES[outage].cause}`);
}

/** Data from a later release is no fault of the platform, but it too refuses every sender until the owner acts. */
export function noteRefusal({ code, message }: RelayError): void {
  if (code === "storage_too_new") newerData = message;
}

/** For `/health`: the storage outage that this isolate met lately, if any. It names no agent. */
export function outageWarning(): string | undefined {
  if (!latestOutage || Math.abs(Date.now() - latestOutage.at) > SHOWN_MS) return newerData;
  return `A request got 502 at ${iso(latestOutage.at)}. ${latestOutage.cause}`;
}
