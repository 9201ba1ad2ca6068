import type { AgentReport } from "../../contract/report";
import { notifySecrets } from "../../contract/secret-fields";
import { readable } from "../../contract/vault";
import { NO_EMAIL, unsentWarning } from "../../http/notices";
import { warningOf } from "../../protocol/advice";
import type { Agent } from "../../protocol/schemas/agents";
import { iso, isoOrNull } from "../../protocol/time";
import type { AgentRecord } from "../storage/settings";
import { labelsView } from "./agent-labels";
import { healthOf } from "./consumer-view";
import { type MetricsContext, samplesOf } from "./metrics";
import type { Uses } from "./types";

export type AgentViewContext = MetricsContext & Uses<"env" | "usageAlert" | "idle" | "encryption">;

/** What the directory is told of the agent. */
export function describeAgent(context: AgentViewContext): Pick<AgentReport, "agent" | "samples"> {
  const { notify: _, ...agent } = agentView(context, context.agent.get());
  return { agent, samples: samplesOf(context) };
}

/** An agent as the API shows it. */
export function agentView(context: AgentViewContext, record: AgentRecord): Agent {
  const { createdAt, limits, notify } = record;
  const { env, consumers, backlog, quota, sockets, faults, usageAlert, webhooks, webhookHealth, noticeSender } =
    context;
  const required = consumers.live().filter(({ bestEffort }) => !bestEffort);
  const oldest = Math.min(...required.flatMap((consumer) => backlog.waitingSince(consumer) ?? []));
  const fault = faults.latest();
  const message = fault && `The relay met a fault while ${fault.during}: ${fault.message}`;
  const warning = warningOf(
    context.encryption.warning(),
    fault && `${message} (last at ${iso(fault.at)}; the relay's log has the stack).`,
    usageAlert.warning(),
    quota.warning(),
    context.idle.warning(),
    unsentWarning(noticeSender.error, "agents"),
    notify.email && !env.EMAIL && NO_EMAIL,
  );
  const failingConsumers = consumers
    .live()
    .filter((one) => (one.enabled || one.endpoint?.autoDisabledReason) && healthOf(context, one).status === "failing");
  const failingWebhooks = webhooks.all().filter((one) => one.enabled && webhookHealth.statusOf(one) === "failing");
  return {
    ...labelsView(record),
    createdAt: iso(createdAt),
    online: sockets.all().some(({ role, wait }) => role !== "watcher" && !wait),
    pending: backlog.pending,
    failed: backlog.failed,
    bytes: quota.usedBytes(),
    oldestPendingAt: isoOrNull(Number.isFinite(oldest) ? oldest : null),
    warning: warning ?? null,
    failing: { consumers: failingConsumers.map((one) => one.id), webhooks: failingWebhooks.map((one) => one.id) },
    secrets: context.encryption.state,
    noticeError: noticeSender.error,
    fault: fault ? { at: iso(fault.at), message: message as string } : null,
    limits,
    notify: notifySecrets({ notify }, readable).notify,
  };
}
