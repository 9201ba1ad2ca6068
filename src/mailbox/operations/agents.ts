import { type Env, isOnFreePlan } from "../../contract/env";
import { invalid, taken } from "../../protocol/errors";
import { FREE_PLAN_ROWS } from "../../protocol/limits";
import type { Checked } from "../../protocol/operations";
import type { Agent, Limits } from "../../protocol/schemas/agents";
import { iso, isoOrNull, parseTime } from "../../protocol/time";
import { randomId } from "../../runtime/random";
import { checkNewAddress } from "../dispatch/http/address";
import { timeOf } from "../storage/ids";
import type { AgentRecord } from "../storage/settings";
import { addConsumer } from "./consumers";
import { changedFields, patched } from "./editing";
import { addToken } from "./tokens";
import type { Operations, Uses } from "./types";

type Context = Uses<
  | "isNew"
  | "env"
  | "clock"
  | "agent"
  | "tokens"
  | "consumers"
  | "activity"
  | "backlog"
  | "timers"
  | "quota"
  | "sockets"
  | "faults"
  | "usage"
  | "usageAlert"
>;

const DEFAULT_LIMITS: Limits = { maxPending: 1_000_000, maxBytes: 800_000_000, retentionDays: 30 };

export function addAgent(context: Uses<"env" | "clock" | "agent" | "consumers">, input: Checked<"createAgent">): void {
  const blank = { id: input.id, uid: randomId(12), createdAt: context.clock.now, limits: DEFAULT_LIMITS, notify: {} };
  context.agent.put(withSettings(blank, input, context.env));
  if (input.defaultConsumer !== false) addConsumer(context, { id: "default", enabled: true });
}

export const agentOperations: Operations<"createAgent" | "getAgent" | "updateAgent" | "getStats", Context> = {
  createAgent(context, { id }) {
    if (!context.isNew) throw taken("agent", id);
    return { ...viewOf(context, context.agent.get()), token: addToken(context, "manage", null).token };
  },

  getAgent: (context) => viewOf(context, context.agent.get()),

  updateAgent(context, input) {
    const { env, clock, agent, consumers, timers } = context;
    const after = withSettings(agent.get(), input, env);
    const changed = changedFields(agent.get(), after, ["limits", "notify"]);
    if (changed.length > 0 && !input.dryRun) {
      agent.put(after);
      for (const consumer of consumers.live()) timers.checkBy(consumer, clock.now);
    }
    return { ...viewOf(context, after), changed };
  },

  getStats({ env, clock, activity, usage }, { since }) {
    const { day, ...rows } = usage.today();
    return {
      ...activity.statsSince(parseTime(since, clock.now) as number),
      usage: { day: iso(day * 86_400_000).slice(0, 10), ...rows, free: isOnFreePlan(env) ? FREE_PLAN_ROWS : null },
    };
  },
};

function withSettings(agent: AgentRecord, input: Omit<Checked<"createAgent">, "id">, env: Env): AgentRecord {
  const notify = input.notify === null ? {} : patched(agent.notify, input.notify ?? {});
  if (typeof input.notify?.url === "string") notify.url = checkNewAddress("notify.url", input.notify.url, env);
  if (input.notify?.email && env.EMAIL && !env.EMAIL_FROM) {
    throw invalid("notify.email", "the relay has an EMAIL binding but no sender. Set its EMAIL_FROM variable.");
  }
  return { ...agent, limits: patched(agent.limits, input.limits ?? {}), notify };
}

function viewOf(context: Context, { id, createdAt, limits, notify }: AgentRecord): Agent {
  const { env, consumers, backlog, quota, sockets, faults, usageAlert } = context;
  const required = consumers.live().filter(({ bestEffort }) => !bestEffort);
  const oldest = Math.min(...required.flatMap((consumer) => backlog.oldestPendingSeq(consumer) ?? []));
  const fault = faults.latest();
  const message = fault && `The relay met a fault while ${fault.during}: ${fault.message}`;
  const warnings = [
    fault && `${message} (last at ${iso(fault.at)}; the relay's log has the stack).`,
    usageAlert.warning(),
    quota.warning(),
    notify.email && !env.EMAIL && "No email is sent, as the relay has no EMAIL binding. Add one, or set notify.url.",
  ];
  return {
    id,
    createdAt: iso(createdAt),
    online: sockets.all().some(({ role }) => role !== "watcher"),
    pending: backlog.pending,
    failed: backlog.failed,
    bytes: quota.usedBytes(),
    oldestPendingAt: isoOrNull(Number.isFinite(oldest) ? timeOf(oldest) : null),
    warning: warnings.filter(Boolean).join(" ") || null,
    fault: fault ? { at: iso(fault.at), message: message as string } : null,
    limits,
    notify,
  };
}
