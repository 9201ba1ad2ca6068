import { runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { afterEach, describe, expect, it, vi } from "vitest";
import { createClient } from "../../../src/client/client";
import { addEndpoint, fakeNetwork, quiet } from "../support/network";
import {
  ADMIN,
  admin,
  call,
  clientFor,
  DAY,
  direct,
  env,
  newAgent,
  ORIGIN,
  relayFetch,
  SECOND,
  skipAhead,
  until,
} from "../support/relay";

const directory = () => env.DIRECTORY.getByName("agents");
const codesOf = ({ results }) => results.map((one) => one.error?.code ?? (one.duplicate ? "duplicate" : "stored"));
const dataOf = (events) => events.map(({ body }) => JSON.parse(body).data);
const NO_RETRY = { policy: { delaysMs: [] } };

describe("publishing in bulk", () => {
  it("gives each event its own outcome, and keeps data as it was written", async () => {
    const [one, full] = [await newAgent(), await newAgent({ limits: { maxPending: 1 } })];
    await admin.createEventType({ name: "strict", schema: { type: "string" } });
    const exact = '{ "n": 12345678901234567890.10, "s": "\\u00e9" }';
    const of = (agent, rest) => `{"agent":"${agent}","type":"t",${rest}}`;
    const events = [
      [of(one.id.toUpperCase(), `"id":"a","data":${exact}`), "stored"],
      [of(full.id, '"data":1'), "stored"],
      ["7", "invalid_request"],
      [of(one.id, '"id":"no data"'), "invalid_request"],
      [of(one.id, `"data":${"[".repeat(70)}${"]".repeat(70)}`), "invalid_request"],
      [of(one.id, '"type":"strict","data":1'), "invalid_request"],
      [of("nobody", '"data":1'), "agent_not_found"],
      [of(full.id, '"data":2'), "mailbox_full"],
      [of(one.id, `"id":"a","data":${exact}`), "duplicate"],
      [of(one.id, '"id":"a","data":0'), "id_conflict"],
      [of(one.id, '"data":"last"'), "stored"],
    ];
    const answer = await call("POST", "/v1/events", { body: `\uFEFF{"events":[${events.map(([json]) => json)}]}` });
    expect(codesOf(answer)).toEqual(events.map(([, code]) => code));
    const [first, last, ...more] = await one.pull();
    expect([first.body.endsWith(`"data":${exact}}`), dataOf([last]), more]).toEqual([true, ["last"], []]);
    await admin.deleteEventType({ name: "strict" });
  });

  it("stores no small event behind a large one that found no room", async () => {
    const agent = await newAgent({ limits: { maxBytes: 1_000_000 } });
    const large = Array.from({ length: 80_000 }, () => crypto.randomUUID()).join("");
    await agent.client.publish({ type: "t", id: "known", data: 0 });
    const events = [{ data: 1 }, { data: large }, { data: 3 }, { id: "known", data: 0 }].map((one) => ({
      type: "t",
      ...one,
    }));
    expect(codesOf(await agent.client.publishEvents({ events }))).toEqual([
      "stored",
      "mailbox_full",
      "mailbox_full",
      "duplicate",
    ]);
  });

  it("keeps the order of 500 events through several commits, and refuses 501", async () => {
    const agent = await newAgent();
    for (const id of ["a", "b", "c", "d"]) await agent.client.createConsumer({ id });
    const events = Array.from({ length: 501 }, (_, data) => ({ type: "t", data }));
    await expect(agent.client.publishEvents({ events })).rejects.toMatchObject({ status: 400 });
    await agent.client.publishEvents({ events: events.slice(1) });
    expect(dataOf(await agent.pull(1000))).toEqual(events.slice(1).map(({ data }) => data));
  });

  it("stays under 1,000 calls to objects when the calls for 500 agents are all lost", async () => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    vi.spyOn(scheduler, "wait").mockResolvedValue();
    let calls = 0;
    const lose = () => ++calls && Promise.reject(Object.assign(new Error("lost"), { retryable: true }));
    const MAILBOX = { getByName: () => ({ acceptInOrder: lose, noteFault: lose }) };
    const events = Array.from({ length: 500 }, (_, index) => ({ agent: `a${index}`, type: "t", data: 1 }));
    const init = { method: "POST", headers: { authorization: `Bearer ${ADMIN}` }, body: JSON.stringify({ events }) };
    expect(codesOf(await direct("/v1/events", init, { MAILBOX }))).toEqual(events.map(() => "unavailable"));
    expect([calls > 500, calls < 1000]).toEqual([true, true]);
  });

  it("makes nothing twice when the library repeats a call whose answer was lost", async () => {
    const [agent, other] = [await newAgent(), await newAgent()];
    let calls = 0;
    const fetch = async (url, init) => {
      const response = await relayFetch(url, init);
      if (++calls === 1) throw new Error("lost");
      return response;
    };
    const event = { type: "t", data: 1 };
    const client = createClient({ url: ORIGIN, token: agent.token, fetch });
    const answer = await client.publishEvents({ events: [event, event, { ...event, agent: other.id }] });
    expect(codesOf(answer)).toEqual(["duplicate", "duplicate", "forbidden"]);
    expect([(await agent.pull()).length, await other.pull()]).toEqual([2, []]);
  });
});

