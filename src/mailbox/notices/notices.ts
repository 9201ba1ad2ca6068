// What the owner is told, once for each incident. No text from a sender or an endpoint goes into a notice,
// because in a chat it could pose as the relay's own.

import type { WebhookRecord } from "../../contract/webhook";
import { limitsOnWaiting } from "../../protocol/caveats";
import { iso } from "../../protocol/time";
import { isInPortal } from "../access/share";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { AgentSettings } from "../storage/settings";
import type { Outbox } from "./outbox";

/** Failures and rejections have no clear end, so such an incident is over after this long without another. */
const INCIDENT_MS = 6 * 3_600_000;
const DEFAULT_BACKLOG_SECONDS = 86_400;

export class Notices {
  constructor(
    private readonly outbox: Outbox,
    private readonly agent: AgentSettings,
    private readonly clock: Clock,
  ) {}

  /** False when the owner has given no address for notices. */
  get areWanted(): boolean {
    return this.outbox.channels().length > 0;
  }

  endpointDisabled(consumer: ConsumerRecord, reason: string): void {
    const { id, key } = consumer;
    const kept = ["Its events are kept.", ...limitsOnWaiting(consumer)].join(" ");
    const isRationed = isInPortal(consumer);
    const next = `${kept} Once it is fixed, run: hookhold consumers enable ${id}`;
    this.outbox.raise("endpoint_disabled", key, NEVER, `The endpoint "${id}" was disabled (${reason}). ${next}`, {
      isRationed,
    });
    const contact = consumer.endpoint?.notifyEmail;
    const again = `${kept} Once it works again, enable it in your webhook settings, and they are sent.`;
    const text = `We stopped sending to your webhook endpoint "${id}": ${reason.replace(/^\w+: /, "")}. ${again}`;
    if (contact) this.outbox.raise("endpoint_disabled", `${key} contact`, NEVER, text, { contact, isRationed });
  }

  eventsFailed(consumer: ConsumerRecord): void {
    const { id, key, bestEffort } = consumer;
    if (bestEffort) return;
    const next = `See which with: hookhold deliveries list --consumer ${id} --status failed`;
    this.outbox.raise("events_failed", key, this.incidentEnd(), `Events have failed for good on "${id}". ${next}`, {
      isRationed: isInPortal(consumer),
    });
  }

  /** The consumer was enabled or deleted, so its next failure is a new incident. */
  consumerReset({ key }: ConsumerRecord): void {
    this.outbox.resolve("endpoint_disabled", key);
    this.outbox.resolve("endpoint_disabled", `${key} contact`);
    this.outbox.resolve("events_failed", key);
  }

  consumerExpired({ key }: ConsumerRecord, warning: string): void {
    this.outbox.raise("consumer_expired", key, 0, warning);
  }

  webhookRejecting({ id, uid }: WebhookRecord, reason: string): void {
    const text = `The webhook "${id}" is refusing requests (${reason}). See why with: hookhold webhooks rejections ${id}`;
    this.outbox.raise("webhook_refusing", uid, this.incidentEnd(), text);
  }

  /** How long an event may wait before the owner is told. NEVER if no notice would be sent, or one has been. */
  backlogLimitMs(consumer: ConsumerRecord): number {
    if (!this.areWanted || consumer.bestEffort || this.hasReportedBacklog(consumer)) return NEVER;
    return (this.agent.get().notify.backlogAfterSeconds ?? DEFAULT_BACKLOG_SECONDS) * 1000;
  }

  backlogWaiting({ id, key }: ConsumerRecord, pending: number, since: number): void {
    const text = `Events are waiting for "${id}": ${pending}, the oldest since ${iso(since)}.`;
    this.outbox.raise("backlog_waiting", key, NEVER, `${text} Check that it is running and enabled.`);
  }

  hasReportedBacklog({ key }: ConsumerRecord): boolean {
    return this.outbox.isOpen("backlog_waiting", key);
  }

  backlogCleared({ key }: ConsumerRecord): void {
    this.outbox.resolve("backlog_waiting", key);
  }

  mailboxNearlyFull(warning: string): void {
    this.outbox.raise("mailbox_nearly_full", "", NEVER, warning);
  }

  mailboxHasSpace(): void {
    this.outbox.resolve("mailbox_nearly_full", "");
  }

  hasReportedFullness(): boolean {
    return this.outbox.isOpen("mailbox_nearly_full", "");
  }

  backfillMissed(id: string, missed: number, matched: number): void {
    const text = `The backfill ${id} missed ${missed} of its ${matched} matches, which were gone before their turn.`;
    this.outbox.raise("backfill_missed", id, 0, `${text} A larger maxBytes keeps more history.`);
  }

  /** The fault's own message is left out, because it could quote a sender. */
  relayFault(during: string): void {
    this.outbox.raise(
      "relay_fault",
      "",
      this.incidentEnd(),
      `The relay met a fault while ${during}. See it with: hookhold doctor`,
    );
  }

  /** `day` is counted from 1970. The incident ends with it. */
  freePlanNearlySpent(warning: string, day: number): void {
    this.outbox.raise("free_plan_nearly_spent", "", (day + 1) * 86_400_000, warning);
  }

  hasReportedUsage(): boolean {
    return this.outbox.isOpen("free_plan_nearly_spent", "");
  }

  private incidentEnd(): number {
    return this.clock.now + INCIDENT_MS;
  }
}
