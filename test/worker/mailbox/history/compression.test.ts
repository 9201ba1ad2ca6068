// Bodies are compressed at rest, and nobody can tell but by the room that they take.
import { randomBytes } from "node:crypto";
import { gzipSync, inflateRawSync } from "node:zlib";
import { expect, test } from "vitest";
import { paginate } from "../../../../src/client/paginate";
import { fakeNetwork } from "../../support/network";
import { admin, clientFor, newAgent, noise } from "../../support/relay";

const MiB = 2 ** 20;
const records = (size) => {
  const all = Array.from({ length: size / 20 }, (_, n) => ({ id: n, state: "open", name: `né ${n}` }));
  return Buffer.from(JSON.stringify(all)).subarray(0, size);
};
const HEADERS = {
  "content-type": "application/json; charset=utf-8",
  "user-agent": 'GitHub-Hookshot/1 "user-agent"',
  "cf-visitor": '{"scheme":"https"}',
  "x-github-hook-id": "x-github-hook-id",
  "x-shopify-topic": "a\tb",
};

test.each([
  ["a small body", records(400), false],
  ["JSON", records(9000), true],
  ["JSON of exactly one part", records(MiB), true],
  ["JSON in parts, the last of one byte", records(2 * MiB + 1), true],
  ["parts of which only one shrinks", Buffer.concat([Buffer.from(noise(MiB)), records(MiB)]), true],
  ["gzip", gzipSync(Buffer.from(noise(9000))), false],
  ["random bytes", randomBytes(9000), false],
  ["base64", Buffer.from(noise(9000)), false],
])("%s comes back exactly, from an endpoint's request, history and a restored copy", async (_, body, shrinks) => {
  const network = fakeNetwork();
  const agent = await newAgent({ defaultConsumer: false });
  await agent.client.createConsumer({ id: "out", url: "https://out.test/", verify: false });
  const { deliveryId: id } = await agent.send(new Uint8Array(body), { headers: HEADERS });
  await network.got(1);
  expect(body.equals(Buffer.from(network.requests[0].body))).toBe(true);
  const [{ weight }] = await agent.sql("SELECT weight FROM deliveries");
  expect(weight < body.length * 0.7).toBe(shrinks);

  const copy = { agent: `copy-of-${agent.id}` };
  for await (const record of paginate(admin.exportAgent, { agent: agent.id }))
    await admin.importAgent({ ...copy, records: [record] });
  for (const where of [{ agent: agent.id }, copy]) {
    expect(body.equals(await admin.getBody({ ...where, id }))).toBe(true);
    expect(await admin.getDelivery({ ...where, id })).toMatchObject({ size: body.length, headers: HEADERS });
  }
  expect((await admin.getAgent(copy)).bytes < body.length * 0.7).toBe(shrinks);
  await admin.deleteAgent(copy);
});

test("a compressed body is filtered, searched, masked, told from a conflict, and erased", async () => {
  const agent = await newAgent();
  const body = { pad: records(4000).toString(), email: "ann@example.com", key: agent.webhook.secret };
  const once = { headers: { "idempotency-key": "k" } };
  const { deliveryId: id } = await agent.send(body, once);
  await agent.send(body, once);
  expect(await agent.delivery(id)).toMatchObject({ repeats: 1, conflicts: 0 });
  expect((await agent.client.preview({ filter: { match: { email: body.email } } })).matched).toBe(1);
  const { token } = await agent.client.createToken({ scope: "read" });
  expect(JSON.parse(Buffer.from(await clientFor(token).getBody({ id })).toString())).toEqual({
    ...body,
    key: "(hidden)",
  });
  expect((await agent.client.erase({ q: body.email, force: true })).matched).toBe(1);
  expect((await agent.client.getAgent()).bytes).toBe(0);
});

test("maxBytes counts what is stored, and what a socket has unacked counts at its full size", async () => {
  const agent = await newAgent({ limits: { maxBytes: MiB } });
  for (let sent = 0; sent < 24; sent++) expect((await agent.send("a".repeat(0.9 * MiB))).status).toBe(200);
  const socket = await agent.connect();
  expect(await socket.flush()).toHaveLength(17);
  await socket.close();
  await agent.client.createConsumer({ id: "later" });
  await agent.client.backfill({ consumer: "later" });
  await agent.runAlarms();
  expect(await (await agent.connect("?consumer=later")).flush()).toHaveLength(17);
});

test("headers that are made of the shorthand's phrases do not get past the bound on a socket's unacked bytes", async () => {
  const agent = await newAgent();
  const headers = { "x-long": '"x-gitlab-'.repeat(5000) };
  await Promise.all(Array.from({ length: 320 }, () => agent.send("a", { headers })));
  const events = await (await agent.connect("?window=1024")).flush();
  expect(events.length).toBeGreaterThan(250);
  expect(Buffer.byteLength(JSON.stringify(events.map((event) => event.headers)))).toBeLessThan(16 * MiB);
});

test("a listener that asks gets the stored bytes, in frames that are bounded by the plain size", async () => {
  const agent = await newAgent();
  const bodies = [records(0.6 * MiB), Buffer.from(noise(600)), records(0.6 * MiB)];
  for (const body of bodies) await agent.send(new Uint8Array(body));
  const offers = { "sec-websocket-protocol": "hookhold.v1.binary, hookhold.v1.deflate" };
  const socket = await agent.connect("", agent.token, offers);
  const events = await socket.received(3);
  expect(events.map(({ deflatedSize }) => deflatedSize > 0)).toEqual([true, false, true]);
  for (const [index, { body, deflatedSize }] of events.entries())
    expect(bodies[index].equals(deflatedSize ? inflateRawSync(body) : body)).toBe(true);
  expect(socket.frames.filter(({ type }) => type === "events")).toMatchObject([{ unread: 0 }, { unread: 0 }]);
});
