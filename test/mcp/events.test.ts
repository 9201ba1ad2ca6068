// MCP Events through the official client, with the standardwebhooks library as the subscriber's verifier.
import { randomBytes } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { describe, expect, it } from "vitest";
import * as z from "zod";
import { freePort, recordingServer, startRelay, until } from "../support/index.mjs";
import { connect, newClient, overHttp } from "./support";

const relay = await startRelay();
const NAME = "webhook.received";
const newSecret = (bytes = 32) => `whsec_${randomBytes(bytes).toString("base64")}`;

async function subscriber({ mode = "auto", settings = {}, keepsDefault = false }: any = {}) {
  const agent = await relay.newAgent();
  if (!keepsDefault) await agent.client.deleteConsumer({ id: "default" });
  const token = await agent.client.createToken(settings);
  const { client } = await connect(overHttp(relay.url, token.token), newClient(mode));
  const request = (method, params = {}) =>
    client.request({ method, params: { name: NAME, ...params } }, z.looseObject({})) as Promise<any>;
  const host: any = { agent, token, client, request, secret: newSecret(), status: () => 200, messages: [] };
  const server = await recordingServer(({ body, headers }, response) => {
    const message: any = new Webhook(host.secret).verify(body.toString(), headers as any);
    host.messages.push({ ...message, headers, text: body.toString() });
    if (message.type !== "verification") return host.status(message);
    response.end(JSON.stringify({ challenge: message.challenge }));
  });
  const delivery = () => ({ mode: "webhook", url: `${server.url}/events`, secret: host.secret });
  return Object.assign(host, {
    delivery,
    subscribe: (params = {}) => request("events/subscribe", { delivery: delivery(), ...params }),
    events: (count) =>
      until(
        () => host.messages.filter(({ type }) => !type).length >= count && host.messages.filter(({ type }) => !type),
      ),
    send: (body, options?) => agent.send(JSON.stringify(body), options),
  });
}

const bodiesOf = (events) => events.map(({ data }) => data.untrusted.body);

