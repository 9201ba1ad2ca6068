// The endpoint helpers, against what a real relay sends: on Node, and in examples/worker.mjs on workerd.
import { join } from "node:path";
import { build } from "esbuild";
import { answerChallenge, SignatureError, verifySignature } from "hookhold";
import { Miniflare } from "miniflare";
import { expect, onTestFinished, test, vi } from "vitest";
import { ROOT, recordingServer, startRelay, until } from "../support/index.mjs";

const relay = await startRelay();

/** An endpoint that answers the challenge with the helper. `deliver` sends a body, and returns the relay's request. */
async function newEndpoint() {
  const agent = await relay.newAgent();
  const server = await recordingServer(async (request, response) => {
    const answer = await answerChallenge(request);
    if (!answer) return 200;
    response.end(await answer.text());
  });
  const { secret } = await agent.client.createConsumer({ id: "out", url: server.url });
  async function deliver(body) {
    const { deliveryId } = await agent.send(body);
    return until(() => server.requests.find(({ headers }) => headers["x-hookhold-event-id"] === deliveryId));
  }
  return { agent, secret, deliver };
}

const codeOf = (verifying: Promise<unknown>) =>
  verifying.then(
    () => "passed",
    (error) => (error instanceof SignatureError ? error.code : error.message),
  );

test("a delivery verifies in each form that servers give it, and not after any change", async () => {
  const { secret, deliver } = await newEndpoint();
  const { headers, body } = await deliver(Buffer.from([0xff, 0x00, 0xfe, 0x0a]));
  expect(await verifySignature({ headers, body }, `${secret}\n`)).toMatchObject({ id: headers["x-hookhold-event-id"] });
  const request = new Request("http://endpoint", { method: "POST", headers, body });
  await verifySignature(request, secret);
  expect(Buffer.from(await request.arrayBuffer())).toEqual(body);
  expect(await codeOf(verifySignature(request, secret))).toMatch(/^request: its body has been read/);

  const text = await deliver("\uFEFFZoë");
  const shouted = Object.fromEntries(Object.entries(text.headers).map(([name, value]) => [name.toUpperCase(), value]));
  await verifySignature({ headers: shouted as any, body: "\uFEFFZoë" }, secret);

  const signature = headers["x-hookhold-signature"];
  const changed = (more) => codeOf(verifySignature({ headers: { ...headers, ...more }, body }, secret));
  expect(await changed({ "x-hookhold-event-id": "whd_other" })).toBe("wrong_signature");
  expect(await changed({ "x-hookhold-signature": signature.replace("t=", "t=1") })).toBe("wrong_signature");
  expect(await changed({ "x-hookhold-signature": signature.slice(0, -1) })).toBe("missing_signature");
  expect(await changed({ "x-hookhold-signature": undefined })).toBe("missing_signature");
  expect(await codeOf(verifySignature({ headers, body: body.subarray(1) }, secret))).toBe("wrong_signature");
  expect(await codeOf(verifySignature({ headers, body }, "another"))).toBe("wrong_signature");
  expect(await codeOf(verifySignature({ headers, body }, undefined as any))).toMatch(/^secret: is empty/);
  expect(await codeOf(verifySignature({ headers, body: {} as any }, secret))).toMatch(/^body: must be the raw/);
});

test("during a rotation the old secret and the new one both verify", async () => {
  const { agent, secret: old, deliver } = await newEndpoint();
  const before = await deliver("1");
  const { secret } = await agent.client.rotateConsumer({ id: "out" });
  const during = await deliver("2");
  for (const known of [old, secret]) await verifySignature(during, known);
  expect(await codeOf(verifySignature(before, secret))).toBe("wrong_signature");
  await verifySignature(before, [secret, undefined, old]);
});

test("a signature is refused beyond the tolerance, on either side of the clock", async () => {
  const { secret, deliver } = await newEndpoint();
  const request = await deliver("{}");
  const { signedAt } = await verifySignature(request, secret);
  onTestFinished(() => void vi.useRealTimers());
  const after = (seconds: number, options = {}) => {
    vi.setSystemTime(signedAt.getTime() + seconds * 1000);
    return codeOf(verifySignature(request, secret, options));
  };
  expect([await after(300), await after(301), await after(-301)]).toEqual([
    "passed",
    "stale_signature",
    "stale_signature",
  ]);
  expect(await after(301, { toleranceSeconds: 600 })).toBe("passed");
  expect(await after(301, { toleranceSeconds: Number.NaN })).toMatch(/^toleranceSeconds: /);
});

test("the example Worker answers the challenge, verifies an event and publishes, with no Node compatibility", async () => {
  const agent = await relay.newAgent();
  const secret = "the-endpoint-secret-of-this-test";
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, "examples", "worker.mjs")],
    alias: { "hookhold-client": join(ROOT, "dist", "hookhold-client", "dist", "client", "index.js") },
    conditions: ["workerd", "worker", "browser"],
    bundle: true,
    format: "esm",
    write: false,
  });
  const worker = new Miniflare({
    modules: true,
    script: outputFiles[0].text,
    compatibilityDate: "2026-04-26",
    bindings: { ENDPOINT_SECRET: secret, HOOKHOLD_URL: agent.url, HOOKHOLD_TOKEN: agent.token },
    cf: false,
  });
  onTestFinished(() => worker.dispose());
  const { href: url } = await worker.ready;
  await agent.client.createConsumer({ id: "orders", url, secret, filter: { webhooks: ["in"] } });

  const { deliveryId } = await agent.send('{"orderId":1042}');
  const published = await until(async () => {
    const { data } = await agent.client.listDeliveries();
    return data.find(({ eventType }) => eventType === "order.confirmed");
  });
  expect(Buffer.from(await agent.client.getBody({ id: published.id })).toString()).toContain('"orderId":1042');
  const attempts = await until(async () => {
    const { attempts } = await agent.client.getDelivery({ id: deliveryId });
    return attempts.some(({ outcome }) => outcome === "delivered") && attempts;
  });
  expect(attempts).toHaveLength(1);
  expect((await fetch(url, { method: "POST", body: '{"orderId":1}' })).status).toBe(401);
});
