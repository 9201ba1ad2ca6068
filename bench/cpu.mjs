// The CPU of each common request, cold and warm, against the 10 ms that Cloudflare's free plan gives a Worker. Linux only.
// The objects run in an isolate of their own, which stays warm. Each cold figure is the first request of a new isolate.
import { randomUUID } from "node:crypto";
import { subscribe } from "node:diagnostics_channel";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "hookhold";
import { Miniflare } from "miniflare";
import { miniflareOptions } from "../dist/cli/workerd.js";
import { cleanUp, ROOT, tempFolder } from "../test/support/index.mjs";
import { GITHUB, SECRET } from "./payload.mjs";
import { summary } from "./rounds.mjs";

const COLD_SAMPLES = 9;
const WAIT_MS = 25_000;
let token;

async function call(url, path, init = {}) {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json", ...init.headers };
  const response = await fetch(url + path, { ...init, headers });
  const text = await response.text();
  if (!response.ok || text.includes('"isError":true')) throw new Error(`${path}: ${response.status} ${text}`);
}
const post = (url, path, body, headers) => call(url, path, { method: "POST", body: JSON.stringify(body), headers });
const MCP_VERSION = "2026-07-28";
const _meta = {
  "io.modelcontextprotocol/protocolVersion": MCP_VERSION,
  "io.modelcontextprotocol/clientCapabilities": {},
};
const mcp = (url, method, params = {}) =>
  post(
    url,
    "/mcp",
    { jsonrpc: "2.0", id: 1, method, params: { ...params, _meta } },
    {
      accept: "application/json, text/event-stream",
      "mcp-protocol-version": MCP_VERSION,
      "mcp-method": method,
      ...(params.name && { "mcp-name": params.name }),
    },
  );
const sendWebhook = (url) =>
  call(url, "/hooks/a/in", {
    method: "POST",
    body: GITHUB.body,
    headers: { "x-github-event": "push", "x-github-delivery": randomUUID(), "x-hub-signature-256": GITHUB.signature },
  });

/** A request that waits is measured many at once, since each takes 25 s. */
const REQUESTS = [
  { name: "An 8 KB webhook", send: sendWebhook },
  { name: "A page of history", send: (url) => call(url, "/v1/agents/a/deliveries") },
  { name: "An ack", send: (url) => post(url, "/v1/agents/a/consumers/idle/ack", { receipts: [] }) },
  { name: "`/openapi.json`", send: (url) => call(url, "/openapi.json") },
  { name: "MCP's list of tools", send: (url) => mcp(url, "tools/list") },
  {
    name: "An MCP wait that summarizes an 8 KB event",
    send: (url) => mcp(url, "tools/call", { name: "wait_for_events", arguments: { max: 1, waitSeconds: 0 } }),
  },
  {
    name: "An empty 25 s pull",
    waits: true,
    send: (url) => post(url, "/v1/agents/a/consumers/idle/pull", { waitMs: WAIT_MS }),
  },
  {
    name: "An empty 25 s MCP wait",
    waits: true,
    send: (url) =>
      mcp(url, "tools/call", { name: "wait_for_events", arguments: { consumer: "idle", waitSeconds: WAIT_MS / 1000 } }),
  },
].filter(({ name }) => name.includes(process.argv[2] ?? ""));

let pid;
subscribe("child_process", ({ process: child }) => {
  child.once("spawn", () => {
    if (child.spawnargs.includes("--binary")) pid = child.pid;
  });
});

/** The CPU time of workerd's main thread, which runs all JavaScript. wrk.mjs's `cpuMs` counts in steps of 10 ms: too coarse here. */
const mainThreadMs = () => Number(readFileSync(`/proc/${pid}/task/${pid}/schedstat`, "utf8").split(" ")[0]) / 1e6;

async function cpuOf(work) {
  const before = mainThreadMs();
  await work();
  return mainThreadMs() - before;
}

/** Each kind of request gets its own workerd, so that collecting another kind's garbage does not count against it. */
async function startIsolates() {
  const vars = { ADMIN_TOKEN: "admin", LOG: "on" };
  const options = miniflareOptions({ script: join(ROOT, "dist", "worker.js"), data: tempFolder(), vars });
  const borrowed = Object.entries(options.durableObjects).map(([name, { className }]) => [
    name,
    { className, scriptName: options.name },
  ]);
  const fronts = Array.from({ length: COLD_SAMPLES }, (_, index) => ({
    ...options,
    name: `front-${index}`,
    durableObjects: Object.fromEntries(borrowed),
  }));
  const quiet = (...streams) => streams.map((stream) => stream.resume());
  const miniflare = new Miniflare({ ...options, workers: [options, ...fronts], handleRuntimeStdio: quiet });
  const urlOf = async ({ name }) => (await miniflare.unsafeGetDirectURL(name)).origin;

  const warmUrl = await urlOf(options);
  const admin = createClient({ url: warmUrl, token: "admin", agent: "a" });
  ({ token } = await admin.createAgent({ id: "a" }));
  await admin.createWebhook({ id: "in", provider: "github", secret: SECRET });
  await admin.createConsumer({ id: "idle", filter: { webhooks: ["none"] } });
  for (let count = 0; count < 300; count++) await sendWebhook(warmUrl);
  const client = createClient({ url: warmUrl, token });
  for (let count = 0; count < 50; count++) await client.pull({ consumer: "idle", waitMs: 1 });
  return { warmUrl, coldUrls: await Promise.all(fronts.map(urlOf)), stop: () => miniflare.dispose() };
}

console.log("| Request | Cold | Warm |\n|---|---|---|");
for (const { name, send, waits } of REQUESTS) {
  const { warmUrl, coldUrls, stop } = await startIsolates();
  const meanOf = async (urls) => (await cpuOf(() => Promise.all(urls.map(send)))) / urls.length;
  const medianOf = async (urls) => {
    const samples = [];
    for (const url of urls) samples.push(await cpuOf(() => send(url)));
    return summary(samples).median;
  };
  if (!waits) await medianOf(Array(50).fill(warmUrl));
  const cold = await (waits ? meanOf : medianOf)(coldUrls);
  const warm = await (waits ? meanOf(coldUrls) : medianOf(Array(51).fill(warmUrl)));
  console.log(`| ${name} | ${cold.toFixed(1)} ms | ${warm.toFixed(1)} ms |`);
  await stop();
}
await cleanUp();
