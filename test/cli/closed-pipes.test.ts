// Each command runs in a real pipeline, whose reader leaves after one line.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "hookhold";
import { expect, onTestFinished, test } from "vitest";
import { freePort, isAlive, MAIN, recordingServer, start, startRelay, tempFolder, until } from "../support/index.mjs";

const relay = await startRelay();

/** Resolves once nothing reads the command's output. `exit()` waits for its exit code. */
async function intoClosedPipe(args, { env, lines = 1, input }: any) {
  const cwd = tempFolder();
  const read = (name) => until(() => existsSync(join(cwd, name)) && readFileSync(join(cwd, name), "utf8").trim());
  const command = `sh -c 'echo $$ > pid; exec "$@"' sh "$@" 2>&1; echo $? > code`;
  const reader = `head -n ${lines}; exec <&-; echo yes > closed`;
  // With no line to wait for, the command starts only when the reader has gone.
  const wait = lines === 0 ? "until [ -e closed ]; do sleep 0.02; done;" : "";
  start("sh", ["-c", `{ ${wait} ${command}; } | { ${reader}; }`, "sh", process.execPath, MAIN, ...args], {
    env,
    cwd,
    input,
  });
  await read("closed");
  const pid = Number(await read("pid"));
  onTestFinished(() => void (isAlive(pid) && process.kill(pid, "SIGKILL")));
  return { cwd, stop: () => process.kill(pid), exit: async () => Number(await read("code")) };
}

const attemptsOf = async (agent, { deliveryId }) => (await agent.client.getDelivery({ id: deliveryId })).attempts;

test("serve --log goes on serving", async () => {
  const port = await freePort();
  const flags = ["--log", "--json", "--port", String(port)];
  const serve = await intoClosedPipe(["serve", ...flags], { env: { HOOKHOLD_ADMIN_TOKEN: relay.adminToken } });
  const client = createClient({ url: `http://127.0.0.1:${port}`, token: relay.adminToken, agent: "demo" });
  for (let sent = 0; sent < 20; sent++) await client.publish({ type: "logged", data: sent });
  expect((await client.getAgent()).pending).toBe(20);
  serve.stop();
  expect(await serve.exit()).toBe(0);
});

test("listen --exec goes on, and its command runs to the end though it prints", async () => {
  const agent = await relay.newAgent();
  const command = "set -e; echo out; echo err >&2; head -c 300000 /dev/zero > /dev/stdout; cat >> handled";
  const listener = await intoClosedPipe(["listen", "--exec", command, "--count", "3"], agent);
  const sent = [await agent.send("a"), await agent.send("b"), await agent.send("c")];
  expect(await listener.exit()).toBe(0);
  expect(readFileSync(join(listener.cwd, "handled"), "utf8")).toBe("abc");
  for (const event of sent) expect(await attemptsOf(agent, event)).toMatchObject([{ outcome: "delivered" }]);
});

test("listen --exec says when it begins to discard the command's output", async () => {
  const agent = await relay.newAgent();
  const listener = agent.startCli(["listen", "--exec", "cat"]);
  await listener.waitFor(/Listening/);
  listener.child.stdout.destroy();
  await agent.send("unread");
  await listener.waitFor(/output is discarded/);
  await agent.drained();
  expect((await listener.kill()).code).toBe(0);
});

test("listen --forward goes on", async () => {
  const [agent, server] = await Promise.all([relay.newAgent(), recordingServer()]);
  const listener = await intoClosedPipe(["listen", "--forward", server.url, "--count", "2"], agent);
  for (const body of ["a", "b"]) await agent.send(body);
  expect(await listener.exit()).toBe(0);
  expect((await agent.client.getAgent()).pending).toBe(0);
  expect(server.requests).toHaveLength(2);
});

test.each(["listen", "tail"])("%s, which only prints, stops and acks nothing", async (name) => {
  const agent = await relay.newAgent();
  const printer = await intoClosedPipe([name], agent);
  await agent.send("unread");
  expect(await printer.exit()).toBe(0);
  expect(await agent.client.getAgent()).toMatchObject({ pending: 1, failed: 0 });
});

test("apply fails when it has to stop half way", async () => {
  const agent = await relay.newAgent();
  const input = JSON.stringify({ consumers: [{ id: "one" }, { id: "two" }] });
  expect(await (await intoClosedPipe(["apply", "-"], { env: agent.env, lines: 0, input })).exit()).toBe(1);
  expect((await agent.client.listConsumers()).data.map(({ id }) => id)).toEqual(["one", "default"]);
});
