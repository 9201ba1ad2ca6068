import { type Env, isOnFreePlan } from "../../contract/env";
import { changedNotify, NO_EMAIL, noAddress, unsentWarning } from "../../http/notices";
import { warningOf } from "../../protocol/advice";
import { taken } from "../../protocol/errors";
import { FREE_PLAN } from "../../protocol/free-plan";
import { DEFAULT_LIMITS } from "../../protocol/limits";
import type { Checked } from "../../protocol/operations";
import { iso, parseTime } from "../../protocol/time";
import { withoutPath } from "../../protocol/url-keys";
import { randomId } from "../../runtime/random";
import { withTimeout } from "../../runtime/timeout";
import { OWNER } from "../access/allowances";
import type { AgentRecord } from "../storage/settings";
import { idsOf, withLabels } from "./agent-labels";
import { type AgentViewContext, agentView } from "./agent-view";
import { addConsumer } from "./consumers";
import { changedFields, patched } from "./editing";
import { addToken, type TokenContext } from "./tokens";
import type { LongOperations, Operations, Uses } from "./types";

type Context = AgentViewContext & TokenContext & Uses<"party" | "isNew" | "timers" | "engine" | "outbox" | "signals">;

/** Longer than a notice's own timeout, so it passes only if the reply could not be stored. */
const TEST_NOTICE_MS = 20_000;

export function addAgent(
  context: Uses<"env" | "clock" | "agent" | "consumers" | "signals">,
  input: Checked<"createAgent">,
): void {
  const blank = {
    ...idsOf(input.id),
    uid: randomId(12),
    createdAt: context.clock.now,
    limits: DEFAULT_LIMITS,
    notify: {},
  };
  context.agent.put(withSettings(blank, input, context.env));
  if (input.defaultConsumer !== false) addConsumer(context, { id: "default", enabled: true, unread: true });
}

export const agentOperations: Operations<"createAgent" | "getAgent" | "updateAgent" | "getStats", Context> = {
  createAgent(context, { id }) {
    if (!context.isNew) throw taken("agent", id);
    return {
      ...agentView(context, context.agent.get()),
      token: addToken(context, { scope: "manage", name: "First token" }).token,
    };
  },

  getAgent(context) {
    const view = agentView(context, context.agent.get());
    if (!view.notify.url || context.party === OWNER) return view;

    return { ...view, notify: { ...view.notify, url: withoutPath(view.notify.url) } };
  },

  updateAgent(context, input) {
    const { env, clock, agent, consumers, timers, quota, noticeSender } = context;
    const before = agent.get();
    const after = withSettings(before, input, env);
    const changed = changedFields(before, after, ["name", "metadata", "limits", "notify"]);
    if (input.dryRun)
      return { ...agentView(context, after), changed, warning: quota.warningAbout(after.limits) ?? null };
    if (changed.length > 0) {
      agent.put(after);
      for (const consumer of consumers.live()) timers.checkBy(consumer, clock.now);
      for (const channel of ["url", "email"] as const) {
        if (after.notify[channel] !== before.notify[channel]) noticeSender.setError(channel, undefined);
      }
    }
    return { ...agentView(context, after), changed };
  },

  getStats({ env, clock, activity, usage }, { since }) {
    const { day, ...used } = usage.today();
    return {
      ...activity.statsSince(parseTime(since, clock.now) as number),
      usage: { day: iso(day * 86_400_000).slice(0, 10), ...used, free: isOnFreePlan(env) ? FREE_PLAN : null },
    };
  },
};

export const longAgentOperations: LongOperations<"testNotice", Context> = {
  async testNotice({ engine, env, agent, outbox, noticeSender }) {
    const channels = outbox.channels();
    const lacksEmail = Boolean(agent.get().notify.email && !env.EMAIL);
    if (channels.length === 0) throw noAddress(agent.get().notify, "agents");
    const tries = channels.map(
      (channel) => new Promise<boolean>((done) => engine.commit(() => noticeSender.test(channel, done))),
    );
    const results = await withTimeout(TEST_NOTICE_MS, Promise.all(tries));
    return {
      sent: channels.filter((_, index) => results[index]),
      warning: warningOf(unsentWarning(noticeSender.error, "agents"), lacksEmail && NO_EMAIL),
    };
  },
};

function withSettings(agent: AgentRecord, input: Omit<Checked<"createAgent">, "id">, env: Env): AgentRecord {
  return {
    ...withLabels(agent, input),
    limits: patched(agent.limits, input.limits ?? {}),
    notify: changedNotify(agent.notify, input.notify, env),
  };
}
