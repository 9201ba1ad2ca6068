// Records a data folder as this version writes it: `node test/upgrade/record.mjs v2`, once per storage version.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listen } from "hookhold";
import { cleanUp, gate, ROOT, recordingServer, startRelay, tempFolder, until } from "../support/index.mjs";
import { pack, unpack } from "./folders.mjs";
import { snapshot } from "./snapshot.mjs";

const fixture = join(ROOT, "test", "upgrade", process.argv[2] ?? "");
if (existsSync(fixture)) throw new Error("Name a new folder, such as v2. A released one is never recorded again.");

const env = { HOOKHOLD_ENCRYPTION_KEY: "the-key-of-the-recorded-folder" };
const relay = await startRelay({ env });
const { client, send, token, webhook } = await relay.newAgent("shop");
const endpoint = await recordingServer(() => 410);
await client.updateAgent({ limits: { retentionDays: 3650 } });
await client.createToken({ scope: "consume", name: "reader" });
await client.createWebhook({ id: "open", provider: "none", dedupe: { field: "id" } });
await client.createConsumer({ id: "ordered", order: { key: "key" }, filter: { webhooks: ["in"] } });
await client.createConsumer({
  id: "batched",
  filter: { where: 'event.webhook == "in"' },
  batch: { maxEvents: 3, quietMs: 7 * 86_400_000 },
  transform: { select: ["name"] },
});
await client.createConsumer({
  id: "endpoint",
  url: endpoint.url,
  verify: false,
  headers: { "x-own": "1" },
  policy: "allison",
});

const bodies = ["delivered", "failed", "waiting", "held"].map((name) => JSON.stringify({ name, key: "k" }));
for (const [index, body] of [
  ...bodies,
  Buffer.alloc(1_500_000, "large"),
  Buffer.alloc(9000, Buffer.from([0xff, 0])),
  "",
].entries()) {
  await send(body, { path: "/sub?b=2&a=%2F", headers: { "idempotency-key": `key-${index}` } });
  await until(async () => (await client.getConsumer({ id: "endpoint" })).state === "disabled");
}
// The repeat has the same body. A conflict would be kept for a week, and the folder must read the same on any day.
await send(bodies[0], { path: "/sub?b=2&a=%2F", headers: { "idempotency-key": "key-0" } });
await client.publish({ type: "order.created", data: { total: 42 }, id: "order-1" });

const consumer = "default";
const next = async () => ({
  consumer,
  receipts: (await client.pull({ consumer, max: 1 })).events.map(({ receipt }) => receipt),
});
await client.nack({ ...(await next()), delayMs: 0, error: "The first try" });
await client.ack(await next());
await client.nack({ ...(await next()), final: true });
await client.nack({ ...(await next()), delayMs: 30 * 86_400_000 });

// It is killed with events in flight, so the folder holds leases and an unmerged log. The last was leased as it came.
const held = gate();
listen({ url: relay.url, token, window: 1 }, () => new Promise(held.open));
await held.opened;
await client.createConsumer({ id: "live" });
const [connected, received] = [gate(), gate()];
listen({ url: relay.url, token, consumer: "live", onConnect: connected.open }, () => new Promise(received.open));
await connected.opened;
await client.publish({ type: "order.paid", data: {}, id: "order-2" });
await received.opened;
await relay.kill();
pack(relay.data, fixture);

const reopened = await startRelay({ data: unpack(fixture, tempFolder()), env });
const expected = {
  token,
  key: env.HOOKHOLD_ENCRYPTION_KEY,
  secret: webhook.secret,
  snapshot: await snapshot(reopened.url, token),
};
writeFileSync(join(fixture, "expected.json"), `${JSON.stringify(expected, null, 2)}\n`);
await cleanUp();
process.exit(0);
