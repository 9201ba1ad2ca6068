// Checks what a consumer was sent: nothing that the model forbids, and nothing held back that it allows.
import { expect } from "vitest";
import { type ConsumerModel, isPoisonCandidate } from "./consumer-model";

/** Checks each event that a holder was sent, and leases its job in the model. Gives those jobs. */
export function takeEvents(consumer: ConsumerModel, holder, events) {
  return events.map((event) => {
    const { receipt, attempt, replay } = event;
    const job = consumer.jobOf(event);
    expect(job, `${consumer.id} was sent an event that is not its own`).toBeDefined();
    const sent = { ready: consumer.isReady(job, job.mayOverlap), attempt, replay };
    expect(sent, `${consumer.id} was sent ${nameOf(job)}`).toEqual({
      ready: true,
      attempt: job.failures + 1,
      replay: consumer.isReplay(job),
    });
    expect(consumer.jobsByReceipt.has(receipt), "a receipt was used twice").toBe(false);

    const sameKey = consumer.sharingKey(job);
    const overtaken = sameKey.filter(
      (one) => isOlder(one, job) && !one.replay && !one.wasPutOff && !job.replay && !job.mayOverlap,
    );
    expect(overtaken.map(nameOf), `${nameOf(job)} overtook its order key`).toEqual([]);
    if (sameKey.length > 1) consumer.reached("blocked by a key");
    if (job.snoozedUntil > 0) consumer.reached("woken");
    consumer.lease(job, holder, receipt);
    return job;
  });
}

/** A socket or a pull has at most `window` events at once, and a poison candidate alone. */
export function checkWindow(consumer: ConsumerModel, jobs, window) {
  const alone = jobs.some(isPoisonCandidate);
  if (alone) consumer.reached("sent alone");
  expect(jobs.length, `${consumer.id} is over its window`).toBeLessThanOrEqual(alone ? 1 : window);
}

/** The ready jobs that a holder of `held` has capacity for. It may be kept short for a poison candidate. */
export function heldBack(consumer: ConsumerModel, held, window) {
  const ready = consumer.jobs.filter((job) => consumer.isReady(job));
  const inLine = consumer.jobs.filter((job) => consumer.isReady(job, job.mayOverlap));
  const keptShort = !consumer.endpoint && held.length > 0 && [...held, ...inLine].some(isPoisonCandidate);
  return held.length < window && !keptShort ? ready.map(nameOf) : [];
}

/** Unordered jobs go oldest first. */
export function checkOldestFirst(consumer: ConsumerModel, sent) {
  const left = consumer.jobs.filter((job) => consumer.isReady(job) && consumer.sharingKey(job).length === 0);
  const passedOver = left.filter((job) => sent.some((one) => isOlder(job, one)));
  expect(passedOver.map(nameOf), `${consumer.id} was sent newer events first`).toEqual([]);
}

const isOlder = (job, other) => job.delivery.index < other.delivery.index;
const nameOf = (job) => `delivery ${job.delivery.index}`;
