// What the docs promise of a whole mailbox: its deliveries, which consumers get them, and their overall status.

import { BatchModel } from "./batch-model";
import { ConsumerModel } from "./consumer-model";
import { WaitsModel } from "./waits-model";

export class MailboxModel {
  now = Date.now();
  limits = { maxPending: 1000, maxBytes: 100_000_000, retentionDays: 2 };
  consumers: ConsumerModel[] = [];
  /** These have only their settled jobs left. */
  deletedConsumers: ConsumerModel[] = [];
  /** The stored deliveries, oldest first. */
  deliveries: any[] = [];
  /** Every delivery that was ever accepted. */
  accepted: any[] = [];

  readonly waits = new WaitsModel(this);

  private made = 0;

  /** `corners` collects the rare situations that a history reached. */
  constructor(readonly corners: Set<string>) {}

  addConsumer(id, filter, order, endpoint, batch = undefined) {
    const Model = batch ? BatchModel : ConsumerModel;
    this.consumers.push(Object.assign(new Model(this, id, filter, order, endpoint), { batch, number: ++this.made }));
  }

  deleteConsumer(consumer) {
    if (consumer.pending().length > 0) this.corners.add("deleted with a backlog");
    for (const { delivery } of consumer.pending()) delivery.settledAt = this.now;
    this.consumers = this.consumers.filter((one) => one !== consumer);
    consumer.jobs = consumer.jobs.filter(({ status }) => status !== "pending");
    this.deletedConsumers.push(consumer);
  }

  accept(id, request) {
    const times = { receivedAt: this.now, settledAt: this.now, failedAt: 0 };
    const delivery = { ...request, ...times, id, index: this.accepted.length, attempts: 0 };
    this.accepted.push(delivery);
    this.deliveries.push(delivery);
    for (const consumer of this.consumers) if (consumer.wants(delivery)) consumer.enqueue(delivery);
    this.waits.arrived(delivery);
  }

  remove(delivery) {
    this.deliveries = this.deliveries.filter((one) => one !== delivery);
    for (const consumer of this.consumers) consumer.jobs = consumer.jobs.filter((job) => job.delivery !== delivery);
  }

  /** The consumers that a replay or a backfill queues a delivery for. */
  replayTargets(delivery, { consumer = undefined, status = undefined } = {}) {
    return this.consumers.filter(
      (one) =>
        (!consumer || consumer === one.id) &&
        (!status || status === (one.jobFor(delivery)?.status ?? "skipped")) &&
        (one.jobFor(delivery) || one.wants(delivery)),
    );
  }

  /** A consumer that is sent a delivery again ends its failure for the deleted consumers that are older. */
  replay(delivery, targets) {
    for (const deleted of this.deletedConsumers.filter((one) => targets.some(({ number }) => number > one.number)))
      deleted.jobs = deleted.jobs.filter((job) => job.delivery !== delivery || job.status !== "failed");
    for (const target of targets) target.replay(delivery);
  }

  backfillMatches(filter) {
    return this.deliveries
      .filter(({ webhook }) => !filter.webhook || filter.webhook === webhook)
      .filter(({ receivedAt }) => !filter.since || receivedAt >= Date.parse(filter.since))
      .filter((delivery) => !filter.status || filter.consumer || filter.status === this.statusOf(delivery))
      .map((delivery) => ({ delivery, targets: this.replayTargets(delivery, filter) }))
      .filter(({ targets }) => targets.length > 0);
  }

  statusOf(delivery) {
    const statuses = this.statusesOf(delivery);
    return ["failed", "pending", "delivered"].find((status) => statuses.includes(status)) ?? "skipped";
  }

  /** The deliveries that have this status for at least one consumer. */
  having(status) {
    return this.deliveries.filter((delivery) => this.statusesOf(delivery).includes(status));
  }

  private statusesOf(delivery) {
    return [...this.consumers, ...this.deletedConsumers].map((consumer) => consumer.jobFor(delivery)?.status);
  }
}
