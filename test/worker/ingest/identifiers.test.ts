// What identifies an event, and that no event is dropped in silence for sharing an identifier, a request or a method.
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import {
  answerOf,
  call,
  direct,
  idsOf,
  mailboxOf,
  newAgent,
  ORIGIN,
  relayFetch,
  signature,
  until,
} from "../support/relay";

const under = (key) => ({ headers: { "idempotency-key": key } });
const rejectionsOf = async (agent, id = "in") => (await agent.client.listRejections({ id })).data;

it("a repeat with another body is a duplicate, is shown as a conflict, and can be accepted once", async () => {
  const agent = await newAgent();
  const { deliveryId } = await agent.send({ n: 1 }, under("k"));
  for (const n of [1, 2, 2])
    expect(await agent.send({ n }, under("k"))).toMatchObject({ status: 200, duplicate: true });
  await until(async () => (await agent.delivery(deliveryId)).repeats === 3);
  expect((await agent.delivery(deliveryId)).conflicts).toBe(2);
  expect(await agent.client.getWebhook({ id: "in" })).toMatchObject({
    conflicts: 1,
    lastRejectedAt: null,
    warning: expect.stringContaining("1 request"),
  });
  const [conflict, ...others] = await rejectionsOf(agent);
  expect([conflict, others]).toMatchObject([
    { reason: "conflict", recoverable: true, hint: expect.stringContaining(deliveryId) },
    [],
  ]);

  expect(await agent.client.recoverWebhook({ id: "in" })).toMatchObject({ recovered: 0, duplicates: 0, remaining: 0 });
  const accepted = await agent.client.acceptConflict({ id: "in", rejection: conflict.id });
  await expect(agent.client.acceptConflict({ id: "in", rejection: conflict.id })).rejects.toMatchObject({
    status: 404,
  });
  expect((await agent.send({ n: 2 }, under("k"))).headers.get("x-hookhold-delivery-id")).toBe(accepted.deliveryId);
  expect((await agent.pull()).map(({ body }) => body)).toEqual(['{"n":1}', '{"n":2}']);
  expect(await rejectionsOf(agent)).toEqual([]);
});

it("arrivals that share a commit are told from each other, from stored events and from removed ones", async () => {
  const agent = await newAgent();
  await agent.send({ n: "stored" }, under("stored"));
  await agent.send({ n: "removed" }, under("removed"));
  await agent.client.erase({ q: "removed", force: true });

  const keys = ["new", "stored", "new", "removed", "other"];
  const calls: any[] = [];
  // The Worker's own calls are held back, so that the mailbox gets them in one turn.
  const accept = async (...call) => calls.push(call) && '{"outcome":"full"}';
  const MAILBOX = { getByName: () => ({ accept, webhooks: () => mailboxOf(agent.id).webhooks() }) };
  for (const key of keys) {
    const body = JSON.stringify({ n: key });
    const headers = { ...signature(agent.webhook.secret, body), "idempotency-key": key };
    await direct(new URL(agent.webhook.url).pathname, { method: "POST", body, headers }, { MAILBOX });
  }
  // An earlier release stored this one's identifier with no scope.
  const unscoped = JSON.parse(calls[1][0]);
  calls.push([JSON.stringify({ ...unscoped, key: "scoped", formerKey: unscoped.key }), calls[1][1]]);
  const outcomes = await agent.inside((mailbox) => Promise.all(calls.map((call) => mailbox.accept(...call))));
  expect(outcomes.map((json) => JSON.parse(json).outcome).join(" ")).toBe(
    "stored duplicate duplicate duplicate stored duplicate",
  );
  expect((await agent.pull()).map(({ externalId }) => externalId)).toEqual(["stored", "new", "other"]);
});

