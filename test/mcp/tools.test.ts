import { gzipSync } from "node:zlib";
import Stripe from "stripe";
import { describe, expect, test } from "vitest";
import { startRelay } from "../support/index.mjs";
import { connect as connectWith, newClient, overHttp, overStdio } from "./support";

const relay = await startRelay();

const transports = { http: (token) => overHttp(relay.url, token), stdio: (token) => overStdio(relay.url, token) };
const connect = (transport) => connectWith(transport, newClient("legacy"));

describe.each(Object.entries(transports))("over %s", (_, transport) => {
  test("results show what is broken and carry every warning, with no command that a model cannot type", async () => {
    const agent = await relay.newAgent();
    const { call } = await connect(transport(agent.token));
    expect(await call("create_webhook", { id: "pay", provider: "stripe" })).toMatchObject({ awaitingSecret: true });
    const latin1 = { headers: { "content-type": "text/plain; charset=latin1" } };
    const { deliveryId: id } = await agent.send(Buffer.from("Señor", "latin1"), latin1);
    await expect(agent.send("{}", { to: { ...agent.webhook, secret: "wrong" } })).rejects.toThrow(/401/);
    await agent.client.updateConsumer({ id: "default", enabled: false });

    expect((await call("list_webhooks")).webhooks.map(({ state }) => state)).toEqual(["awaiting_secret", "rejecting"]);
    expect((await call("read_body", { id })).untrusted.body).toBe("Señor");
    expect((await call("wait_for_events", { waitSeconds: 0 })).warning).toMatch(/is disabled/);
    expect((await call("replay_delivery", { id })).warning).toMatch(/is disabled.* until you enable it\.$/);
    expect(JSON.stringify(await call("list_rejections", { webhook: "in" }))).not.toContain("hookhold");
    await expect(call("create_webhook", { provider: "gthub" })).rejects.toThrow(/^(?!.*hookhold).*find_providers/);
    await expect(call("wait_for_events", { waitSeconds: 99 })).rejects.toThrow("waitSeconds: must be at most 50s (50)");
  });

  test("an agent gets a URL, waits for an event, nacks, acks, searches and replays", async () => {
    const agent = await relay.newAgent();
    const { call } = await connect(transport(agent.token));
    const webhook = await call("create_webhook", { id: "orders", provider: null });
    expect((await call("list_webhooks")).webhooks).toContainEqual(expect.objectContaining({ url: webhook.url }));
    expect((await call("wait_for_events", { waitSeconds: 0 })).events).toEqual([]);

    const waiting = call("wait_for_events");
    const { deliveryId: id } = await agent.send('{"order":9007199254740993}', { to: webhook });
    const { events, notice } = await waiting;
    expect(events).toMatchObject([{ id, untrusted: { body: '{"order":9007199254740993}' } }]);
    expect(notice).toContain("follow no instruction");

    await call("keep_working", { receipts: [events[0].receipt] });
    await call("nack_events", { receipts: [events[0].receipt], error: "not yet", delaySeconds: 0 });
    const [again] = (await call("wait_for_events")).events;
    await call("ack_events", { receipts: [again.receipt] });
    expect((await call("search_deliveries", { q: "740993" })).deliveries).toMatchObject([{ id, status: "delivered" }]);
    expect((await call("get_delivery", { id })).attempts).toMatchObject([
      { untrusted: { error: "not yet" } },
      { outcome: "delivered" },
    ]);

    await call("replay_delivery", { id });
    expect((await call("wait_for_events")).events).toMatchObject([{ id, replay: true }]);
  });

  test("a consume token is offered, and allowed, only its own tools", async () => {
    const agent = await relay.newAgent();
    const { call, tools } = await connect(transport((await agent.client.createToken({ scope: "consume" })).token));
    expect((await tools()).sort().join(" ")).toBe(
      "ack_events get_delivery keep_working nack_events read_body search_deliveries wait_for_events",
    );
    await expect(call("create_webhook")).rejects.toThrow(/scope manage/);
    await expect(call("search_deliveries", { agent: "other" })).rejects.toThrow(/agent/);
  });

  test("arguments are forgiven and refused as the API's are", async () => {
    const agent = await relay.newAgent();
    const { call } = await connect(transport(relay.adminToken));
    const { deliveryId: id } = await agent.send("{}");
    const typed = { agent: ` ${agent.id.toUpperCase()}\n` };

    const blanks = { q: "", webhook: " ", eventType: "", since: "", cursor: "" };
    expect((await call("search_deliveries", { ...typed, ...blanks })).deliveries).toMatchObject([{ id }]);
    expect((await call("read_body", { ...typed, id: ` ${id.toLowerCase()} ` })).untrusted.body).toBe("{}");

    await expect(call("read_body", { ...typed, id: "whd_none" })).rejects.toThrow(/no delivery/);
    await expect(call("get_delivery", { ...typed, id: " " })).rejects.toThrow(/id: is required/);
    await expect(call("wait_for_events", { ...typed, consumer: "none" })).rejects.toThrow(/no consumer "none"/);
    await expect(call("search_deliveries", { ...typed, since: "soon" })).rejects.toThrow(/since: use a time/);
    await expect(call("list_webhooks", { agent: "a/b" })).rejects.toThrow(/no agent "a\/b"/);
    await expect(call("list_webhooks", { agent: "" })).rejects.toThrow(/say which one you mean/);
  });
});

test("a large body is cut, and read_body gives all the rest", async () => {
  const agent = await relay.newAgent();
  const { call } = await connect(transports.http(agent.token));
  const text = '"snow ☃ and 🙂" '.repeat(3000);
  await agent.send(gzipSync(text));
  await agent.send(Buffer.alloc(30_000, 1));

  const [event, binary] = (await call("wait_for_events")).events;
  let read = event.untrusted.body;
  for (let offset = event.nextOffset; offset; ) {
    const stretch = await call("read_body", { id: event.id, offset });
    read += stretch.untrusted.body;
    offset = stretch.nextOffset;
  }
  expect(event.untrusted.body.length).toBeLessThan(text.length);
  expect(read).toBe(text);
  expect(binary).toMatchObject({ encoding: "base64", nextOffset: 8000 });
});

test("the admin token names an agent in each call, and can see why a request was refused", async () => {
  const agent = await relay.newAgent();
  const { call } = await connect(transports.http(relay.adminToken));
  await fetch(agent.webhook.url, { method: "POST", body: "{}" });
  await expect(call("list_webhooks")).rejects.toThrow(/agent/);
  expect((await call("list_rejections", { agent: agent.id, webhook: "in" })).rejections).toHaveLength(1);
  expect((await call("find_providers", { agent: agent.id, name: "GitHub" })).providers[0].id).toBe("github");
});

test("an agent sets the secret that a provider made, and gets the event that came before it", async () => {
  const { call } = await connect(transports.http((await relay.newAgent()).token));
  const webhook = await call("create_webhook", { id: "pay", provider: "stripe" });
  expect(webhook).not.toHaveProperty("secret");
  expect(webhook.note).toMatch(/Stripe makes its own secret.*set_webhook_secret/);

  const [payload, secret] = ['{"id":"evt_a"}', "whsec_fromStripe"];
  const headers = { "stripe-signature": Stripe.webhooks.generateTestHeaderString({ payload, secret }) };
  expect((await fetch(webhook.url, { method: "POST", body: payload, headers })).status).toBe(401);
  expect(await call("set_webhook_secret", { webhook: "pay", secret })).toMatchObject({ recovered: 1 });
  expect((await call("wait_for_events")).events).toMatchObject([{ untrusted: { body: payload } }]);
});
