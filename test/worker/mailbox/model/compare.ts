// After each step, holds all that a user can see of the mailbox against the model.
import { expect, vi } from "vitest";
import { checkOldestFirst, checkWindow, heldBack, takeEvents } from "./check-dispatch";
import { checkBytes, takeRemovals } from "./check-storage";
import type { ConsumerModel } from "./consumer-model";
import type { MailboxModel } from "./mailbox-model";

const statuses = ({ data }) => data.map(({ id, status }) => ({ id, status })).reverse();

export async function compare(agent, endpoints, model: MailboxModel) {
  const { client } = agent;
  for (const consumer of model.consumers) consumer.expire();
  const flush = () => Promise.all(model.consumers.flatMap(({ sockets }) => sockets.map((peer) => peer.flush())));
  const read = () =>
    Promise.all([
      client.getAgent(),
      client.listConsumers(),
      client.listDeliveries(),
      ...model.consumers.map(({ id }) => client.listDeliveries({ consumer: id })),
    ]);

  await flush();
  let views = await read();
  let alarmAt = await agent.alarmAt();
  if (await agent.isAlarmDue()) {
    await agent.runAlarms();
    views = await read();
    alarmAt = await agent.alarmAt();
  }
  await flush();
  const [counters, consumers, history, ...ownHistories] = views;

  for (const consumer of model.consumers) {
    if (consumer.endpoint) await compareRequests(consumer, endpoints);
    else compareFrames(consumer);
  }

  const storedIds = history.data.map(({ id }) => id);
  takeRemovals(model, storedIds);
  expect(statuses(history)).toEqual(model.deliveries.map((one) => ({ id: one.id, status: model.statusOf(one) })));
  for (const [index, { id, jobs, enabled, sockets }] of model.consumers.entries()) {
    const own = jobs.map(({ delivery, status }) => ({ id: delivery.id, status }));
    expect(statuses(ownHistories[index]), `the history of ${id}`).toEqual(own);
    const pending = own.filter(({ status }) => status === "pending").length;
    const retrying = ownHistories[index].data.filter((row) => row.retrying).length;
    const view = consumers.data.find((one) => one.id === id);
    const snoozed = jobs.filter((job) => model.consumers[index].isSnoozed(job)).length;
    expect(view).toMatchObject({ enabled, pending, retrying, snoozed, sockets: sockets.length });
  }
  expect(consumers.data).toHaveLength(model.consumers.length);

  const [pending, failed] = [model.having("pending"), model.having("failed")];
  if (pending.some((one) => failed.includes(one))) model.corners.add("failed for one, pending for another");
  expect(counters).toMatchObject({
    pending: pending.length,
    failed: failed.length,
  });
  // An event that was put off waits only from the end of its snooze.
  const jobs = model.consumers.flatMap((one) =>
    one.pending().map((job) => ({ ...job, isSnoozed: one.isSnoozed(job) })),
  );
  if (jobs.some(({ wasPutOff }) => wasPutOff))
    expect(counters.oldestPendingAt === null).toBe(jobs.every(({ isSnoozed }) => isSnoozed));
  else expect(counters.oldestPendingAt).toBe(pending[0] ? new Date(pending[0].receivedAt).toISOString() : null);
  await compareWaits(agent, model);
  checkBytes(model, counters.bytes);
  const nextDue = Math.min(
    ...model.consumers.flatMap((consumer) => consumer.dueTimes()),
    ...model.waits.all.map(model.waits.dueAtOf),
  );
  // It is a millisecond later if the alarm before it had that very time.
  expect(alarmAt ?? Number.POSITIVE_INFINITY, "the alarm").toBeLessThanOrEqual(nextDue + 1);
}

/** The backlog's list and the chart's bars of failed events. A wrong bar stays wrong, so this need not run at each step. */
export async function compareFigures({ client }, model: MailboxModel) {
  const backlog = await client.listDeliveries({ status: "backlog" });
  expect(statuses(backlog).map(({ id }) => id)).toEqual(model.having("pending").map(({ id }) => id));
  const { buckets, bucketSeconds } = await client.getStats({ since: "3650d" });
  const bucketOf = ({ receivedAt }) => new Date(receivedAt - (receivedAt % (bucketSeconds * 1000))).toISOString();
  expect(buckets.flatMap(({ at, failed }) => new Array(failed).fill(at))).toEqual(model.having("failed").map(bucketOf));
}

async function compareWaits({ client }, model: MailboxModel) {
  const listed = (await client.listWaits()).data.map(({ id, status, deliveryId }) => ({ id, status, deliveryId }));
  const expected = model.waits.all.map(({ id, status, delivery }) => ({ id, status, deliveryId: delivery?.id }));
  expect(listed.reverse(), "the waits").toEqual(expected);
}

function compareFrames(consumer: ConsumerModel) {
  const sent = consumer.sockets.flatMap((peer) => takeEvents(consumer, peer, peer.events.splice(0)));
  checkOldestFirst(consumer, sent);
  for (const peer of consumer.sockets) {
    const held = consumer.heldBy(peer);
    checkWindow(consumer, held, peer.window);
    expect(heldBack(consumer, held, peer.window), `held back from ${consumer.id}`).toEqual([]);
  }
}

async function compareRequests(consumer: ConsumerModel, endpoints) {
  const { endpoint } = consumer;
  const sent: any[] = [];
  const missing = () => {
    sent.push(...takeEvents(consumer, endpoint, endpoints.take(consumer.id)));
    return heldBack(consumer, consumer.heldBy(endpoint), endpoint.window);
  };
  // A request may start a moment after the call that allowed it has been answered.
  await vi.waitUntil(() => missing().length === 0, { interval: 2, timeout: 10_000 });
  checkOldestFirst(consumer, sent);
  expect(consumer.heldBy(endpoint).length, `${consumer.id} is over maxConcurrency`).toBeLessThanOrEqual(
    endpoint.window,
  );
}