describe("a token for all agents", () => {
  it("publishes, notes its use, and ends 30 s after another isolate has revoked it", async () => {
    const agent = await newAgent();
    const { id, token } = await admin.createRelayToken({ scope: "publish" });
    const publish = () => clientFor(token, agent.id).publish({ type: "t", data: 1 });
    await publish();
    expect((await call("POST", "/mcp", { token })).status).toBe(403);
    await until(async () => (await admin.listRelayTokens()).data[0].lastUsedAt);
    const backup = await admin.exportRelay();
    expect(JSON.stringify(backup)).not.toContain(token);
    await directory().deleteRelayToken(id);
    await publish();
    skipAhead(30 * SECOND);
    await expect(publish()).rejects.toMatchObject({ status: 401 });
    expect(await admin.importRelay({ tokens: backup.tokens })).toEqual({ imported: false });
  });

  it("expires", async () => {
    const client = clientFor((await admin.createRelayToken({ scope: "publish", expiresInSeconds: 5 })).token);
    expect(await client.me()).toMatchObject({ agent: null, scope: "publish" });
    skipAhead(5 * SECOND);
    await expect(client.me()).rejects.toMatchObject({ status: 401 });
  });

  it("costs the directory few calls in a flood of wrong ones", async () => {
    let calls = 0;
    const DIRECTORY = { getByName: () => ++calls && directory() };
    const guess = (_, index) => direct("/v1/me", { headers: { authorization: `Bearer hhp.${index}` } }, { DIRECTORY });
    const answers = await Promise.all(Array.from({ length: 100 }, guess));
    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([401]));
    expect(calls).toBeLessThan(20);
  });
});

describe("a broadcast", () => {
  const progress = (id, status) =>
    until(async () => {
      await runDurableObjectAlarm(directory());
      const broadcast = await admin.getBroadcast({ id });
      return broadcast.status === status && broadcast;
    });

  it("reaches only the agents with an endpoint for it, once, and names those that it has not reached", async () => {
    const [wants, filters, none, clashes] = [await newAgent(), await newAgent(), await newAgent(), await newAgent()];
    const full = await newAgent({ limits: { maxPending: 1 } });
    for (const agent of [wants, clashes, full]) await addEndpoint(agent, { enabled: false });
    await addEndpoint(filters, { filter: { eventTypes: ["other"] } });
    await full.client.publish({ type: "t", data: 0 });
    await clashes.client.publish({ type: "t", id: "b/1", data: 0 });

    const post = (data) => call("POST", "/v1/broadcasts", { body: `{"type":"t","id":"b/1","data":${data}}` });
    expect((await post('{"a":1.0,"b":2}')).json).toMatchObject({ created: true, remaining: 5 });
    expect(await progress("b/1", "retrying")).toMatchObject({
      ...{ stored: 1, skipped: 2, retrying: 1, failed: 1, remaining: 0 },
      unreached: [
        { agent: full.id, status: "retrying", error: "Its mailbox is full." },
        { agent: clashes.id, status: "failed" },
      ],
    });
    expect((await admin.getRelay()).warning).toContain("1 broadcast has not reached every agent");
    expect((await post('{"a":2}')).json.error.code).toBe("id_conflict");

    skipAhead(3 * DAY);
    expect(await progress("b/1", "failed")).toMatchObject({ failed: 2 });
    const kept = await runInDurableObject(directory(), (_, { storage }) =>
      storage.sql.exec("SELECT json FROM broadcasts").one(),
    );
    expect(kept).toEqual({ json: null });
    await full.client.updateAgent({ limits: { maxPending: 10 } });
    expect((await post('{"b":2,"a":1.0}')).json.created).toBe(false);
    expect(await progress("b/1", "failed")).toMatchObject({ stored: 2, failed: 1 });
    expect((await wants.pull()).map(({ body }) => body.split('"data":')[1])).toEqual(['{"a":1.0,"b":2}}']);
    expect([await filters.pull(), await none.pull(), (await full.pull()).length]).toEqual([[], [], 2]);
  });
});

