import { expect, it } from "vitest";
import { recordingServer, startRelay, until } from "../../support/index.mjs";

const relay = await startRelay();

it("erases after a count, and fails while a match is still pending", async () => {
  const agent = await relay.newAgent();
  await agent.send('{"email":"ann@example.com"}');
  await agent.client.ack({
    consumer: "default",
    receipts: (await agent.client.pull({ consumer: "default" })).events.map(({ receipt }) => receipt),
  });
  const { deliveryId } = await agent.send('{"email":"ann@example.com","again":true}');
  expect(await agent.cli(["deliveries", "erase"])).toMatchObject({ code: 2, stderr: expect.stringContaining("--all") });
  expect(await agent.cli(["deliveries", "erase", "-q", "ann@example.com"])).toMatchObject({
    code: 1,
    stdout: "Erased 1 delivery.\n",
    stderr: expect.stringContaining("add --force"),
  });
  expect((await agent.cli(["deliveries", "erase", deliveryId, "--force"])).code).toBe(0);
  expect((await agent.client.listDeliveries()).data).toEqual([]);
});

it("makes a bound token that expires, which is told its own consumer", async () => {
  const agent = await relay.newAgent();
  await agent.client.createConsumer({ id: "laptop" });
  const made = JSON.parse(
    (await agent.cli(["tokens", "create", "--consumer", "Laptop", "--expires-in", "1h", "--json"])).stdout,
  );
  expect([made.consumers, Date.parse(made.expiresAt) - Date.parse(made.createdAt)]).toEqual([["laptop"], 3_600_000]);
  expect(await agent.cli(["listen", "--token", made.token])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('only the consumer "laptop"'),
  });
});

it("shows the admin a customer's disabled endpoint, in the list, in doctor and in a notice", async () => {
  const [endpoint, chat] = [await recordingServer(() => 410), await recordingServer()];
  const agent = await relay.newAgent("acme");
  await agent.client.createConsumer({ id: "theirs", url: endpoint.url, verify: false });
  await relay.cli(["relay", "update", "--notify-url", chat.url]);
  await relay.cli(["event-types", "create", "invoice.paid", "--example", '{"id":12345678901234567890}']);
  await agent.cli(["consumers", "test", "theirs", "invoice.paid"]);
  expect(String((await endpoint.received(1))[0].body)).toContain('"data":{"id":12345678901234567890}');
  expect(JSON.parse((await chat.received(1))[0].body).text).toContain('acme: The endpoint "theirs" was disabled.');
  await until(async () => (await relay.client.getRelay()).unhealthy === 1);
  expect((await relay.cli(["agents", "list", "--unhealthy"])).stdout).toMatch(/^acme\t.*consumer theirs\t\t\n$/);
  expect((await relay.cli(["doctor"])).stdout).toMatch(/warning +all agents +1 needs attention/);
  expect((await agent.cli(["portal"])).stdout).toMatch(/\/portal#hh\.acme\.\w+\n$/);
});
