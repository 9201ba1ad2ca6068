// What about this agent needs attention now, for the admin's view of all agents.

import type { Env } from "../../contract/env";
import type { Incident } from "../../contract/report";
import { isWebhookLocked } from "../../contract/secret-fields";
import { sha256 } from "../../runtime/random";
import type { Sweeps } from "../catch-up/sweeps";
import type { NoticeSender } from "../dispatch/http/notice-sender";
import { NEARLY_FULL, type Quota } from "../intake/quota";
import type { WebhookHealth } from "../intake/webhook-health";
import { FAULT_SHOWN_MS, type Faults } from "../notices/faults";
import type { Health } from "../queue/health";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { REJECTIONS_KEPT_MS } from "../storage/rejections";
import type { AgentSettings, Webhooks } from "../storage/settings";
import type { Encryption } from "./encryption";
import type { UsageAlert } from "./usage-alert";

const DAY_MS = 86_400_000;

interface Dependencies {
  env: Pick<Env, "EMAIL">;
  clock: Clock;
  agent: AgentSettings;
  consumers: Consumers;
  webhooks: Webhooks;
  health: Health;
  webhookHealth: WebhookHealth;
  quota: Quota;
  faults: Faults;
  usageAlert: UsageAlert;
  noticeSender: NoticeSender;
  encryption: Encryption;
  sweeps: Sweeps;
}

export interface OpenIncidents {
  list: Incident[];
  /** Equal for equal lists. */
  key: string;
  /** When the first of them ends by itself. */
  until: number;
}

export class Incidents {
  private known: { edits: number; flags: number; open: OpenIncidents } | undefined;

  constructor(private readonly deps: Dependencies) {}

  /** This is asked at every commit, so the list is made again only after something that it depends on has changed. */
  current(): OpenIncidents {
    const { clock, agent, consumers, webhooks, health, webhookHealth, quota, faults, usageAlert, noticeSender } =
      this.deps;
    const edits =
      agent.edits + consumers.edits + webhooks.edits + health.flips + webhookHealth.flips + this.deps.sweeps.edits;
    const flags =
      Number(quota.fullnessWithAttempts() >= NEARLY_FULL) |
      (Number(faults.latest() !== undefined) << 1) |
      (Number(usageAlert.warning() !== null) << 2) |
      (Number(noticeSender.error !== null) << 3);
    if (this.known?.edits !== edits || this.known.flags !== flags || this.known.open.until <= clock.now) {
      const list = [
        ...this.ofAgent(),
        ...consumers.live().flatMap((one) => this.ofConsumer(one)),
        ...this.ofWebhooks(),
        ...this.ofCatchingUp(),
      ];
      const until = Math.min(NEVER, ...list.map((one) => one.until ?? NEVER));
      this.known = { edits, flags, open: { list, key: list.length > 0 ? hashOf(list) : "", until } };
    }
    return this.known.open;
  }

  private ofAgent(): Incident[] {
    const { env, clock, agent, quota, faults, usageAlert, noticeSender } = this.deps;
    const fault = faults.latest();
    const midnight = clock.now - (clock.now % DAY_MS) + DAY_MS;
    const isUnsent = noticeSender.error !== null || Boolean(agent.get().notify.email && !env.EMAIL);
    return [
      quota.fullnessWithAttempts() >= NEARLY_FULL && { text: "The mailbox is nearly full.", isUrgent: true },
      fault && { text: "The relay met a fault.", isUrgent: true, until: fault.at + FAULT_SHOWN_MS },
      usageAlert.warning() !== null && {
        text: "It has nearly used an allowance of the free plan.",
        isUrgent: true,
        until: midnight,
      },
      this.deps.encryption.state === "unreadable" && {
        text: "Its secrets cannot be read: ENCRYPTION_KEY is missing or wrong.",
        isUrgent: true,
      },
      isUnsent && { text: "Its own notices are not being sent." },
    ].filter((incident) => typeof incident === "object");
  }

  private ofConsumer(consumer: ConsumerRecord): Incident[] {
    const { id, enabled, endpoint } = consumer;
    if (!enabled)
      return endpoint?.autoDisabledReason
        ? [{ text: `The endpoint "${id}" was disabled.`, isUrgent: !endpoint.portal }]
        : [];
    if (endpoint?.verificationError) return [{ text: `The endpoint "${id}" failed its challenge.` }];
    const isFailing = (this.deps.health.of(consumer).failingSince ?? endpoint?.health.failingSince) !== undefined;
    return isFailing ? [{ text: `The ${endpoint ? "endpoint" : "consumer"} "${id}" is failing.` }] : [];
  }

  private ofCatchingUp(): Incident[] {
    const { webhooks, sweeps } = this.deps;
    return webhooks
      .all()
      .filter((one) => one.enabled && one.catchUp && sweeps.of(one).last?.error)
      .map(({ id }) => ({ text: `The webhook "${id}" cannot catch up.` }));
  }

  private ofWebhooks(): Incident[] {
    const { webhooks, webhookHealth } = this.deps;
    return webhooks
      .all()
      .filter((one) => one.enabled && !isWebhookLocked(one) && webhookHealth.statusOf(one) === "failing")
      .map((one) => ({
        text: `The webhook "${one.id}" is refusing requests.`,
        until: (webhookHealth.of(one).rejectedAt as number) + REJECTIONS_KEPT_MS,
      }));
  }
}

function hashOf(list: Incident[]): string {
  return sha256(list.map(({ text }) => text).join()).slice(0, 12);
}