it("KV never answers for a body that the mailbox has not seen", async () => {
  const agent = await newAgent();
  const post = (body, overrides = {}) =>
    direct(
      new URL(agent.webhook.url).pathname,
      { method: "POST", body, headers: { ...signature(agent.webhook.secret, body), "idempotency-key": "k" } },
      overrides,
    );
  await (await post("one")).finished();
  const MAILBOX = {
    getByName: () => ({ accept: () => Promise.reject(new Error("down")), noteRepeats() {}, noteFault() {} }),
  };
  expect([(await post("one", { MAILBOX })).status, (await post("two", { MAILBOX })).status]).toEqual([200, 502]);
});

it("the same body in another gzip, a request that did not verify, and a retry that is known to differ are no conflicts", async () => {
  const agent = await newAgent();
  for (const level of [0, 9])
    await agent.send(gzipSync("x".repeat(99), { level }), {
      headers: { "content-encoding": "gzip", "idempotency-key": "z" },
    });
  await agent.send({}, { secret: "wrong" });
  const [refused, ...others] = await rejectionsOf(agent);
  expect(others).toEqual([]);
  await expect(agent.client.acceptConflict({ id: "in", rejection: refused.id })).rejects.toMatchObject({
    code: "not_a_conflict",
  });

  const stripe = await agent.client.createWebhook({ id: "stripe", provider: "stripe", secret: "whsec_1" });
  for (const [type, pending] of [
    ["a", 2],
    ["a", 1],
    ["b", 1],
  ]) {
    const { headers, body } = await agent.client.signSample({
      id: "stripe",
      body: `{"id":"evt_1","type":"${type}","pending_webhooks":${pending}}`,
    });
    await answerOf(await relayFetch(stripe.url, { method: "POST", headers, body: Buffer.from(body, "base64") }));
  }
  expect([(await agent.pull()).length, await rejectionsOf(agent, "stripe")]).toMatchObject([
    2,
    [{ reason: "conflict", excerpt: expect.stringContaining('"b"') }],
  ]);
});

it("a publisher that uses an id again for other data is told so", async () => {
  const agent = await newAgent();
  const publish = (data) => agent.client.publish({ type: "t", id: "1", data });
  await publish(1);
  expect([(await publish(1)).warning, (await publish(2)).warning]).toEqual([
    undefined,
    expect.stringContaining("other data"),
  ]);
});

it.each([
  [{ key: ["type", "record.id"] }, [0, 1, 3, 4]],
  [{ key: { expr: "body.record.id + 1" } }, [0, 3, 4]],
  [{ body: true }, [0, 1, 2, 3]],
])("dedupe %j keeps the events %j", async (dedupe, kept) => {
  const agent = await newAgent();
  await agent.client.updateWebhook({ id: "in", dedupe });
  const record = { id: 1 };
  const odd = { record: { id: "x" } };
  const ids = await agent.sendAll(
    { type: "a", record },
    { type: "b", record },
    { type: "a", record, more: 1 },
    odd,
    odd,
  );
  expect(ids.flatMap((id, index) => (id ? [index] : []))).toEqual(kept);
});

it("a webhook says so when its latest events had no identifier", async () => {
  const agent = await newAgent();
  await agent.sendAll({ id: 1 });
  expect((await agent.client.getWebhook({ id: "in" })).warning).toBeUndefined();
  expect((await agent.client.updateWebhook({ id: "in", dedupe: { field: "event.id" } })).warning).toContain(
    '"event.id"',
  );
  await agent.sendAll({ id: 2 }, { id: 2 });
  expect((await agent.client.getWebhook({ id: "in" })).warning).toContain("The latest 2 events had no identifier");
  await agent.sendAll({ event: { id: 3 } });
  expect((await agent.client.getWebhook({ id: "in" })).warning).toBeUndefined();
});

