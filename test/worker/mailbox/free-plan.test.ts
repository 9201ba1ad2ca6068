// What the relay spends of the free plan while it is idle or waiting, and what it promises there.
import { expect, it } from "vitest";
import { addEndpoint, fakeNetwork, hang, quiet } from "../support/network";
import { call, DAY, direct, freezeClock, HOUR, newAgent, SECOND, skipAhead, until } from "../support/relay";
import { egressLoad } from "../support/worker";

const usageOf = async (agent) => (await agent.client.getStats()).usage;

async function atMidnight(settings = {}) {
  freezeClock();
  skipAhead(DAY - (Date.now() % DAY));
  return newAgent(settings);
}

it("an idle subscriber that polls costs under 1% of a day's requests, and is quick again after an event", async () => {
  const agent = await atMidnight();
  const poll = async (cursor) => {
    const body = { jsonrpc: "2.0", id: 1, method: "events/poll", params: { name: "webhook.received", cursor } };
    const headers = { "content-type": "application/json", accept: "application/json, text/event-stream" };
    const { json, text } = await call("POST", "/mcp", { token: agent.token, body, headers });
    return (json ?? JSON.parse(/^data: (.*)$/m.exec(text)![1])).result;
  };
  let [answer, polls] = [await poll(undefined), 1];
  expect(answer.nextPollMs).toBe(5 * SECOND);
  for (const end = Date.now() + 23.9 * HOUR; Date.now() < end; polls++) {
    skipAhead(answer.nextPollMs);
    await agent.hibernate();
    answer = await poll(answer.cursor);
  }
  const { requests } = await usageOf(agent);
  expect([requests >= 2 * polls, requests < 1000]).toEqual([true, true]);
  await agent.send("x");
  expect(await poll(answer.cursor)).toMatchObject({ events: [{}], nextPollMs: 5 * SECOND });
});

it("a large body that is slow to come does not make the mailbox think that it may fetch again", async () => {
  let allowed = 0;
  const network = fakeNetwork(() => {
    const nth = network.requests.length;
    return until(() => nth <= allowed && 200);
  });
  const agent = await atMidnight({ defaultConsumer: false });
  await addEndpoint(agent, { maxConcurrency: 1 });
  await agent.fill(80);
  const egressBefore = egressLoad.total;
  await agent.inside(async (mailbox) => {
    const { readable, writable } = new IdentityTransformStream();
    const arrival = JSON.stringify({ webhook: "gone", revision: "old", size: 1, headers: "{}", path: "", query: "" });
    const accepted = mailbox.accept(arrival, readable);
    allowed = 40;
    await network.got(41);
    await new Blob(["x"]).stream().pipeTo(writable);
    await accepted;
    allowed = 80;
    await network.got(80);
  });
  expect(80 - (egressLoad.total - egressBefore)).toBeLessThanOrEqual(50);
  await quiet(agent);
});

it("a slow endpoint's time counts for each object that waits on it", async () => {
  let isReleased = false;
  const network = fakeNetwork((request) => hang(request, () => isReleased));
  const agent = await atMidnight({ defaultConsumer: false });
  await addEndpoint(agent, { maxConcurrency: 13, policy: { timeoutMs: 120_000 } });
  await agent.fill(13);
  await network.got(13);
  skipAhead(100 * SECOND);
  isReleased = true;
  await quiet(agent);
  skipAhead(HOUR);
  expect((await usageOf(agent)).awakeSeconds).toBe(300);
});

it.each([
  ["requests", 80_000, /had 80\d{3} requests today/],
  ["awakeSeconds", 82_000, /had 82000 seconds awake today/],
])("the owner is warned at 80%% of the day's %s", async (name, used, warning) => {
  const network = fakeNetwork();
  const agent = await atMidnight({ notify: { url: "https://owner.test/" } });
  await agent.sql(`UPDATE records SET json = json_set(json, '$.usage.${name}', ?) WHERE kind = 'tally'`, used);
  await agent.hibernate();
  expect((await agent.client.getAgent()).warning).toMatch(warning);
  await quiet(agent);
  expect(network.requests.map(({ text }) => JSON.parse(text).kind)).toEqual(["free_plan_nearly_spent"]);
});

it.each([
  [{}, undefined, /not set up to send email/],
  [{ EMAIL: {}, EMAIL_FROM: "a@relay.test" }, undefined, /only if it is verified/],
  [{ EMAIL: {}, EMAIL_FROM: "a@relay.test", PLAN: "paid" }, true, /^$/],
])("with %j, a customer is offered email only if it can be sent", async (variables, canEmail, warning) => {
  const agent = await newAgent({ defaultConsumer: false });
  await agent.hibernate(variables);
  const { token } = await agent.client.createPortalLink();
  expect((await direct("/v1/me", { headers: { authorization: `Bearer ${token}` } }, variables)).canEmail).toBe(
    canEmail,
  );
  expect((await addEndpoint(agent, { notifyEmail: "ann@customer.example" })).warning ?? "").toMatch(warning);
});