describe("a subscription", () => {
  it.each(["auto", "legacy"])(
    "in the mode %s is challenged, then gets signed events that pass its filter",
    async (mode) => {
      const host = await subscriber({ mode });
      expect(host.client.getServerCapabilities().extensions).toEqual({ "io.modelcontextprotocol/events": {} });
      expect((await host.request("events/list")).events).toMatchObject([{ name: NAME, delivery: ["webhook", "poll"] }]);
      const args = { webhooks: ["in"], match: { action: "opened" }, transform: { select: ["n"] } };
      const { id, refreshBefore } = await host.subscribe({ arguments: args });
      expect(host.messages).toMatchObject([{ type: "verification", headers: { "x-mcp-subscription-id": id } }]);

      await host.send({ action: "closed", n: 1 });
      const { deliveryId } = await host.agent.send('{"action":"opened","n":12345678901234567890}', {
        headers: { "idempotency-key": "theirs" },
      });
      const [event] = await host.events(1);
      expect(event).toMatchObject({
        eventId: "theirs",
        name: NAME,
        data: { id: deliveryId, webhook: "in" },
        headers: { "x-mcp-subscription-id": id },
      });
      expect(event.text).toContain('"body":{"n":12345678901234567890}');
      await host.agent.drained();
      expect((await host.agent.client.getDelivery({ id: deliveryId })).attempts).toMatchObject([
        { consumer: id, statusCode: 200 },
      ]);
      expect(await host.agent.client.getConsumer({ id })).toMatchObject({ subscribedUntil: refreshBefore });

      await host.request("events/unsubscribe", {
        arguments: Object.fromEntries(Object.entries(args).reverse()),
        delivery: { url: host.delivery().url },
      });
      expect((await host.agent.client.listConsumers()).data).toEqual([]);
    },
  );

  it("keeps a message's id over retries, keeps its cursor behind an unsettled event, and takes a new secret", async () => {
    const host = await subscriber();
    const first = await host.subscribe();
    host.status = ({ data }) => (data.untrusted.body.n === 1 ? 503 : 200);
    await host.send({ n: 1 });
    await host.send({ n: 2 });
    const [failed, passed] = (await host.events(2)).sort((a, b) => a.data.untrusted.body.n - b.data.untrusted.body.n);
    await until(async () => (await host.agent.client.getConsumer({ id: first.id })).retrying === 1);
    expect(bodiesOf((await host.request("events/poll", { cursor: passed.cursor })).events)).toEqual([
      { n: 1 },
      { n: 2 },
    ]);

    Object.assign(host, { secret: newSecret(), status: () => 200 });
    expect(await host.subscribe({ cursor: first.cursor })).toMatchObject({ id: first.id, truncated: false });
    expect((await host.events(3))[2].headers["webhook-id"]).toBe(failed.headers["webhook-id"]);
    expect(passed.headers["webhook-id"]).not.toBe(failed.headers["webhook-id"]);
    expect(passed.headers["webhook-id"]).toBe(passed.eventId);
    await host.agent.drained();
    expect((await host.request("events/poll", { cursor: (await host.subscribe()).cursor })).events).toEqual([]);
    expect(host.messages.filter(({ type }) => type)).toHaveLength(1);
  });

  it("loses only that event to a 410 or a 413, and reports the kind of failure", async () => {
    const host = await subscriber();
    const { id } = await host.subscribe();
    host.status = ({ data }) => data.untrusted.body.status;
    for (const status of [410, 413]) await host.send({ status });
    await host.agent.drained();
    expect(await host.agent.client.getConsumer({ id })).toMatchObject({ enabled: true, failed: 2 });
    expect((await host.subscribe()).deliveryStatus).toMatchObject({ active: true, lastError: "http_4xx" });
  });

  // Only the events of an owner's subscription count in the agent's `pending`.
  it.each([
    ["manage", 1],
    ["consume", 0],
  ])(
    "of a %s token holds no events once it has expired, and its cursor brings them all back",
    async (scope, pending) => {
      const host = await subscriber({ settings: { scope } });
      host.status = () => 503;
      const { cursor } = await host.subscribe();
      await host.send({ n: 1 });
      await host.events(1);
      expect((await host.agent.client.getAgent()).pending).toBe(pending);
      await host.subscribe({ ttlMs: 1 });
      await until(async () => (await host.agent.client.listConsumers()).data.length === 0);
      await host.send({ n: 2 });
      expect((await host.agent.client.getAgent()).pending).toBe(0);

      const taken = new Set();
      host.status = ({ data }) => taken.add(data.untrusted.body.n) && 200;
      await host.subscribe({ cursor });
      await host.agent.drained();
      expect(taken).toEqual(new Set([1, 2]));
    },
  );

  it("takes a batch as one event, and a large body by reference", async () => {
    const host = await subscriber();
    await host.subscribe({ arguments: { match: { kind: "small" }, batch: { maxEvents: 2, quietMs: 60_000 } } });
    await host.subscribe({ arguments: { match: { kind: "large" }, transform: "none" } });
    for (const n of [1, 2]) await host.send({ kind: "small", n });
    await host.events(1);
    await host.send({ kind: "large", text: "x".repeat(300_000) });
    const [batch, large] = await host.events(2);
    expect(batch.data.untrusted.body.map(({ body }) => body.n)).toEqual([1, 2]);
    expect(large.data).toMatchObject({ note: expect.stringContaining("read_body"), untrusted: { body: null } });
  });

  it("that missed events is sent `gap`, and if it does not take that, its next renewal says `truncated`", async () => {
    const host = await subscriber({ settings: { scope: "consume" } });
    await host.agent.client.updateAgent({ limits: { maxPending: 1 } });
    host.status = () => 500;
    const { id, truncated } = await host.subscribe();
    expect(truncated).toBe(false);
    const missed = async () => (await host.agent.client.getConsumer({ id })).missed;
    for (let n = 0; (await missed()) === 0; n++) await host.send({ n });
    expect(await until(() => host.messages.find(({ type }) => type === "gap"))).toMatchObject({
      cursor: expect.any(String),
    });
    expect([(await host.subscribe()).truncated, (await host.subscribe()).truncated]).toEqual([true, false]);
  });

  it.each([
    ["manage", true],
    ["consume", false],
  ])("of a %s token puts an unread `default` on standby: %s", async (scope, standby) => {
    const host = await subscriber({ settings: { scope }, keepsDefault: true });
    await host.subscribe();
    expect(await host.agent.client.getConsumer({ id: "default" })).toMatchObject({ standby });
  });

  it("ends with its token, and its callback is told", async () => {
    const host = await subscriber();
    await host.subscribe();
    await host.agent.client.deleteToken({ id: host.token.id });
    expect(await until(() => host.messages[1])).toMatchObject({ type: "terminated", error: { code: -32024 } });
    expect((await host.agent.client.listConsumers()).data).toEqual([]);
  });

  it("is refused with the extension's own errors, which quote no answer, and leaves nothing behind", async () => {
    const host = await subscriber();
    const silent = await recordingServer((_, response) => void response.end("private words"));
    const to = (change) => ({ delivery: { ...host.delivery(), ...change } });
    for (const [params, code, data] of [
      [{ name: "other" }, -32023, { kind: "event" }],
      [{ arguments: { where: "body.(" } }, -32602],
      [{ arguments: { unknown: 1 } }, -32602],
      [{ cursor: "nonsense!" }, -32602],
      [to({ secret: newSecret(23) }), -32602],
      [to({ secret: newSecret(65) }), -32602],
      [to({ url: "ftp://127.0.0.1/" }), -32602],
      [to({ mode: "push" }), -32026, { feature: "deliveryMode" }],
      [to({ url: silent.url, secret: newSecret(24) }), -32027, { reason: "challenge_failed" }],
      [
        to({ url: `http://127.0.0.1:${await freePort()}/`, secret: newSecret(64) }),
        -32027,
        { reason: "connection_refused" },
      ],
    ] as any)
      await expect(host.subscribe(params), JSON.stringify(params)).rejects.toMatchObject({
        code,
        message: expect.not.stringContaining("private"),
        ...(data && { data }),
      });
    await host.request("events/unsubscribe", to({}));
    expect((await host.agent.client.listConsumers()).data).toEqual([]);
  });

  it("is closed to a token that may only read", async () => {
    const host = await subscriber({ settings: { scope: "read" } });
    expect((await host.request("events/list")).events[0].delivery).toEqual(["poll"]);
    await expect(host.subscribe()).rejects.toMatchObject({ code: -32024 });
  });
});

