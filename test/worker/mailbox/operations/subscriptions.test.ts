// The bounds of MCP subscriptions. test/mcp/events.test.ts has their use.
import { expect, it } from "vitest";
import { fakeNetwork, quiet } from "../../support/network";
import { admin, clientFor, DAY, freezeClock, HOUR, newAgent } from "../../support/relay";

const secret = `whsec_${btoa("s".repeat(32))}`;
const echo = ({ text }) => Response.json({ challenge: JSON.parse(text).challenge });

it("an agent has at most 50, for at most a week, and one challenge serves a URL", async () => {
  freezeClock();
  const network = fakeNetwork(echo);
  const { client } = await newAgent();
  const subscribe = (n) =>
    client.subscribe({ url: "https://host.test/", secret, ttlMs: null, arguments: { eventTypes: [`t${n}`] } });
  for (let n = 0; n < 50; n++) await subscribe(n);
  await expect(subscribe(50)).rejects.toMatchObject({ code: "limit_reached" });
  expect([Date.parse((await subscribe(0)).refreshBefore), network.requests.length]).toEqual([Date.now() + 7 * DAY, 1]);
});

it("a client cannot have many challenges sent", async () => {
  freezeClock();
  const network = fakeNetwork(() => 404);
  const { client } = await newAgent();
  const codes: string[] = [];
  for (let n = 0; n < 22; n++)
    await client.subscribe({ url: `https://host.test/${n}`, secret }).catch(({ code }) => codes.push(code));
  expect([network.requests.length, codes[0], codes.at(-1)]).toEqual([20, "challenge_failed", "limit_reached"]);
});

it.each(["http://host.example/", "https://10.0.0.1/", "https://db.internal/", "https://user:pass@host.example/"])(
  "the callback %s is refused as an endpoint's URL is",
  async (url) => {
    const network = fakeNetwork(echo);
    const agent = await newAgent();
    await agent.hibernate({ ALLOW_PRIVATE_ENDPOINTS: "" });
    await expect(agent.client.subscribe({ url, secret })).rejects.toThrow(/^url: /);
    expect(network.requests).toEqual([]);
  },
);

it("one token cannot end or renew another's", async () => {
  fakeNetwork(echo);
  const agent = await newAgent();
  const callback = { url: "https://host.test/", secret };
  const { id } = await agent.client.subscribe(callback);
  const other = clientFor((await agent.client.createToken()).token);
  await expect(other.unsubscribe({ url: callback.url })).rejects.toMatchObject({ status: 404 });
  await expect(other.deleteEphemeralConsumer({ id })).rejects.toMatchObject({ status: 404 });
  expect((await other.subscribe(callback)).id).not.toBe(id);
});

it.each(["its token was revoked", "it was ended"])("an import does not bring one back after %s", async (why) => {
  fakeNetwork(echo);
  const agent = await newAgent();
  const token = await agent.client.createToken({ scope: "consume" });
  const callback = { url: "https://host.test/", secret };
  const { id } = await clientFor(token.token).subscribe(callback);
  const { data: records } = await admin.exportAgent({ agent: agent.id });
  if (why === "it was ended") await clientFor(token.token).unsubscribe({ url: callback.url });
  else await agent.client.deleteToken({ id: token.id });
  const { skipped } = await admin.importAgent({ agent: agent.id, records, restoreDeleted: why !== "it was ended" });
  expect(skipped).toContainEqual({ type: "consumer", id, reason: "deleted" });
  expect((await agent.client.listConsumers()).data.map((one) => one.id)).toEqual(["default"]);
});

it("a poll is told when an import has put an event behind its cursor, and only once", async () => {
  const agent = await newAgent();
  const exported = async () => (await admin.exportAgent({ agent: agent.id })).data;
  const before = await exported();
  await agent.sendAll("older");
  const after = await exported();
  await admin.deleteAgent({ agent: agent.id });
  await admin.importAgent({ agent: agent.id, records: before });
  await agent.pass(5);
  await agent.sendAll("newer");
  const { cursor } = await agent.client.pollEvents();
  await admin.importAgent({ agent: agent.id, records: after });
  const told = await agent.client.pollEvents({ cursor });
  expect([told.truncated, (await agent.client.pollEvents({ cursor: told.cursor })).truncated]).toEqual([true, false]);
});

it("a scheduled event outlasts a subscription's end, and is not sent again once it is settled", async () => {
  freezeClock();
  const network = fakeNetwork(echo);
  const agent = await newAgent();
  const { client } = agent;
  const callback = { url: "https://host.test/", secret };
  const subscribeAgain = async () => {
    const { cursor } = await client.subscribe(callback);
    await client.unsubscribe({ url: callback.url });
    expect((await client.subscribe({ ...callback, cursor })).truncated).toBe(false);
  };
  await client.subscribe(callback);
  const { deliveryId } = await client.publish({ type: "t", data: 1, deliverAt: "2h" });
  await subscribeAgain();

  const sent = () => network.requests.filter(({ text }) => text.includes(deliveryId)).map(({ url }) => url);
  await agent.pass(HOUR);
  expect(sent()).toEqual([]);
  await agent.pass(HOUR);
  await quiet(agent);
  expect(sent()).toEqual([callback.url]);
  await subscribeAgain();
  await quiet(agent);
  expect(sent()).toEqual([callback.url]);
});

it.each(["manage", "consume"])(
  "a poller that subscribes with a %s token gets the scheduled events that it has yet to read, and nothing twice",
  async (scope) => {
    freezeClock();
    const network = fakeNetwork(echo);
    const agent = await newAgent();
    const client = clientFor((await agent.client.createToken({ scope })).token);
    const publish = async (deliverAt?) => (await agent.client.publish({ type: "t", data: 1, deliverAt })).deliveryId;
    const [held, due] = [await publish("9h"), await publish("2h"), await publish("1h"), await publish()];
    await agent.pass(HOUR);
    const { cursor, events } = await client.pollEvents({ cursor: "c0" });
    expect(events).toHaveLength(2);
    await agent.pass(HOUR);
    const newer = await publish();

    expect((await client.subscribe({ url: "https://host.test/", secret, cursor })).truncated).toBe(false);
    const sent = () => network.requests.flatMap(({ text }) => JSON.parse(text).data?.id ?? []).sort();
    await quiet(agent);
    expect(sent()).toEqual([due, newer]);
    await agent.pass(7 * HOUR);
    await quiet(agent);
    expect(sent()).toEqual([held, due, newer]);
  },
);
