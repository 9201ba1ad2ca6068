// History shows what happened, whatever has changed since, and a search finds what a reader sees in it.
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { addEndpoint, fakeNetwork, quiet } from "../../support/network";
import { connect, DAY, idsOf, newAgent, until } from "../../support/relay";

const FORM = "application/x-www-form-urlencoded";

it("a search reads a body as it is shown", async () => {
  const agent = await newAgent();
  const cases: [body: string | Uint8Array, type: string, ...sought: string[]][] = [
    ['{"name":"M\\u00fcller","at":"ex.com\\/orders"}', "application/json", "MÜLLER", "ex.com/orders", "M\\u00fc"],
    ['{"said":"a \\"b\\"\\nc \\ud83d\\ude00"}', "text/plain", 'a "b"', "😀"],
    ["to=ann%40example.com&at=caf%C3%A9+noir&tel=%2B1555", FORM, "ann@example.com", "café noir", "+1555"],
    [`payload=${encodeURIComponent('{"city":"K\\u00f6ln"}')}`, FORM, "köln"],
    ["name=Andr%E9e", `${FORM}; charset=windows-1252`, "andrée"],
    [Buffer.from("Señor", "latin1"), "text/plain; charset=ISO-8859-1", "señor"],
    [Buffer.from("\ufeffwide", "utf16le"), "text/plain; charset=utf-16", "wide"],
    [gzipSync('{"packed":"Z\\u00fcrich"}'), "application/json", "zürich"],
    [`${" ".repeat(1024 * 1024 - 8)}"split\\u00e4here"`, "application/json", "splitähere"],
  ];
  for (const [body, type, ...sought] of cases) {
    const { deliveryId } = await agent.send(body, { headers: { "content-type": type } });
    for (const q of sought) expect(idsOf((await agent.client.listDeliveries({ q })).data), q).toEqual([deliveryId]);
  }
  expect((await agent.client.listDeliveries({ q: "ann example" })).data).toEqual([]);
});

it("one date as both since and until finds that day", async () => {
  const agent = await newAgent();
  const [id] = await agent.sendAll("today");
  const day = (await agent.delivery(id)).receivedAt.slice(0, 10);
  expect(idsOf((await agent.client.listDeliveries({ since: day, until: day })).data)).toEqual([id]);
});

it("deleting a consumer takes its backlog, and leaves its history until retention", async () => {
  const agent = await newAgent({ limits: { retentionDays: 1 } });
  const { client } = agent;
  const ids = await agent.sendAll("delivered", "failed", "waiting");
  await agent.ack(await agent.pull(1));
  await agent.nack(await agent.pull(1), { final: true, error: "No" });
  const watcher = await connect(`/v1/agents/${agent.id}/watch`, { authorization: `Bearer ${agent.token}` });
  await client.deleteConsumer({ id: "default" });
  expect(await client.createConsumer({ id: "default" })).toMatchObject({ pending: 0, failed: 0 });

  expect((await client.listDeliveries()).data.map(({ status }) => status)).toEqual(["skipped", "failed", "delivered"]);
  expect(await agent.delivery(ids[1])).toMatchObject({
    consumers: [{ consumer: "default", deleted: true, status: "failed" }],
    attempts: [{ deleted: true, error: "No" }],
  });
  expect(await client.getAgent()).toMatchObject({ pending: 0, failed: 1 });

  await agent.pass(2 * DAY);
  expect(await agent.sql("SELECT id FROM records WHERE kind = 'consumer'")).toHaveLength(1);
  expect(await until(() => watcher.frames.find(({ type }) => type === "removed"))).toEqual({ type: "removed", ids });
  expect(watcher.frames).toContainEqual({ type: "changed", topic: "consumers" });
});

it("only so many deleted consumers keep their history", async () => {
  const agent = await newAgent({ defaultConsumer: false });
  const ids: string[] = [];
  for (let count = 0; count <= 100; count++) {
    await agent.client.createConsumer({ id: "default" });
    ids.push(...(await agent.sendAll("x")));
    await agent.ack(await agent.pull());
    await agent.client.deleteConsumer({ id: "default" });
  }
  await agent.runAlarms();
  expect(idsOf((await agent.client.listDeliveries({ status: "skipped" })).data)).toEqual([ids[0]]);
});

