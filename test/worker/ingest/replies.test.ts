// A webhook's `reply`: the sender gets the handler's own answer, or else the fallback, and the event is never at risk.
import { expect, it } from "vitest";
import { addEndpoint, fakeNetwork, quiet } from "../support/network";
import { call, direct, env, newAgent, receiptsOf, signature } from "../support/relay";

const FALLBACK = { status: 202, headers: { "content-type": "text/xml" }, body: "<Later/>" };

/** The wait is so long that only the event under test can end it. */
async function replying(settings = {}) {
  const agent = await newAgent();
  await agent.client.updateWebhook({
    id: "in",
    reply: { consumer: "default", waitMs: 25_000, fallback: FALLBACK, ...settings },
  });
  return agent;
}

async function answered(agent, peer, frame) {
  const sending = agent.send();
  const event = (await peer.received(peer.events.length + 1)).at(-1);
  const said = await peer.say({ ...frame, receipts: receiptsOf(event) });
  return { event, said, sending };
}

it("the sender gets the ack's reply, and the audit log has it", async () => {
  const agent = await replying();
  const reply = { status: 201, headers: { "Content-Type": "application/json", "X-Own": "1" }, body: '{"text":"é"}' };
  const { event, sending } = await answered(agent, await agent.connect(), { type: "ack", reply });
  const answer = await sending;
  expect(Date.parse(event.replyBy) - Date.parse(event.receivedAt)).toBe(25_000);
  expect([answer.status, answer.json, answer.headers.get("x-own")]).toEqual([201, { text: "é" }, "1"]);
  expect(answer.headers.get("x-hookhold-delivery-id")).toBe(event.id);
  expect((await agent.delivery(event.id)).attempts).toMatchObject([
    { outcome: "delivered", statusCode: 201, response: reply.body, error: null },
  ]);
});

it("a call for the reply that never reaches the mailbox is made again", async () => {
  const agent = await replying();
  const peer = await agent.connect();
  let calls = 0;
  const lost = Object.assign(new Error("Network connection lost."), { retryable: true });
  const getByName = (name) => {
    const real = env.MAILBOX.getByName(name);
    return {
      webhooks: () => real.webhooks(),
      accept: (...values) => real.accept(...values),
      replyTo: (id) => (++calls === 1 ? Promise.reject(lost) : real.replyTo(id)),
    };
  };
  const request = { method: "POST", body: "x", headers: signature(agent.webhook.secret, "x") };
  const sending = direct(`/hooks/${agent.id}/in`, request, { MAILBOX: { getByName } });
  await peer.say({ type: "ack", receipts: receiptsOf(await peer.received(1)), reply: { status: 201 } });
  expect([(await sending).status, calls]).toEqual([201, 2]);
});

it("a reply sets no cookie, and runs as no page or script of the relay's origin", async () => {
  const agent = await replying();
  const peer = await agent.connect();
  const headers = {
    "set-cookie": "a=1",
    "content-security-policy": "default-src *",
    "clear-site-data": '"*"',
    "service-worker-allowed": "/",
  };
  for (const [type, served] of [
    ["text/html", "text/html"],
    ["text/javascript", "text/plain; charset=utf-8"],
  ]) {
    const { sending } = await answered(agent, peer, {
      type: "ack",
      reply: { headers: { ...headers, "content-type": type }, body: "x" },
    });
    expect(Object.fromEntries((await sending).headers)).toEqual({
      "content-type": served,
      "content-security-policy": "sandbox; default-src 'none'",
      "x-content-type-options": "nosniff",
      "x-hookhold-delivery-id": expect.any(String),
    });
  }
});

