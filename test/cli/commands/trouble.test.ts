// The commands show what is broken, pass on every warning, and give advice that their token can follow.
import { join } from "node:path";
import { expect, test } from "vitest";
import { recordingServer, startRelay, tempFolder, until } from "../../support/index.mjs";

const relay = await startRelay();
const words = (line) => line.split(" ");

test("lists and records show a wrong secret, a missing one, a retrying event and a listener that is away", async () => {
  const agent = await relay.newAgent();
  const { client } = agent;
  await client.createWebhook({ id: "pay", provider: "stripe" });
  await client.createWebhook({ id: "tasks", provider: "asana" });
  await client.updateAgent({ notify: { url: (await recordingServer(() => 404)).url } });
  await agent.send("{}");
  await expect(agent.send("{}", { to: { ...agent.webhook, secret: "wrong" } })).rejects.toThrow(/401/);
  await client.nack({
    consumer: "default",
    receipts: [(await client.pull({ consumer: "default" })).events[0].receipt],
    delayMs: 1e7,
  });
  const [webhooks, consumers, shown, deliveries, sent, notice, rotated, agents] = await Promise.all([
    ...[
      "webhooks list",
      "consumers list",
      "consumers show default",
      "deliveries list --status retrying",
      "send pay",
      "agents test-notice",
      "webhooks rotate tasks",
    ].map((line) => agent.cli(words(line))),
    relay.cli(words("agents list")),
  ]);
  expect(webhooks.stdout).toMatch(/^pay\t.*\tawaiting_secret\t\n^in\t.*\trejecting\t20/m);
  expect(consumers.stdout).toMatch(/^default\tsocket\toffline\t/);
  expect(shown.stdout).toMatch(/^effectivePolicy +25 attempts of up to 1m; waits of 5s, 30s, .* 4h x 17;/m);
  expect(deliveries.lines).toEqual([expect.stringMatching(/\tdefault: retrying$/)]);
  expect(sent.stderr).toMatch(/^Warning: .*Real events are refused until/);
  expect(notice).toMatchObject({ code: 1, stderr: expect.stringContaining("HTTP 404") });
  expect([rotated.stdout, rotated.stderr]).toEqual([
    expect.not.stringMatching(/^secret/m),
    expect.stringContaining("Register"),
  ]);
  expect(agents.stdout).toContain("\twebhook in, consumer default\t");
});

test("typed settings are read as meant, or refused by their cause", async () => {
  const [agent, { url }] = await Promise.all([relay.newAgent(), recordingServer()]);
  const apply = (input) => agent.cli(words("apply -"), { input });
  const [delays, tooLong, twice, filter, commented, quoted, yaml] = await Promise.all([
    agent.cli([...words("consumers create a --json --delays"), "10s 5m 1h"]),
    agent.cli(words("consumers create b --delays 40d")),
    agent.cli(words(`consumers create c --endpoint ${url} --header X-Key:1 --header x-key:2`)),
    agent.cli([...words("consumers create d --json --match"), "currency=eur, usd"]),
    apply('// Ours\n{"webhooks": {"new": {}}, // one\n "consumers": {"e": {"filter": {"webhooks": ["new"]}}}}'),
    apply('{"consumers": {"f": {"policy": {"timeoutMs": "3600"}}}}'),
    apply("consumers:\n  g:\n    order: strict // one at a time\n"),
  ]);
  expect(delays.json.policy.delaysMs).toEqual([10_000, 300_000, 3_600_000]);
  expect(tooLong.stderr).toContain("must be at most 30d");
  expect(twice.stderr).toContain("x-key is given twice");
  expect(filter.stderr).toMatch(/^Warning: In the filter, currency must be exactly "eur, usd"/);
  expect(commented).toMatchObject({ code: 0, stderr: "" });
  expect(quoted.stderr).toContain("consumers.f.policy.timeoutMs: must be a number, and not text");
  expect(yaml.stderr).toContain("Line 3 has //");
});

test("listen says when its consumer is disabled, stamps an attempt with its own time, and advises within its scope", async () => {
  const agent = await relay.newAgent();
  const env = { HOOKHOLD_TOKEN: (await agent.client.createToken({})).token };
  const { deliveryId } = await agent.send("{}");
  await agent.client.updateConsumer({ id: "default", enabled: false });
  const listener = agent.startCli(words("listen --count 1 --exec true"), { env });
  await listener.waitFor(/Warning: The consumer "default" is disabled/);
  const { receivedAt } = await agent.client.getDelivery({ id: deliveryId });
  await until(() => new Date().toISOString().slice(0, 19) > receivedAt);
  await agent.client.updateConsumer({ id: "default", enabled: true });
  const [, stamp] = await listener.waitFor(new RegExp(`^(\\S+)Z  ${deliveryId}`, "m"));
  expect(stamp > receivedAt).toBe(true);

  const [asReader, asOwner] = await Promise.all(
    [{ env }, {}].map((how) => agent.cli(words("listen --consumer typo"), how)),
  );
  expect([asReader.stderr, asOwner.stderr].map((text) => text.includes("consumers list"))).toEqual([false, true]);
});

test("an import into a live agent says what it skipped", async () => {
  const agent = await relay.newAgent();
  await agent.send("{}");
  const file = join(tempFolder(), "agent.ndjson");
  await relay.cli(["export", file, "--agent", agent.id]);
  await agent.client.deleteConsumer({ id: "default" });
  const { stdout, stderr } = await relay.cli(["import", file]);
  expect(stdout).toContain("Imported 0 webhooks, 0 consumers and 0 deliveries");
  expect(stderr).toMatch(
    /secrets were not restored: the webhook "in".*left out: the consumer "default".*not queued again: 1/,
  );
  expect((await relay.cli(["import", file, "--restore-deleted"])).stdout).toContain("1 consumer and");
});