it.each([
  ['name: "Ann Lee"', 2],
  ['"name": "ann lee",', 2],
  ["age: 3", 1],
  ['say: "a "b" (c)"', 1],
  ['name: "Ann"', 0],
])("a search for %s, as a tree or an editor shows a field, finds %i", async (q, found) => {
  const { client, sendAll } = await newAgent();
  await sendAll({ name: "Ann Lee", age: 3, say: 'a "b" (c)' }, '{ "name" : "Ann Lee", "age": 30 }', { pet: "Ann Lee" });
  expect((await client.listDeliveries({ q })).data).toHaveLength(found);
  expect(await client.erase({ q, force: true, dryRun: true })).toMatchObject({ matched: found });
});

it("`routed` backfills what a consumer's list shows, and nothing from before it was made", async () => {
  const { client, sendAll } = await newAgent();
  await sendAll("before");
  await client.createConsumer({ id: "late" });
  await sendAll("after");
  const { data } = await client.listDeliveries({ consumer: "late" });
  expect((await client.listDeliveries({ consumer: "late", status: "routed" })).data).toEqual(data);
  expect(await client.backfill({ consumer: "late", status: "routed" })).toMatchObject({ matched: data.length });
  expect(await client.getConsumer({ id: "late" })).toMatchObject({ pending: 1 });
});

it.each([
  ["as orphans, to an older consumer", "older", { status: "orphaned" }, 0],
  ["to a newer consumer", "newer", {}, 0],
  ["to an older consumer that is no successor", "older", {}, 1],
  ["to a best-effort consumer", "loose", {}, 1],
] as const)("a deleted consumer's failures that are sent %s", async (_, consumer, filter, failed) => {
  const agent = await newAgent({ defaultConsumer: false });
  const { client } = agent;
  await client.createConsumer({ id: "older", filter: { eventTypes: ["none"] } });
  await client.createConsumer({ id: "gone" });
  const [id] = await agent.sendAll("{}");
  await agent.nack(await agent.pull(1, "gone"), { final: true }, "gone");
  await client.deleteConsumer({ id: "gone" });
  await client.updateConsumer({ id: "older", filter: null });
  await client.createConsumer({ id: "newer" });
  await client.createConsumer({ id: "loose", bestEffort: true });
  expect((await client.listDeliveries({ status: "orphaned" })).data).toMatchObject([{ id, status: "failed" }]);

  expect(await client.backfill({ consumer, ...filter })).toMatchObject({ matched: 1 });
  await agent.ack(await agent.pull(1, consumer), consumer);
  expect(await client.getAgent()).toMatchObject({ failed, pending: 0 });
  expect((await agent.delivery(id)).status).toBe(failed ? "failed" : "delivered");
});

it("what an endpoint skipped leaves out what a deleted one delivered to the same URL", async () => {
  fakeNetwork();
  const agent = await newAgent();
  const { client } = agent;
  await agent.sendAll("never sent");
  await addEndpoint(agent, { url: "https://e.test/a-key-1234567890" }, "first");
  await agent.sendAll("delivered");
  await quiet(agent);
  await client.deleteConsumer({ id: "first" });
  expect(JSON.stringify(await agent.sql("SELECT json FROM records"))).not.toContain("a-key");
  await agent.restart();
  await addEndpoint(agent, { url: "https://e.test/a-key-1234567890" }, "same");
  await addEndpoint(agent, {}, "other");
  const missedBy = async (consumer) => (await client.backfill({ consumer, status: "skipped", dryRun: true })).matched;
  expect([await missedBy("same"), await missedBy("other")]).toEqual([1, 2]);

  await client.erase({ webhook: "in", force: true });
  await agent.runAlarms();
  expect(await agent.sql("SELECT id FROM records WHERE kind = 'formerUrl'")).toEqual([]);
});
