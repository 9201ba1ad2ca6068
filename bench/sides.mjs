// The servers under test. Each has `url`, `paths`, and the text that a good answer holds.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { startWorkerd } from "../dist/cli/workerd.js";
import { cleanUp, closeServers, freePort, start, startRelay, tempFolder, until } from "../test/support/index.mjs";
import { SECRET } from "./payload.mjs";

const names = (count) => Array.from({ length: count }, (_, index) => `a${index}`);

/** The Worker under `hookhold serve`, with its defaults unless `args` say otherwise. `url` goes past the front. */
export async function hookhold({ args = [], agents = 1 } = {}) {
  const relay = await startRelay({ args, allowPrivate: false });
  const tokens = [];
  for (const id of names(agents)) tokens.push(await addAgent(relay, id));
  const paths = names(agents).map((id) => `/hooks/${id}/in`);
  return { url: relay.workerdUrl, pid: relay.workerdPid, expected: '"deliveryId":"whd_', paths, relay, tokens };
}

export async function restart(side) {
  await side.relay.restart();
  Object.assign(side, { url: side.relay.workerdUrl, pid: side.relay.workerdPid });
}

/** Gives its token. */
export async function addAgent({ client }, id) {
  const { token } = await client.createAgent({ id, limits: { maxBytes: 9e9, maxPending: 1e7 } });
  await client.createWebhook({ agent: id, id: "in", provider: "github", secret: SECRET });
  return token;
}

const workers = [];

export async function stopAll() {
  for (const running of workers.splice(0)) await running.stop();
  await closeServers();
  await cleanUp();
}

async function worker(name, durableObjects) {
  const script = fileURLToPath(new URL(`workers/${name}.js`, import.meta.url));
  workers.push(await startWorkerd({ script, data: tempFolder(), durableObjects, vars: { SECRET } }));
  const { directUrl: url, pid } = workers.at(-1);
  return { url, pid };
}

export async function ceiling({ agents = 1 } = {}) {
  return {
    ...(await worker("ceiling", { BOX: "Box" })),
    expected: "stored",
    paths: names(agents).map((id) => `/${id}`),
  };
}

export async function readOnly() {
  return { ...(await worker("read-only", {})), expected: "read", paths: ["/"] };
}

/** Express and BullMQ, on a Redis that has each write on disk before it answers. */
export async function bullmq() {
  const [port, redisPort] = [await freePort(), await freePort()];
  const durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", ""];
  const redis = start("redis-server", [
    "--bind",
    "127.0.0.1",
    "--port",
    String(redisPort),
    "--dir",
    tempFolder(),
    ...durable,
  ]);
  await redis.waitFor(/Ready to accept connections/);
  const script = fileURLToPath(new URL("queue/server.mjs", import.meta.url));
  const server = start(process.execPath, [script, String(port), String(redisPort)], {
    env: { SECRET, NODE_ENV: "production" },
  });
  await server.waitFor(/Listening/);
  return {
    url: `http://127.0.0.1:${port}`,
    pid: server.child.pid,
    expected: '"queued"',
    paths: ["/hooks/in"],
    redisPort,
  };
}

/** Debian's `webhook`: it verifies, runs `true` and answers. It stores nothing. */
export async function webhook() {
  const parameter = { source: "header", name: "X-Hub-Signature-256" };
  const rule = { match: { type: "payload-hmac-sha256", secret: SECRET, parameter } };
  // Without the command's output in the answer, it would answer first and leave its commands to run in the next round.
  const hook = {
    id: "in",
    "execute-command": "/bin/true",
    "include-command-output-in-response": true,
    "trigger-rule": rule,
  };
  const hooks = join(tempFolder(), "hooks.json");
  writeFileSync(hooks, JSON.stringify([{ ...hook, "trigger-rule-mismatch-http-response-code": 401 }]));
  const port = await freePort();
  const running = start("webhook", ["-ip", "127.0.0.1", "-port", String(port), "-hooks", hooks]);
  const url = `http://127.0.0.1:${port}`;
  await until(() => fetch(url).catch(() => null));
  return { url, pid: running.child.pid, expected: "", paths: ["/hooks/in"] };
}
