// Sealing the secrets that were stored before the relay had a key, and saying which ones its key does not open.

import { isEndpointLocked, isWebhookLocked } from "../../contract/secret-fields";
import { isSealed, type Vault } from "../../contract/vault";
import type { Agent } from "../../protocol/schemas/agents";
import { NEVER } from "../storage/clock";
import type { Consumers } from "../storage/consumers";
import type { Counter, Counters } from "../storage/counters";
import type { Database } from "../storage/database";
import type { RejectionTable } from "../storage/rejections";
import type { AgentSettings, Webhooks } from "../storage/settings";
import type { WaitTable } from "../storage/waits";
import type { Task } from "./scheduler";

const NAMED = 5;

interface Dependencies {
  db: Pick<Database, "noteResidue">;
  counters: Counters;
  vault: Vault;
  agent: AgentSettings;
  webhooks: Webhooks;
  consumers: Consumers;
  rejectionTable: RejectionTable;
  waitTable: WaitTable;
}

export class Encryption implements Task {
  readonly name = "encrypting stored secrets";
  /** The id of the last rejection that has been sealed, or NEVER for all. Unset while secrets may be stored in the clear. */
  private readonly sealedUpTo: Counter<number | undefined>;

  constructor(private readonly deps: Dependencies) {
    this.sealedUpTo = deps.counters.claim<number | undefined>("sealedUpTo", undefined);
  }

  get state(): Agent["secrets"] {
    return this.unreadable().length > 0 ? "unreadable" : this.deps.vault.hasKey ? "encrypted" : "clear";
  }

  warning(): string | undefined {
    const all = this.unreadable();
    if (all.length === 0) return undefined;
    const named = all.slice(0, NAMED).join(", ") + (all.length > NAMED ? ` and ${all.length - NAMED} more` : "");
    const cause = this.deps.vault.hasKey ? "is not the key that encrypted" : "is missing, and is needed for";
    return (
      `The relay's ENCRYPTION_KEY ${cause} the secrets of ${named}. Such a webhook answers 502, and such an ` +
      "endpoint's events wait. Put the right key back, or set new secrets."
    );
  }

  dueAt(): number {
    return this.sealedUpTo.get() === (this.deps.vault.hasKey ? NEVER : undefined) ? NEVER : 0;
  }

  step(): void {
    const { db, vault, agent, webhooks, consumers, rejectionTable } = this.deps;
    const from = this.sealedUpTo.get();
    if (vault.hasKey && from === undefined) {
      agent.put(agent.get());
      webhooks.rewrite();
      consumers.rewrite();
      this.deps.waitTable.rewrite();
    }
    const hasSecrets =
      this.deps.waitTable.hasAny ||
      webhooks.all().length > 0 ||
      consumers.all().some(({ endpoint }) => endpoint) ||
      Boolean(agent.get().notify.url);
    if (vault.hasKey && hasSecrets) db.noteResidue();
    this.sealedUpTo.set(vault.hasKey ? (rejectionTable.sealAfter(from ?? 0) ?? NEVER) : undefined);
  }

  private unreadable(): string[] {
    const { agent, webhooks, consumers } = this.deps;
    return [
      ...webhooks
        .all()
        .filter(isWebhookLocked)
        .map(({ id }) => `the webhook "${id}"`),
      ...webhooks
        .all()
        .filter((one) => isSealed(one.catchUp?.token) && !isWebhookLocked(one))
        .map(({ id }) => `the catch-up token of "${id}"`),
      ...consumers
        .live()
        .filter(({ endpoint }) => isEndpointLocked(endpoint))
        .map(({ id }) => `the endpoint "${id}"`),
      ...(isSealed(agent.get().notify.url ?? undefined) ? ["the URL for notices"] : []),
    ];
  }
}