it("a type filter, a search and a backfill see every item of a sender's batch", async () => {
  const agent = await newAgent();
  const filter = { eventTypes: ["message"] };
  await agent.client.updateConsumer({ id: "default", filter });
  const line = await agent.client.createWebhook({ id: "line", provider: "line", secret: "s" });
  const { headers, body } = await agent.client.signSample({
    id: "line",
    body: '{"events":[{"type":"follow"},{"type":"message"}]}',
  });
  await answerOf(await relayFetch(line.url, { method: "POST", headers, body: Buffer.from(body, "base64") }));
  const events = await agent.pull();
  expect(events).toMatchObject([{ eventType: "follow" }]);
  expect(idsOf((await agent.client.listDeliveries({ eventType: "message" })).data)).toEqual(idsOf(events));
  await agent.client.createConsumer({ id: "late", filter });
  expect((await agent.client.backfill({ consumer: "late" })).matched).toBe(1);
});

it("a GET is an event with `methods`, its query is its fields, and without the setting the answer names it", async () => {
  const agent = await newAgent();
  const { url } = await agent.client.createWebhook({ id: "open", provider: "none", dedupe: { key: "order" } });
  const get = async () => answerOf(await relayFetch(`${url}?status=paid&order=7`));
  expect(await get()).toMatchObject({
    status: 405,
    error: { message: expect.stringContaining('add GET with the setting "methods"') },
  });
  await agent.client.updateConsumer({ id: "default", filter: { match: { status: "paid" } } });
  expect((await agent.client.updateWebhook({ id: "open", methods: ["post", " get"] as any })).methods).toEqual([
    "POST",
    "GET",
  ]);
  expect(await agent.client.recoverWebhook({ id: "open" })).toMatchObject({ recovered: 1 });
  expect(await get()).toMatchObject({ status: 200, duplicate: true });
  expect(await agent.pull()).toMatchObject([{ method: "GET", query: "status=paid&order=7", externalId: "7" }]);
  expect((await answerOf(await relayFetch(url, { method: "PUT", body: "x" }))).headers.get("allow")).toBe("POST, GET");
});

it("`cors` answers the preflight of its origins alone, and lets them read any answer", async () => {
  const agent = await newAgent();
  const from = async (origin, method) => {
    const headers = {
      origin,
      "access-control-request-method": "POST",
      "access-control-request-headers": "content-type",
    };
    const answer = await answerOf(await relayFetch(agent.webhook.url, { method, headers }));
    return [answer.status, answer.headers.get("access-control-allow-origin")];
  };
  expect(await from("https://a.test", "OPTIONS")).toEqual([403, null]);
  expect((await agent.client.updateWebhook({ id: "in", cors: [" HTTPS://A.test:443/ "] })).cors).toEqual([
    "https://a.test",
  ]);
  expect([
    await from("https://a.test", "OPTIONS"),
    await from("https://a.test", "POST"),
    await from("https://b.test", "OPTIONS"),
  ]).toEqual([
    [204, "https://a.test"],
    [401, "https://a.test"],
    [403, null],
  ]);
  await expect(agent.client.updateWebhook({ id: "in", cors: ["a.test"] })).rejects.toThrow(
    "cors.0: use an origin such as",
  );
});

it("a 401 or a 426 has the header that HTTP asks for, and a Basic challenge raises no alarm", async () => {
  const agent = await newAgent();
  const { url } = await agent.client.createWebhook({ id: "basic", provider: "basic", secret: "user:pass" });
  const challenge = await call("POST", url.slice(ORIGIN.length), { token: null, body: {} });
  expect([challenge.status, challenge.headers.get("www-authenticate")]).toEqual([
    401,
    expect.stringMatching(/^Basic /),
  ]);
  expect(await rejectionsOf(agent, "basic")).toEqual([]);
  for (const token of [null, "wrong"])
    expect((await call("GET", "/v1/me", { token })).headers.get("www-authenticate")).toMatch(/^Bearer /);
  expect((await call("GET", `/v1/agents/${agent.id}/connect`)).headers.get("upgrade")).toBe("websocket");
});