it("with nobody connected, a filter that skips it, or a repeat, the fallback comes at once", async () => {
  const agent = await replying();
  const headers = { "idempotency-key": "1" };
  expect(await agent.send({}, { headers })).toMatchObject({ status: 202, text: "<Later/>" });
  const peer = await agent.connect();
  expect((await peer.received(1))[0].replyBy).toBeUndefined();
  expect((await agent.send({}, { headers })).status).toBe(202);
  await agent.client.updateConsumer({ id: "default", filter: { where: "false" } });
  expect((await agent.send()).status).toBe(202);

  await agent.client.updateWebhook({ id: "in", reply: { consumer: "default" } });
  expect(await agent.send()).toMatchObject({ status: 200, received: true });
});

it("a nack, an ack with no reply, a failed transform, a lost socket and a restart each end the wait, and lose nothing", async () => {
  const agent = await replying();
  const peer = await agent.connect();
  for (const type of ["nack", "ack"]) expect((await (await answered(agent, peer, { type })).sending).status).toBe(202);

  await agent.client.updateConsumer({ id: "default", transform: { expr: "body.absent" } });
  expect((await agent.send()).status).toBe(202);
  await agent.client.updateConsumer({ id: "default", transform: null });

  for (const lose of [(one) => one.close(), () => agent.restart()]) {
    const listener = peer.closedWith ? await agent.connect() : peer;
    const sending = agent.send();
    await listener.received(listener === peer ? 3 : 2);
    await lose(listener);
    expect((await sending).status).toBe(202);
  }
  expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({ pending: 3, failed: 1 });
});

it("when time runs out the sender gets the fallback, and a late reply is noted", async () => {
  const agent = await replying({ waitMs: 1 });
  const peer = await agent.connect();
  expect((await agent.send()).status).toBe(202);
  const [event] = await peer.received(1);
  await peer.say({ type: "ack", receipts: [event.receipt], reply: { body: "late" } });
  expect(await agent.delivery(event.id)).toMatchObject({
    status: "delivered",
    attempts: [{ error: expect.stringContaining("not waiting") }],
  });
});

it("a bad reply is refused by name, and one of 256 KiB passes over HTTP", async () => {
  const agent = await replying();
  const peer = await agent.connect();
  const { said, event, sending } = await answered(agent, peer, {
    type: "ack",
    reply: { body: "x".repeat(2 ** 18 + 1) },
  });
  expect(said.message).toBe("reply.body: is over the limit of 256 KiB");
  const receipts = [event.receipt];
  expect((await peer.say({ type: "ack", receipts, reply: { headers: { a: "1\r\nb: 2" } } })).message).toMatch(
    /^reply.headers.a: /,
  );
  const reply = { body: Buffer.alloc(2 ** 18, "y").toString("base64"), bodyEncoding: "base64" } as const;
  await agent.client.ack({ consumer: "default", receipts, reply });
  expect((await sending).text).toBe("y".repeat(2 ** 18));

  const body = { reply: { consumer: "default", fallback: { status: 500 } } };
  expect((await call("PATCH", `/v1/agents/${agent.id}/webhooks/in`, { body })).error.message).toMatch(
    /^reply.fallback.status: must be a 2xx/,
  );
  expect((await agent.client.updateWebhook({ id: "in", reply: { consumer: "nobody" } })).warning).toContain(
    'no consumer "nobody"',
  );
});

it("an endpoint's 2xx is passed on whole, and any other answer gives the fallback", async () => {
  const network = fakeNetwork(
    () => new Response("z".repeat(10_000), { status: 200, headers: { "x-own": "1", "set-cookie": "a=1" } }),
  );
  const agent = await replying({ consumer: "e" });
  await addEndpoint(agent);
  const answer = await agent.send();
  expect([answer.text.length, answer.headers.get("x-own"), answer.headers.get("set-cookie")]).toEqual([
    10_000,
    "1",
    null,
  ]);

  for (const response of [() => 500, () => new Response("z".repeat(2 ** 18 + 1))]) {
    network.answer = response;
    expect((await agent.send()).status).toBe(202);
  }
  await quiet(agent);
  const [tooLarge] = (await agent.client.listDeliveries()).data;
  expect((await agent.delivery(tooLarge.id)).attempts[0].error).toContain("over the limit of 256 KiB");
});
