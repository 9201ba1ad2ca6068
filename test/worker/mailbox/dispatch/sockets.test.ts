import { describe, expect, it } from "vitest";
import { connect, DAY, idsOf, MINUTE, newAgent, receiptsOf, SECOND, skipAhead, until } from "../../support/relay";

const quick = { timeoutMs: MINUTE, delaysMs: [SECOND, SECOND], jitter: 0 };

describe("a socket", () => {
  it("gets ready, then the backlog oldest first, then live events", async () => {
    const agent = await newAgent();
    const held = await agent.sendAll({ n: 1 }, { n: 2 });
    const peer = await agent.connect();
    expect(peer.frames[0]).toMatchObject({
      type: "ready",
      agent: agent.id,
      consumer: "default",
      pending: 2,
      window: 64,
    });
    const live = await agent.send("x", { path: "/a/b?z=1&a=%2F", method: "PUT", headers: { "X-Mixed": "Case" } });
    const events = await peer.received(3);
    expect(idsOf(events)).toEqual([...held, live.deliveryId]);
    expect(events[2]).toMatchObject({
      ...{ attempt: 1, replay: false, webhook: "in", provider: "generic", eventType: null, externalId: null },
      ...{ method: "PUT", path: "/a/b", query: "z=1&a=%2F", size: 1, body: "x", bodyEncoding: "utf8" },
      headers: { "x-mixed": "Case" },
    });
    expect(await peer.say({ type: "ack", receipts: receiptsOf(events) })).toEqual({
      type: "settled",
      receipts: receiptsOf(events),
    });
    expect(await agent.client.getAgent()).toMatchObject({ online: true, pending: 0 });
  });

  it("takes the token in a subprotocol, and never in the URL", async () => {
    const agent = await newAgent();
    const path = `/v1/agents/${agent.id}/connect`;
    const peer = await connect(path, { "sec-websocket-protocol": `hookhold.v1, bearer.${agent.token}` });
    expect(peer.response.headers.get("sec-websocket-protocol")).toBe("hookhold.v1");
    await expect(connect(`${path}?token=${agent.token}`, {})).rejects.toMatchObject({ status: 401 });
    await expect(agent.connect("?consumer=nobody")).rejects.toMatchObject({ status: 404 });
    await expect(agent.connect("?window=0")).rejects.toThrow(/window/);
  });

  it("holds at most its window", async () => {
    const agent = await newAgent();
    const ids = await agent.sendAll("1", "2", "3", "4", "5");
    const peer = await agent.connect("?window=2");
    expect(idsOf(await peer.flush())).toEqual(ids.slice(0, 2));
    await peer.ack(peer.events[1]);
    expect(idsOf(peer.events)).toEqual(ids.slice(0, 3));
  });

  it("shares a consumer's events with its other sockets, while each consumer gets them all", async () => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "audit" });
    const [a, b, audit] = [await agent.connect(), await agent.connect(), await agent.connect("?consumer=audit")];
    const ids = await agent.sendAll("1", "2", "3", "4");
    expect(idsOf(await a.flush())).toEqual([ids[0], ids[2]]);
    expect(idsOf(await b.flush())).toEqual([ids[1], ids[3]]);
    expect(idsOf(await audit.flush())).toEqual(ids);
    await a.ack(a.events);
    expect((await agent.delivery(ids[0])).status).toBe("pending");
    await audit.ack(audit.events);
    expect((await agent.delivery(ids[0])).status).toBe("delivered");
  });

  it("gives up what it held when it closes, and that uses no attempt", async () => {
    const agent = await newAgent();
    const [id] = await agent.sendAll("1");
    const first = await agent.connect();
    await first.received(1);
    await first.close();
    await agent.pass(400 * DAY);
    const [again] = await (await agent.connect()).received(1);
    expect(again).toMatchObject({ id, attempt: 1 });
    expect(again.receipt).not.toBe(first.events[0].receipt);
  });

  it("is replaced by a newer socket of the same session", async () => {
    const agent = await newAgent();
    const ids = await agent.sendAll("1", "2");
    const dead = await agent.connect("?session=s");
    await dead.received(2);
    expect(idsOf(await (await agent.connect("?session=s")).received(2))).toEqual(ids);
    expect(await dead.closed()).toBe(4409);
  });

  it("keeps its leases and its window through hibernation, and a ping wakes nothing", async () => {
    const agent = await newAgent();
    const ids = await agent.sendAll("1", "2");
    const peer = await agent.connect("?window=1");
    await peer.flush();
    await agent.hibernate();
    peer.socket.send("ping");
    await until(() => peer.frames.at(-1).type === "pong");
    expect(await agent.inside((shell) => shell.instance)).toBe(null);
    expect(await peer.flush()).toHaveLength(1);
    await peer.ack(peer.events[0]);
    expect(idsOf(peer.events)).toEqual(ids);
  });

  it("is closed with 4401 when its token is revoked, and others stay", async () => {
    const agent = await newAgent();
    const { id, token } = await agent.client.createToken({ scope: "consume" });
    const [revoked, other] = [await agent.connect("", token), await agent.connect()];
    await agent.sendAll("1");
    await revoked.received(1);
    await agent.client.deleteToken({ id });
    expect(await revoked.closed()).toBe(4401);
    await other.received(1);
    await expect(agent.connect("", token)).rejects.toMatchObject({ status: 401 });
  });

  it.each([
    ["not JSON", "{", /JSON/],
    ["an unknown type", { type: "hello" }, /type/],
    ["no receipts", { type: "ack" }, /receipts: is required/],
    ["a delivery's id for a receipt", { type: "ack", receipts: ["whd_1"] }, /receipt/],
    ["a negative delay", { type: "nack", receipts: [], delayMs: -1 }, /delayMs/],
    ["binary", new Uint8Array([1]), /binary/],
    ["too deep", "[".repeat(100_000), /deep/],
    ["too large", JSON.stringify({ type: "nack", receipts: [], error: "é".repeat(600_000) }), /1 MiB/],
  ])("answers a frame that is %s with an error, and stays open", async (_, frame, cause) => {
    const agent = await newAgent();
    const peer = await agent.connect();
    expect(await peer.say(frame)).toMatchObject({ type: "error", message: expect.stringMatching(cause) });
    await agent.sendAll("1");
    await peer.received(1);
  });

  it("gets no frame over 1 MiB, whatever the bodies", async () => {
    const agent = await newAgent();
    const bodies = [
      "\x01".repeat(200_000),
      "a".repeat(2 << 20),
      "{}",
      "€".repeat(340_000),
      "€".repeat(340_000),
      '"'.repeat(900_000),
      "\ufeffbom",
      "",
    ];
    await agent.sendAll(...bodies, new Uint8Array([0xff, 0]));
    const peer = await agent.connect();
    const events = await peer.received(bodies.length + 1);
    expect(Math.max(...peer.texts.map((text) => Buffer.byteLength(text)))).toBeLessThanOrEqual(1 << 20);
    expect(events.map(({ body }) => body === null)).toEqual([
      false,
      true,
      false,
      false,
      false,
      true,
      false,
      false,
      false,
    ]);
    for (const [index, { id, body, bodyEncoding }] of events.entries()) {
      const bytes = body === null ? Buffer.from(await agent.client.getBody({ id })) : Buffer.from(body, bodyEncoding);
      expect(bytes.equals(Buffer.from(bodies[index] ?? [0xff, 0]))).toBe(true);
    }
  });
});

