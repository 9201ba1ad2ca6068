// The checks of one agent: its mailbox, its consumers, its waits, its webhooks and the day's usage.

import type { Client } from "../../client/client";
import { paginate } from "../../client/paginate";
import { doubtsAboutDedupe } from "../../protocol/caveats";
import { ALLOWANCE_NAMES, ALLOWANCES, FREE_PLAN, nearlySpent } from "../../protocol/free-plan";
import type { Consumer } from "../../protocol/schemas/consumers";
import { healthText } from "../output/consumers";
import { counted } from "../output/print";
import type { Finding } from "./finding";
import { checkSender } from "./senders";

export async function* checkMailbox(client: Client): AsyncGenerator<Finding> {
  const { id, pending, failed, warning, fault, secrets } = await client.getAgent();
  const detail = warning ?? fault?.message ?? `${id} has ${counted(pending, "event")} pending and ${failed} failed`;
  yield { check: "agent", status: fault || secrets === "unreadable" ? "failed" : warning ? "warning" : "ok", detail };
  yield* dayUsage(client);

  for await (const consumer of paginate(client.listConsumers)) {
    for (const detail of troublesOf(consumer)) yield { check: "consumer", status: "warning", detail };
  }

  for await (const { id, warning } of paginate(client.listWaits, { status: "waiting", limit: 1000 }))
    if (warning) yield { check: "wait", status: "warning", detail: `${id}: ${warning}` };

  const dayAgo = new Date(Date.now() - 86_400_000).toISOString();
  for await (const webhook of paginate(client.listWebhooks)) {
    const { id, enabled, awaitingSecret, health, lastRejectedAt } = webhook;
    for (const doubt of doubtsAboutDedupe(webhook))
      yield { check: "webhook", status: "warning", detail: `${id}: ${doubt}` };
    if (enabled && awaitingSecret) {
      yield { check: "webhook", status: "warning", detail: `${id} refuses events until it has its provider's secret` };
    }
    yield* checkSender(webhook);
    if (lastRejectedAt === null) continue;
    // `lastRejectedAt` leaves out a stranger's junk, so a later rejection is such junk.
    const { data } = await client.listRejections({ id });
    const latest = data.find(({ reason, at }) => reason !== "conflict" && at <= lastRejectedAt);
    if (!latest || (latest.at < dayAgo && health.status !== "failing")) continue;
    yield { check: "webhook", status: "warning", detail: `${id} refused a request at ${latest.at}. ${latest.hint}` };
  }
}

function* troublesOf(consumer: Consumer): Generator<string> {
  const { id, state, autoDisabledReason, verificationError, health, retrying, failed, missed } = consumer;
  if (state === "disabled" || state === "verification_failed") {
    const why = autoDisabledReason ?? verificationError ?? "paused by its owner";
    yield `${id} is ${state} (${why}). Try: hookhold consumers enable ${id}`;
  } else if (health.status === "failing") {
    const advice = retrying === 0 ? "" : `. Once it is mended: hookhold consumers retry ${id}`;
    yield `${id} is ${healthText(health)}${advice}`;
  }
  if (failed > 0) {
    yield `${id} has ${counted(failed, "failed event")}. Try: hookhold deliveries replay --consumer ${id} --status failed`;
  }
  if (missed > 0 && !consumer.standby)
    yield `${id} has missed ${counted(missed, "event")}, dropped to make room while it was best-effort`;
}

async function* dayUsage(client: Client): AsyncGenerator<Finding> {
  const { usage } = await client.getStats();
  if (!usage.free) return;
  const number = (count: number): string => count.toLocaleString("en-US");
  const used = ALLOWANCES.map((one) => `${number(usage[one])} of ${number(FREE_PLAN[one])} ${ALLOWANCE_NAMES[one]}`);
  const isNear = nearlySpent(usage) !== undefined;
  const risk = isNear ? ". Past any, senders get 502 until midnight UTC" : "";
  const detail = `today this agent has had ${used.join(", ")}. The free plan's allowances are for the whole account${risk}`;
  yield { check: "usage", status: isNear ? "warning" : "ok", detail };
}
