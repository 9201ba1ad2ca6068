// Checks what a mailbox accepts, keeps and removes. Sizes are held between bounds, never to an exact count of bytes.
import { expect } from "vitest";
import { DAY, HOUR } from "../../support/relay";
import type { MailboxModel } from "./mailbox-model";

const sum = (deliveries, bytesOf) => deliveries.reduce((total, one) => total + bytesOf(one), 0);
const leastBytes = (deliveries) => sum(deliveries, ({ size }) => size);
const mostBytes = (deliveries) => sum(deliveries, ({ size, attempts = 0 }) => size + 1500 + 300 * attempts);

/** Retention may remove a delivery that is pending for no consumer from this time on. */
function mayLeaveAt(delivery, retentionMs) {
  return delivery.receivedAt + retentionMs;
}

/** Retention has removed it by this time. Its passes are an hour apart. */
function mustLeaveBy({ receivedAt, failedAt, settledAt }, retentionMs) {
  return Math.max(receivedAt + retentionMs, failedAt + retentionMs, settledAt) + HOUR;
}

/** Checks the answer to a sender. Returns true when the request was stored as a new delivery. */
export function checkAnswer(model: MailboxModel, request, answer): boolean {
  const first = model.accepted.findLast(
    (one) => one.identifier === request.identifier && one.webhook === request.webhook,
  );
  const stored = model.deliveries.includes(first);
  const age = first ? model.now - first.receivedAt : Number.POSITIVE_INFINITY;
  // An identifier counts while its delivery is stored, and for seven whole days.
  if (stored || age <= 7 * DAY) expect(answer).toMatchObject({ status: 200, duplicate: true });
  else if (age >= 8 * DAY) expect(answer.duplicate).toBeUndefined();
  if (answer.duplicate) {
    model.corners.add(stored ? "duplicate" : "duplicate after removal");
    return false;
  }

  const pending = [...model.having("pending"), request];
  const tooMany = pending.length > model.limits.maxPending;
  if (answer.status === 502) {
    expect(answer.error.code).toBe("mailbox_full");
    expect(tooMany || mostBytes(pending) > model.limits.maxBytes, "a 502 although there was room").toBe(true);
    model.corners.add(tooMany ? "full by count" : "full by bytes");
    return false;
  }
  expect(answer.status).toBe(200);
  if (model.consumers.some((consumer) => consumer.wants(request)))
    expect(tooMany || leastBytes(pending) > model.limits.maxBytes, "a 200 although the mailbox was full").toBe(false);
  if (first) model.corners.add("identifier forgotten");
  return true;
}

/** True when `added` could become pending too, and leave the mailbox at most half full. */
export function hasAmpleRoom(model: MailboxModel, added): boolean {
  const pending = [...new Set([...model.having("pending"), ...added])];
  return pending.length <= model.limits.maxPending / 2 && mostBytes(pending) <= model.limits.maxBytes / 2;
}

/** Checks that each delivery missing from `storedIds` was allowed to leave, and removes it from the model. */
export function takeRemovals(model: MailboxModel, storedIds: string[]) {
  const retentionMs = model.limits.retentionDays * DAY;
  const isPastRetention = (delivery) => model.now >= mayLeaveAt(delivery, retentionMs);
  const pending = model.deliveries.filter((one) => model.having("pending").includes(one) || model.waits.holds(one));
  if (pending.some((one) => isPastRetention(one) && !model.having("pending").includes(one)))
    model.corners.add("kept for a wait");
  const gone = model.deliveries.filter(({ id }) => !storedIds.includes(id));
  const settled = model.deliveries.filter((one) => !gone.includes(one) && !pending.includes(one));

  expect(indexesOf(gone.filter((one) => pending.includes(one))), "pending deliveries were removed").toEqual([]);
  const overdue = settled.filter((one) => model.now > mustLeaveBy(one, retentionMs));
  expect(indexesOf(overdue), "deliveries were kept past their retention").toEqual([]);
  if (pending.some(isPastRetention)) model.corners.add("pending past retention");
  if (gone.some(isPastRetention)) model.corners.add("removed by retention");

  const evicted = gone.filter((one) => !isPastRetention(one));
  if (evicted.length > 0) checkEviction(model, evicted, settled, pending);
  for (const delivery of gone) model.remove(delivery);
}

/** Eviction takes delivered ones before failed ones, each oldest first, and no more than it needs. */
function checkEviction(model: MailboxModel, evicted, settled, pending) {
  const isFailed = (delivery) => model.statusOf(delivery) === "failed";
  const inTurn = (a, b) => Number(isFailed(a)) - Number(isFailed(b)) || a.index - b.index;
  const last = evicted.toSorted(inTurn).at(-1);
  const spared = settled.filter((one) => inTurn(one, last) < 0);
  expect(indexesOf(spared), `delivery ${last.index} was evicted out of turn`).toEqual([]);
  expect(mostBytes([...pending, ...settled, last]), `delivery ${last.index} was evicted needlessly`).toBeGreaterThan(
    model.limits.maxBytes,
  );
  model.corners.add(isFailed(last) ? "evicted a failed one" : "evicted a delivered one");
  if (settled.some((one) => one.index < last.index)) model.corners.add("eviction spared an older failed one");
}

/** The agent's `bytes` follows what is stored, and only pending deliveries may hold it over `maxBytes`. */
export function checkBytes(model: MailboxModel, bytes: number) {
  expect(bytes).toBeGreaterThanOrEqual(leastBytes(model.deliveries));
  expect(bytes).toBeLessThanOrEqual(mostBytes(model.deliveries) + 700 * model.waits.all.length);
  if (model.having("pending").length < model.deliveries.length)
    expect(bytes).toBeLessThanOrEqual(model.limits.maxBytes);
}

const indexesOf = (deliveries) => deliveries.map(({ index }) => index);
