import type { Env } from "../../contract/env";
import { invalid, taken } from "../../protocol/errors";
import type { Checked } from "../../protocol/operations";
import type { Agent, Limits } from "../../protocol/schemas/agents";
import { iso, isoOrNull, parseTime } from "../../protocol/time";
import { randomId } from "../../runtime/random";
import { lookAgainBy } from "../jobs";
import { checkAddress } from "../outbound/address";
import { fullnessWarning, usedBytes } from "../room";
import { statsSince } from "../storage/activity";
import { timeOf } from "../storage/ids";
import { oldestOpenSeq } from "../storage/queue";
import type { AgentRecord } from "../storage/records";
import { migrate } from "../storage/schema";
import { Store } from "../storage/store";
import { addConsumer } from "./consumers";
import { changedFields, patched } from "./editing";
import { importFirst } from "./import";
import { addToken } from "./tokens";
import type { Context, Operations } from "./types";

const DEFAULT_LIMITS: Limits = { maxPending: 1_000_000, maxBytes: 800_000_000, retentionDays: 30 };

/** Makes the tables and the agent together, if this is a call that makes one. Says whether it did. */
export function foundAgent(storage: DurableObjectStorage, env: Env, name: string, input: object): boolean {
  const first = name === "importAgent" ? (input as Checked<"importAgent">).records[0] : undefined;
  if (name !== "createAgent" && first?.type !== "agent") return false;
  const store = new Store(storage, env);
  storage.transactionSync(() => {
    migrate(storage);
    store.transact(() => {
      if (first?.type === "agent") importFirst(store, (input as Checked<"importAgent">).agent, first);
      else addAgent(store, input as Checked<"createAgent">);
    });
  });
  return true;
}

function addAgent(store: Store, input: Checked<"createAgent">): void {
  const blank = { id: input.id, uid: randomId(12), createdAt: store.now, limits: DEFAULT_LIMITS, notify: {} };
  store.agents.put(withSettings(blank, input, store.env));
  addConsumer(store, { id: "default", enabled: true });
}

export const agentOperations: Operations<"createAgent" | "getAgent" | "updateAgent" | "getStats"> = {
  createAgent(context, { id }) {
    if (!context.founded) throw taken("agent", id);
    return { ...viewOf(context, context.store.agent), token: addToken(context.store, "manage", null).token };
  },

  getAgent: (context) => viewOf(context, context.store.agent),

  updateAgent(context, input) {
    const { store } = context;
    const agent = withSettings(store.agent, input, store.env);
    const changed = changedFields(store.agent, agent, ["limits", "notify"]);
    if (changed.length > 0 && !input.dryRun) {
      store.agents.put(agent);
      for (const consumer of store.liveConsumers()) lookAgainBy(store, consumer, store.now);
    }
    return { ...viewOf(context, agent), changed };
  },

  getStats: ({ store }, { since }) => statsSince(store, parseTime(since, store.now) as number),
};

function withSettings(agent: AgentRecord, input: Omit<Checked<"createAgent">, "id">, env: Env): AgentRecord {
  const notify = input.notify === null ? {} : patched(agent.notify, input.notify ?? {});
  if (typeof input.notify?.url === "string") notify.url = checkAddress("notify.url", input.notify.url, env);
  if (input.notify?.email && env.EMAIL && !env.EMAIL_FROM) {
    throw invalid("notify.email", "the relay has an EMAIL binding but no sender. Set its EMAIL_FROM variable.");
  }
  return { ...agent, limits: patched(agent.limits, input.limits ?? {}), notify };
}

function viewOf({ store, sockets }: Context, { id, createdAt, limits, notify }: AgentRecord): Agent {
  const oldest = Math.min(...store.liveConsumers().flatMap((consumer) => oldestOpenSeq(store, consumer) ?? []));
  const noEmail = notify.email && !store.env.EMAIL;
  return {
    id,
    createdAt: iso(createdAt),
    online: sockets.all().some(({ role }) => role !== "watcher"),
    pending: store.tally.pending,
    failed: store.tally.failed,
    bytes: usedBytes(store),
    oldestPendingAt: isoOrNull(Number.isFinite(oldest) ? timeOf(oldest) : null),
    warning:
      fullnessWarning(store) ??
      (noEmail ? "No email is sent, as the relay has no EMAIL binding. Add one, or set notify.url." : null),
    limits,
    notify,
  };
}