describe("a poll", () => {
  it("starts from now, goes on in order from its cursor, and takes nothing from a consumer", async () => {
    const host = await subscriber();
    await host.agent.client.createConsumer({ id: "other" });
    await host.send({ n: 0 });
    const poll = (cursor, more = {}) =>
      host.request("events/poll", { cursor, arguments: { where: "body.n != 2" }, ...more });
    const start = await poll(null);
    for (const n of [1, 2, 3, 4]) await host.send({ n });
    const first = await poll(start.cursor, { maxEvents: 2 });
    const second = await poll(first.cursor);
    expect(
      [start, first, second].map(({ events, hasMore, truncated }) => [bodiesOf(events), hasMore, truncated]),
    ).toEqual([
      [[], false, false],
      [[{ n: 1 }, { n: 3 }], true, false],
      [[{ n: 4 }], false, false],
    ]);
    expect((await host.agent.client.getConsumer({ id: "other" })).pending).toBe(5);
  });

  it("reports a gap, and an event on which its expression errs", async () => {
    const host = await subscriber();
    const { cursor } = await host.request("events/poll");
    const { deliveryId } = await host.send({ n: 1 });
    await host.send({ n: "two" });
    await until(async () => (await host.request("events/poll", { cursor, maxAgeMs: 0 })).truncated);
    await host.agent.client.eraseDelivery({ id: deliveryId });
    expect(await host.request("events/poll", { cursor, arguments: { where: "body.n > 0" } })).toMatchObject({
      truncated: true,
      events: [{ data: { note: expect.stringContaining("filter.where erred"), untrusted: { body: null } } }],
    });
  });
});
