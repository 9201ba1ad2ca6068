import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { isAlive, MAIN, start, startRelay, tempFolder, until, withLongerTimeouts } from "../../support/index.mjs";

const relay = await startRelay();

const attemptsOf = async (agent, { deliveryId }) => (await agent.client.getDelivery({ id: deliveryId })).attempts;

test("--exec gets a sender's text in variables, where it stays text", async () => {
  const agent = await relay.newAgent();
  const cwd = tempFolder();
  const type = "$(touch ran); `touch ran`";
  const { deliveryId } = await agent.client.publish({ type, data: null, id: "a\0b" });
  const command = 'printf "%s\\n" "$HOOKHOLD_EVENT_ID" "$HOOKHOLD_EVENT_TYPE" "$HOOKHOLD_EXTERNAL_ID"';
  const run = await agent.cli(["listen", "--exec", command, "--count", "1"], { cwd });
  expect(run.lines).toEqual([deliveryId, type, "a\\u0000b"]);
  expect(existsSync(join(cwd, "ran"))).toBe(false);
  expect((await agent.client.getAgent()).pending).toBe(0);
});

test("a command that fails or overruns nacks, and a timeout ends its children too", async () => {
  const agent = await relay.newAgent();
  await agent.client.updateConsumer({ id: "default", policy: { delaysMs: [] } });
  const failing = await agent.send(Buffer.alloc(500_000));
  await agent.cli(["listen", "--exec", "echo broken >&2; exit 3", "--count", "1"]);
  expect(await attemptsOf(agent, failing)).toMatchObject([{ error: "exit 3", response: "broken\n" }]);

  const child = await withLongerTimeouts(async (timeoutMs) => {
    const slow = await agent.send("x");
    const run = await agent.cli([
      "listen",
      "--exec",
      "sleep 600 & echo $!; wait",
      "--timeout",
      `${timeoutMs}ms`,
      "--count",
      "1",
    ]);
    expect(await attemptsOf(agent, slow)).toMatchObject([{ error: `timed out after ${timeoutMs} ms` }]);
    return Number(run.stdout);
  });
  await until(() => !isAlive(child));
});

test("Ctrl-C lets the running command finish, and leaves the rest on the relay", async () => {
  const agent = await relay.newAgent();
  const cwd = tempFolder();
  await agent.send("first");
  await agent.send("second");
  const listener = agent.startCli(["listen", "--exec", "cat; until [ -e go ]; do sleep 0.05; done"], { cwd });
  await listener.waitFor(/first/);
  listener.kill("SIGINT");
  await listener.waitFor(/Finishing/);
  writeFileSync(join(cwd, "go"), "");
  expect(await listener.done).toMatchObject({ code: 0, stdout: "first" });
  expect((await agent.client.listDeliveries()).data.map(({ status }) => status)).toEqual(["pending", "delivered"]);
});

test("an event that cannot be written is not acked", async () => {
  const agent = await relay.newAgent();
  const listener = agent.startCli(["listen"]);
  await listener.waitFor(/Listening/);
  listener.child.stdout.destroy();
  await agent.send("unread");
  expect((await listener.done).code).toBe(0);
  expect((await agent.client.pull({ consumer: "default", waitMs: 30_000 })).events).toMatchObject([
    { body: "unread", attempt: 1 },
  ]);
});

test("a bad token or an unknown consumer ends it, with what to type", async () => {
  const agent = await relay.newAgent();
  const [token, consumer] = await Promise.all([
    agent.cli(["listen", "--token", `${agent.token}x`]),
    agent.cli(["listen", "--consumer", "nobody"]),
  ]);
  expect(token).toMatchObject({ code: 1, stderr: expect.stringContaining("hookhold login") });
  expect(consumer).toMatchObject({ code: 1, stderr: expect.stringContaining("hookhold consumers list") });
});

test("listen loads none of the heavy packages", async () => {
  const agent = await relay.newAgent();
  await agent.send("x");
  const folder = tempFolder();
  const log = join(folder, "imports");
  writeFileSync(
    join(folder, "hooks.mjs"),
    `import { appendFileSync } from "node:fs";
     export const resolve = (name, context, next) => (appendFileSync(${JSON.stringify(log)}, name + "\\n"), next(name, context));`,
  );
  writeFileSync(
    join(folder, "register.mjs"),
    'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
  );
  await start(process.execPath, ["--import", join(folder, "register.mjs"), MAIN, "listen", "--count", "1"], {
    env: agent.env,
  }).done;
  const packages = readFileSync(log, "utf8").match(/^[@a-z][^:\n]*$/gm);
  expect([...new Set(packages)].sort()).toEqual(["ws"]);
});

test("tail shows events and consumes none", async () => {
  const agent = await relay.newAgent();
  const tail = agent.startCli(["tail", "--webhook", "IN"]);
  await tail.waitFor(/Watching/);
  await agent.client.publish({ type: "elsewhere", data: 1 });
  const { deliveryId } = await agent.send("12345");
  await tail.waitFor(/5 B\n/);
  expect(await tail.kill("SIGINT")).toMatchObject({ code: 0, lines: [expect.stringContaining(deliveryId)] });
  expect((await agent.client.getAgent()).pending).toBe(2);
});
