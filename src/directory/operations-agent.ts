import { command } from "../protocol/advice";
import type { Agents } from "./agents";
import type { RelayNotices } from "./notices";

const KEY = "operationsAgent";

/** Which agent gets the operational events. Each mailbox keeps a copy, which it is given when it is asked for a report. */
export class OperationsAgent {
  constructor(
    private readonly kv: SyncKvStorage,
    private readonly agents: Agents,
    private readonly notices: RelayNotices,
  ) {}

  get(): string | null {
    return this.kv.get<string | null>(KEY) ?? null;
  }

  /** Returns whether that is a change. */
  set(agent: string | null): boolean {
    if (agent === this.get()) return false;
    this.kv.put(KEY, agent);
    this.agents.markAllUntold();
    this.check();
    return true;
  }

  /** Has the admin told if the agent is missing. */
  check(): void {
    const text = this.missingWarning(this.get());
    this.notices.setIncidents("_operations", text ? [{ text }] : []);
  }

  missingWarning(agent: string | null): string | undefined {
    if (agent === null || this.agents.has(agent)) return undefined;
    const next = `Create it ${command(`agents create ${agent}`)}, or unset it ${command("relay update --unset operations-agent")}.`;
    return `The operations agent "${agent}" does not exist, so operational events are waiting. ${next}`;
  }

  untoldWarning(): string | undefined {
    const count = this.agents.count("untold");
    if (count === 0) return undefined;
    return `The change of the operations agent has yet to reach ${count === 1 ? "1 agent" : `${count} agents`}. Look again soon.`;
  }
}
