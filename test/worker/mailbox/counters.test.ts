// A commit that leases a new job stores the counters in that job's row. They must be found again, whatever becomes of it.
import { expect, it } from "vitest";
import { MINUTE, newAgent } from "../support/relay";

const figuresOf = async ({ client }) => {
  const [{ pending, failed, bytes }, { data }] = [await client.getAgent(), await client.listConsumers()];
  return { pending, failed, bytes, consumers: data.map(({ id, pending, failed }) => [id, pending, failed]) };
};

it.each<[string, (agent, peer) => unknown]>([
  ["it is still held", () => {}],
  [
    "its deadline is renewed",
    (_, peer) => peer.socket.send(JSON.stringify({ type: "working", receipts: [peer.events[2].receipt] })),
  ],
  ["it is acked", (_, peer) => peer.ack(peer.events[2])],
  ["an older one is acked", (_, peer) => peer.ack(peer.events[0])],
  ["it is nacked", (_, peer) => peer.nack(peer.events[2])],
  ["its socket closes", (_, peer) => peer.close()],
  ["its deadline passes", (agent) => agent.pass(2 * MINUTE)],
  ["its delivery is erased", (agent, peer) => agent.client.eraseDelivery({ id: peer.events[2].id, force: true })],
  ["its consumer is deleted", (agent) => agent.client.deleteConsumer({ id: "last" })],
])("the counters in a job's row survive a loss of memory after %s", async (_, happen) => {
  const agent = await newAgent();
  await agent.client.createConsumer({ id: "last" });
  const peer = await agent.connect("?consumer=last");
  await agent.sendAll("1", "2", "3");
  await peer.received(3);
  const [own] = await agent.sql("SELECT json ->> 'saves' AS saves FROM records WHERE kind = 'tally'");
  const [carried] = await agent.sql("SELECT max(counters ->> 'saves') AS saves FROM jobs");
  expect(carried.saves).toBeGreaterThan(own.saves);

  await happen(agent, peer);
  await agent.runAlarms();
  const before = await figuresOf(agent);
  await agent.hibernate();
  expect(await figuresOf(agent)).toEqual(before);
  const [{ waiting }] = await agent.sql("SELECT count(*) AS waiting FROM jobs WHERE consumer = 1");
  expect(before.consumers).toContainEqual(["default", waiting, 0]);
});
