import { expect, test } from "vitest";
import { startRelay, until } from "../../support/index.mjs";

const relay = await startRelay();

const consumersOf = async (agent) => (await agent.client.listConsumers()).data.map(({ id }) => id);
const listening = async (listener) => (await listener.waitFor(/Listening as [^/]+\/([\w-]+)/))[1];

test("a consume token gets a filtered copy, takes nothing from others, and leaves no consumer", async () => {
  const agent = await relay.newAgent();
  const { token } = await agent.client.createToken({ scope: "consume" });
  const filter = ["--event-type", "order.*", "--except", "data.test=true"];
  const listener = agent.startCli(["listen", "--ephemeral", "--token", token, ...filter]);
  const id = await listening(listener);
  expect(await agent.client.getConsumer({ id })).toMatchObject({ bestEffort: true, ephemeral: true });

  await agent.client.publish({ type: "invoice.paid", data: {} });
  await agent.client.publish({ type: "order.paid", data: { test: true } });
  const { deliveryId } = await agent.client.publish({ type: "order.paid", data: {} });
  await listener.waitFor(new RegExp(deliveryId));
  expect(await listener.kill("SIGINT")).toMatchObject({ code: 0, stderr: expect.stringContaining("missed 0 events") });
  expect(listener.json.id).toBe(deliveryId);
  expect((await agent.client.listConsumers()).data).toMatchObject([{ id: "default", pending: 3 }]);
});

test("it says how many events the relay dropped while it was stuck", async () => {
  const agent = await relay.newAgent();
  await agent.client.deleteConsumer({ id: "default" });
  await agent.client.updateAgent({ limits: { maxPending: 5 } });
  const listener = agent.startCli(["listen", "--ephemeral", "--window", "1"]);
  const id = await listening(listener);
  listener.kill("SIGSTOP");
  for (let sent = 0; sent < 12; sent++) await agent.send(`${sent}`);
  const { missed } = await agent.client.getConsumer({ id });
  expect(missed).toBeGreaterThan(0);
  listener.kill("SIGCONT");
  await agent.drained();
  expect((await listener.kill()).stderr).toContain(`It missed ${missed} events.`);
});

test("it replaces a consumer that expired while it was away, with the same filter and count", async () => {
  const agent = await relay.newAgent();
  const listener = agent.startCli(["listen", "--ephemeral", "--webhook", "in", "--count", "2"]);
  const first = await listening(listener);
  await agent.send("before");
  await until(async () => listener.lines.length === 1 && (await agent.client.getConsumer({ id: first })).pending === 0);

  listener.kill("SIGSTOP");
  await agent.client.updateConsumer({ id: first, expiresAfterIdleSeconds: 1 });
  await relay.restart();
  await until(async () => !(await consumersOf(agent)).includes(first));
  listener.kill("SIGCONT");
  await listener.waitFor(/expired or was deleted.*Making a new one[\s\S]*Listening as/);

  await agent.client.publish({ type: "elsewhere", data: 1 });
  await agent.send("after");
  expect((await listener.done).code).toBe(0);
  expect(listener.lines.map((line) => JSON.parse(line).body)).toEqual(["before", "after"]);
  expect(await consumersOf(agent)).toEqual(["default"]);
});

test("with no default consumer, a bare listen says what to type", async () => {
  const { token } = (await relay.cli(["agents", "create", "bare", "--no-default-consumer", "--json"])).json;
  expect(await relay.cli(["listen", "--token", token])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no consumer "default".*--consumer.*listen --ephemeral/),
  });
});
