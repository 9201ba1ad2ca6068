// Publishing at scale, through the command line, kills and a backup.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "hookhold";
import { afterAll, expect, it } from "vitest";
import { recordingServer, startRelay, tempFolder, until } from "../support/index.mjs";

const relay = await startRelay({ strict: true });
const { client } = relay;
const json = async (...words) => JSON.parse((await relay.cli([...words, "--json"])).stdout);
const { token } = await json("tokens", "create", "--scope", "publish", "--all-agents");

afterAll(() => expect(relay.violations()).toEqual([]));

it("a backup carries the token and the operations agent, which `apply` can set", async () => {
  const [settings, backup] = ["relay.yaml", "backup.ndjson"].map((name) => join(tempFolder(), name));
  writeFileSync(settings, "relay:\n  operationsAgent: ops\n");
  expect(await relay.cli(["apply", settings])).toMatchObject({ code: 0 });
  await relay.cli(["backup", backup]);
  const other = await startRelay();
  expect(await other.cli(["restore", backup])).toMatchObject({ code: 0 });
  expect((await other.client.getRelay()).operationsAgent).toBe("ops");
  expect((await createClient({ url: other.url, token }).me()).scope).toBe("publish");
  await other.stop();
});

it("a file's lines each have their own outcome, and a second run makes nothing twice", async () => {
  const agent = await relay.newAgent();
  const file = join(tempFolder(), "events.ndjson");
  const good = Array.from({ length: 500 }, (_, index) => `{"data":${index}.0}`);
  writeFileSync(file, `\uFEFF${["{", "", '{"agent":"nobody","data":1}', ...good].join("\r\n")}`);
  const run = () => relay.cli(["publish", "t", "--ndjson", file, "--id", "run", "--agent", agent.id, "--token", token]);
  expect(await run()).toMatchObject({
    code: 1,
    stdout: "Published 500 events.\n",
    stderr: expect.stringMatching(/Line 1: .*\n.*Line 3: There is no agent/),
  });
  expect((await run()).stdout).toBe("Published 0 events, and left out 500 duplicates.\n");
  const { events } = await agent.client.pull({ consumer: "default", max: 1000 });
  expect(events.map(({ body }) => `{${body.slice(body.indexOf('"data"'))}`)).toEqual(good);
});

it("a broadcast and an operational event each arrive once through a kill", async () => {
  const server = await recordingServer(() => 500);
  const agents = Array.from({ length: 102 }, (_, index) => `customer-${index}`);
  await Promise.all(
    agents.map(async (agent, index) => {
      await client.createAgent({ id: agent, defaultConsumer: false });
      const settings = { url: server.url, verify: false, enabled: index === 0, policy: { delaysMs: [] } };
      await client.createConsumer({ agent, id: "e", ...settings });
    }),
  );
  const broadcast = () => json("publish", "news", "--all-agents", "--id", "may", "--token", token);
  await client.createBroadcast({ type: "news", id: "may", data: {} });
  await until(async () => (await client.getConsumer({ agent: agents[0], id: "e" })).failed === 1);
  await relay.restart();
  // Nothing asks the directory meanwhile, so it goes on by itself.
  await until(async () => (await client.listDeliveries({ agent: agents.at(-1) })).data.length > 0);
  expect(await broadcast()).toMatchObject({ created: false });
  await client.createAgent({ id: "ops" });
  await until(async () => (await client.getBroadcast({ id: "may" })).finishedAt);
  expect(await json("broadcasts", "show", "may")).toMatchObject({ status: "done", stored: 102, unreached: [] });
  const counts = agents.map(async (agent) => (await client.listDeliveries({ agent })).data.length);
  expect(new Set(await Promise.all(counts))).toEqual(new Set([1]));
  await until(async () => (await client.getAgent({ agent: "ops" })).pending > 0);
  expect((await client.listDeliveries({ agent: "ops" })).data).toMatchObject([{ eventType: "hookhold.event.failed" }]);
});