describe("an attempt", () => {
  it("is tried again after a nack, on the policy's schedule, until the attempts are used up", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", policy: { ...quick, delaysMs: [MINUTE, MINUTE] } });
    const [id] = await agent.sendAll("1");
    const peer = await agent.connect();
    for (const attempt of [1, 2, 3]) {
      const event = (await peer.received(attempt)).at(-1);
      expect(event.attempt).toBe(attempt);
      await peer.nack(event, { error: `boom ${attempt}` });
      await agent.pass(MINUTE / 2);
      expect(await peer.flush()).toHaveLength(attempt);
      await agent.pass(MINUTE / 2);
    }
    const { status, attempts } = await agent.delivery(id);
    expect(status).toBe("failed");
    expect(attempts.map(({ number, error }) => [number, error])).toEqual([1, 2, 3].map((n) => [n, `boom ${n}`]));
  });

  it("follows a nack's own delay, or fails at once if it is final", async () => {
    const agent = await newAgent();
    const ids = await agent.sendAll("1", "2");
    const peer = await agent.connect();
    const [first, second] = await peer.received(2);
    await peer.nack(first, { delayMs: 0 });
    await peer.nack(second, { final: true });
    expect(idsOf(peer.events)).toEqual([...ids, ids[0]]);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 1, failed: 1 });
  });

  it("lasts while the agent says that it is working", async () => {
    const agent = await newAgent();
    const [id] = await agent.sendAll("1");
    const peer = await agent.connect();
    await peer.received(1);
    for (let round = 0; round < 5; round++) {
      await agent.pass(40 * SECOND);
      peer.socket.send(JSON.stringify({ type: "working", receipts: receiptsOf(peer.events) }));
      await peer.flush();
    }
    await peer.ack(peer.events);
    expect((await agent.delivery(id)).attempts).toMatchObject([{ outcome: "delivered" }]);
  });

  it("times out on a socket that is alive, and a late ack still settles it", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", policy: quick });
    const [id] = await agent.sendAll("1");
    const peer = await agent.connect();
    skipAhead(50 * SECOND);
    await peer.flush();
    await agent.pass(11 * SECOND);
    await agent.pass(SECOND);
    const [first, second] = await peer.received(2);
    expect(second.attempt).toBe(2);

    await peer.nack(first, { final: true });
    expect((await agent.delivery(id)).status).toBe("pending");
    await peer.ack(first);
    await peer.nack(second);
    expect((await agent.delivery(id)).status).toBe("delivered");
  });

  it("closes a socket that is silent past the deadline, at no cost to the event", async () => {
    const agent = await newAgent();
    await agent.sendAll("1");
    const silent = await agent.connect();
    await silent.received(1);
    const other = await agent.connect();
    await agent.pass(MINUTE + 1);
    expect(await silent.closed()).toBe(4408);
    expect(await other.received(1)).toMatchObject([{ attempt: 1 }]);
  });

  it("is not settled by an ack from before its replay", async () => {
    const agent = await newAgent();
    const [id] = await agent.sendAll("1");
    const peer = await agent.connect();
    await peer.ack(await peer.received(1));
    await agent.client.replayDelivery({ id });
    const [first, replayed] = await peer.received(2);
    expect(replayed).toMatchObject({ id, replay: true, attempt: 1 });
    await peer.ack(first);
    expect((await agent.delivery(id)).status).toBe("pending");
  });

  it("fails an event that crashes its agent every time, and no neighbour", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", policy: { delaysMs: [0] } });
    const ids = await agent.sendAll("a", "poison", "b", "c");
    let crashes = 0;
    while ((await agent.client.getAgent()).pending > 0) {
      const peer = await agent.connect();
      // It dies before acking anything whenever it holds the poison.
      for (let held = [...(await peer.flush())]; held.length > 0; held = [...peer.events]) {
        if (held.some(({ body }) => body === "poison") && ++crashes) break;
        peer.events.length = 0;
        await peer.ack(held);
      }
      await peer.close();
    }
    const statuses = await Promise.all(ids.map(async (id) => (await agent.delivery(id)).status));
    expect(statuses).toEqual(["delivered", "failed", "delivered", "delivered"]);
    expect(crashes).toBe(3 + 2);
  });

  it("never fails for good on a timeout that a neighbour may have caused", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", policy: { timeoutMs: MINUTE, delaysMs: [] } });
    const ids = await agent.sendAll("hangs", "fine");
    expect(await agent.pull()).toHaveLength(2);
    await agent.pass(MINUTE);
    expect(idsOf(await agent.pull())).toEqual([ids[0]]);
    await agent.ack(await agent.pull());
    await agent.pass(MINUTE);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 0, failed: 1 });
  });
});

describe("watching", () => {
  it("shows arrivals and changes of status, and consumes nothing", async () => {
    const agent = await newAgent();
    const watcher = await connect(`/v1/agents/${agent.id}/watch`, { authorization: `Bearer ${agent.token}` });
    const [id] = await agent.sendAll("1");
    expect(await agent.client.getAgent()).toMatchObject({ online: false, pending: 1 });
    await agent.ack(await agent.pull());
    await until(() => watcher.frames.length === 3);
    expect(watcher.frames.slice(1)).toMatchObject([
      { type: "deliveries", deliveries: [{ id, status: "pending", size: 1 }] },
      { type: "statuses", statuses: [{ id, status: "delivered" }] },
    ]);
  });
});