describe("operational events", () => {
  afterEach(() => admin.updateRelay({ operationsAgent: null }));
  const waiting = async (agent) => (await agent.sql("SELECT 1 FROM records WHERE kind LIKE '%perationalEvent'")).length;
  const envelopesOf = async (agent) => (await agent.pull(1024)).map(({ body }) => JSON.parse(body));

  it("tell of a failed event, a disabled endpoint and its recovery, and only once the agent is set", async () => {
    const network = fakeNetwork(() => 500);
    const [ops, customer] = [await newAgent(), await newAgent()];
    await addEndpoint(customer, {
      url: "https://e.test/in?key=s3cret",
      policy: { delaysMs: [], disableOn: { gone: true } },
    });
    const publish = async (status) => {
      network.answer = () => status;
      const { deliveryId } = await customer.client.publish({ type: "t", data: 1 });
      await quiet(customer);
      return deliveryId;
    };
    await publish(500);
    expect(await waiting(customer)).toBe(0);
    await admin.updateRelay({ operationsAgent: ops.id.toUpperCase() });
    const deliveryId = await publish(410);
    await customer.client.updateConsumer({ id: "e", enabled: true });
    await publish(200);
    await publish(200);
    const about = { agent: customer.id, consumer: "e", url: "https://e.test/in?key=(hidden)" };
    expect((await envelopesOf(ops)).map(({ type, data }) => [type, data])).toEqual([
      ["hookhold.event.failed", { ...about, reason: "HTTP 410", deliveryId }],
      ["hookhold.endpoint.disabled", { ...about, reason: "gone: it answered 410" }],
      ["hookhold.endpoint.recovered", { ...about, reason: expect.any(String) }],
    ]);
    expect((await admin.deleteAgent({ agent: ops.id })).warning).toContain("does not exist");
  });

  it("wait through a restart for an agent that is missing, and are counted when too many do", async () => {
    expect((await admin.updateRelay({ operationsAgent: "ops" })).warning).toContain('"ops" does not exist');
    const customer = await newAgent();
    const events = Array.from({ length: 350 }, () => ({ type: "t", data: 1 }));
    for (let round = 0; round < 3; round++) {
      await customer.client.publishEvents({ events });
      await customer.nack(await customer.pull(350), { final: true });
    }
    expect(await waiting(customer)).toBe(1001);
    await customer.restart();
    const ops = await newAgent({ id: "ops" });
    await until(async () => {
      await customer.pass(60 * SECOND);
      return (await waiting(customer)) === 0;
    });
    const { pending } = await ops.client.getAgent();
    const [latest] = (await ops.client.listDeliveries({ limit: 1 })).data;
    const { data } = JSON.parse(new TextDecoder().decode(await ops.client.getBody({ id: latest.id })));
    expect([pending, data.count]).toEqual([1001, 50]);
  });

  it("never loop, however they are passed on", async () => {
    const [ops, customer, next] = [await newAgent(), await newAgent(), await newAgent()];
    fakeNetwork(async ({ host, headers, text }) => {
      if (host !== "passes.test") return 500;
      const via = { "x-hookhold-via": headers["x-hookhold-via"] };
      const { type, data } = JSON.parse(text);
      const path = `/v1/agents/${next.id}/events`;
      await next.send({ rewritten: true }, { headers: via });
      await next.send(text);
      await call("POST", path, { token: ADMIN, body: { type: "renamed", data }, headers: via });
      await call("POST", path, { token: ADMIN, body: { type, data } });
      return 200;
    });
    for (const agent of [ops, customer, next]) await addEndpoint(agent, NO_RETRY);
    await addEndpoint(ops, {}, "passes");
    await admin.updateRelay({ operationsAgent: ops.id });
    await customer.client.publish({ type: "t", data: 1 });
    for (const agent of [customer, ops, next, ops]) await quiet(agent);
    expect((await next.client.getConsumer({ id: "e" })).failed).toBe(4);
    expect((await envelopesOf(ops)).map(({ data }) => data.agent)).toEqual([customer.id]);
  });
});
