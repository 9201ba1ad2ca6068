import { SELF } from "cloudflare:test";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { admin, answerOf, call, HOUR, newAgent, noise, ORIGIN, signature, skipAhead } from "../support/relay";

const MiB = 1 << 20;
const withId = (id) => ({ headers: { "idempotency-key": id } });

describe("a sender", () => {
  it("gets 200 and a ULID for an authentic event", async () => {
    const agent = await newAgent();
    const { status, json } = await agent.send({ a: 1 });
    expect([status, json]).toEqual([
      200,
      { received: true, deliveryId: expect.stringMatching(/^whd_[0-7][0-9A-HJKMNP-TV-Z]{25}$/) },
    ]);
  });

  it("gets 401 for a wrong or missing signature, and nothing is stored", async () => {
    const agent = await newAgent();
    expect(await agent.send("x", { secret: "wrong" })).toMatchObject({
      status: 401,
      error: { code: "invalid_signature" },
    });
    expect((await SELF.fetch(agent.webhook.url, { method: "POST", body: "x" })).status).toBe(401);
    expect((await agent.client.listDeliveries()).data).toEqual([]);
  });

  it("cannot tell an unknown agent or webhook from a disabled one", async () => {
    const agent = await newAgent();
    await agent.send();
    await agent.client.updateWebhook({ id: "in", enabled: false });
    const paths = [`${agent.id}/in`, `${agent.id}/other`, "nobody/in", "No%20Body/in", "only", `${"a".repeat(99)}/in`];
    const answers = await Promise.all(
      paths.map((path) => agent.send("x", { to: { ...agent.webhook, url: `${ORIGIN}/hooks/${path}` } })),
    );
    expect(new Set(answers.map(({ status, text }) => `${status} ${text}`)).size).toBe(1);
    expect(answers[0].status).toBe(404);
    expect((await agent.send("x", { secret: "wrong" })).status).toBe(404);
  });

  it("reaches the webhook however the URL was pasted", async () => {
    const agent = await newAgent();
    const spellings = [
      `${agent.id}/in/`,
      `${agent.id.toUpperCase()}/IN`,
      `${agent.id}/in%20`,
      `${agent.id}/in%0D%0A`,
      `${agent.id}/in?`,
    ];
    for (const path of spellings) {
      expect((await agent.send("x", { to: { ...agent.webhook, url: `${ORIGIN}/hooks/${path}` } })).status, path).toBe(
        200,
      );
    }
    expect((await agent.pull()).map(({ path }) => path)).toEqual(["/", "", "", "", ""]);
    const doubled = { ...agent.webhook, url: agent.webhook.url.replace("/hooks", "//hooks") };
    expect((await agent.send("x", { to: doubled })).status).toBe(200);
  });

  it("may use PUT and PATCH, and is told what the URL is for on a GET", async () => {
    const agent = await newAgent();
    for (const method of ["PUT", "PATCH"]) expect((await agent.send("x", { method })).status).toBe(200);
    expect(await answerOf(await SELF.fetch(agent.webhook.url))).toMatchObject({ status: 405 });
    expect((await agent.client.listRejections({ id: "in" })).data).toEqual([]);
  });

  it("has its credentials left out of what is stored", async () => {
    const agent = await newAgent();
    await agent.send("x", { headers: { authorization: "Bearer s", cookie: "a=b", "x-kept": "1" } });
    const [{ headers }] = await agent.pull();
    expect(Object.keys(headers).filter((name) => /authorization|cookie|kept/.test(name))).toEqual(["x-kept"]);
  });

  it("needs the whole URL of a webhook that checks nothing", async () => {
    const agent = await newAgent();
    const open = await agent.client.createWebhook({ id: "open", provider: "none", secret: "weak" });
    const post = async (url) => (await SELF.fetch(url, { method: "POST", body: "x" })).status;
    expect(open.url).toMatch(/\/open\/[0-9a-f]{32}$/);
    expect([
      await post(`${open.url}/more`),
      await post(open.url.slice(0, -33)),
      await post(open.url.slice(0, -1)),
    ]).toEqual([200, 404, 404]);
    expect(await agent.pull()).toMatchObject([{ path: "/more" }]);
    const rotated = await agent.client.rotateWebhook({ id: "open", overlapSeconds: 0 });
    expect([await post(open.url), await post(rotated.url)]).toEqual([404, 200]);
  });
});

describe("a body", () => {
  it.each([0, 1, 256 * 1024, 256 * 1024 + 1, MiB, MiB + 1, 25 * MiB])(
    "of %i bytes comes back as it was sent",
    async (size) => {
      const agent = await newAgent();
      const body = Buffer.alloc(size, "\xff\x00a prime length", "latin1");
      const { deliveryId } = await agent.send(body);
      expect(body.equals(await agent.client.getBody({ id: deliveryId }))).toBe(true);
    },
  );

  it("gets 413 over 25 MiB, declared or streamed", async () => {
    const agent = await newAgent();
    const body = new Uint8Array(25 * MiB + 1);
    expect(await agent.send(body)).toMatchObject({ status: 413, error: { code: "body_too_large" } });
    const { readable, writable } = new TransformStream();
    void new Response(body).body!.pipeTo(writable).catch(() => {});
    const headers = signature(agent.webhook.secret, body);
    expect((await SELF.fetch(agent.webhook.url, { method: "POST", body: readable, headers })).status).toBe(413);
  });

  it("is downloaded so that no browser runs it", async () => {
    const agent = await newAgent();
    const { deliveryId } = await agent.send("<script>1</script>", { headers: { "content-type": "text/html" } });
    const { headers } = await call("GET", `/v1/agents/${agent.id}/deliveries/${deliveryId}/body`);
    expect(Object.fromEntries(headers)).toMatchObject({
      "content-type": "application/octet-stream",
      "content-disposition": expect.stringMatching(/^attachment/),
      "content-security-policy": expect.stringMatching(/^sandbox/),
      "x-content-type-options": "nosniff",
    });
  });
});

describe("a repeat", () => {
  it("is answered duplicate, even after the ack, and shows on its delivery", async () => {
    const agent = await newAgent();
    const { deliveryId } = await agent.send("first", withId("d-1"));
    await agent.ack(await agent.pull());
    expect((await agent.send("second", withId("d-1"))).json).toEqual({
      received: true,
      duplicate: true,
      externalDeliveryId: "d-1",
    });
    expect(await agent.delivery(deliveryId)).toMatchObject({ repeats: 1, status: "delivered", externalId: "d-1" });
    expect(await agent.pull()).toEqual([]);
  });

  it("makes one delivery of 100 simultaneous copies", async () => {
    const agent = await newAgent();
    const answers = await Promise.all(Array.from({ length: 100 }, () => agent.send("x", withId("same"))));
    expect(answers.filter(({ status }) => status === 200)).toHaveLength(100);
    expect(answers.filter(({ duplicate }) => !duplicate)).toHaveLength(1);
    expect((await agent.client.listDeliveries()).data).toHaveLength(1);
  });

  it("cannot be made, or found out, by a forged request", async () => {
    const agent = await newAgent();
    const forged = () => agent.send("x", { ...withId("k"), secret: "wrong" });
    const before = await forged();
    expect((await agent.send("x", withId("k"))).deliveryId).toBeDefined();
    expect(await forged()).toMatchObject({ status: 401, text: before.text });
  });

  it("needs an identifier: the same body, an empty one or a request's id is no repeat", async () => {
    const agent = await newAgent();
    for (const headers of [{}, { "idempotency-key": "" }, { "x-request-id": "r" }]) {
      for (const _ of [1, 2]) expect((await agent.send("x", { headers })).deliveryId).toBeDefined();
    }
  });

  it("counts per webhook, and not for a new webhook or agent of the same name", async () => {
    const agent = await newAgent();
    const repeated = async (sender, to?) => {
      const answers = [await sender.send("x", { ...withId("k"), to }), await sender.send("x", { ...withId("k"), to })];
      return answers.map(({ duplicate }) => duplicate === true);
    };
    expect(await repeated(agent)).toEqual([false, true]);
    expect(await repeated(agent, await agent.client.createWebhook({ id: "other" }))).toEqual([false, true]);
    await agent.client.deleteWebhook({ id: "in" });
    expect(await repeated(agent, await agent.client.createWebhook({ id: "in" }))).toEqual([false, true]);
    await admin.deleteAgent({ agent: agent.id });
    expect(await repeated(await newAgent({ id: agent.id }))).toEqual([false, true]);
  });

  it("is known by the webhook's own rule first, with every digit, through gzip, or not at all", async () => {
    const agent = await newAgent();
    await agent.client.updateWebhook({ id: "in", dedupe: { field: "id" } });
    await agent.send('{"id":9007199254740992}', withId("same"));
    await agent.send('{"id":9007199254740993}', withId("same"));
    await agent.send(gzipSync('{"id":"z1"}'), { headers: { "content-encoding": "gzip" } });
    expect(
      (await agent.send("id=z1", { headers: { "content-type": "application/x-www-form-urlencoded" } })).duplicate,
    ).toBe(true);
    expect((await agent.pull()).map(({ externalId }) => externalId)).toEqual([
      "9007199254740992",
      "9007199254740993",
      "z1",
    ]);
    await agent.client.updateWebhook({ id: "in", dedupe: false });
    skipAhead(5001);
    expect((await agent.send('{"id":"z1"}', withId("same"))).deliveryId).toBeDefined();
  });
});

describe("a change to a webhook", () => {
  it("holds from the moment that the call returns", async () => {
    const agent = await newAgent();
    let old = agent.webhook.secret;
    // More rounds than the Worker may reload at once.
    for (let round = 0; round < 15; round++) {
      expect((await agent.send("x", { secret: old })).status).toBe(200);
      const secret = `secret-${round}`;
      await agent.client.updateWebhook({ id: "in", secret });
      const order = round % 2 ? [old, secret] : [secret, old];
      for (const used of order) expect((await agent.send("x", { secret: used })).status).toBe(used === old ? 401 : 200);
      old = secret;
    }
  });

  it("lets both secrets verify during a rotation, and the old one no longer", async () => {
    const agent = await newAgent();
    const { secret } = await agent.client.rotateWebhook({ id: "in" });
    const statuses = async () => [(await agent.send("x")).status, (await agent.send("x", { secret })).status];
    skipAhead(23 * HOUR);
    expect(await statuses()).toEqual([200, 200]);
    skipAhead(HOUR);
    expect(await statuses()).toEqual([401, 200]);
  });
});

describe("a full mailbox", () => {
  it("is shown to the owner as soon as one large event finds no room", async () => {
    const agent = await newAgent({ limits: { maxBytes: 10_000 } });
    for (const status of [200, 502]) expect((await agent.send(noise(6000))).status).toBe(status);
    expect((await agent.client.getAgent()).warning).toMatch(/100% full/);
    await agent.ack(await agent.pull());
    expect((await agent.client.getAgent()).warning).toBe(null);
  });

  it("gives 502, still knows its repeats, names the consumer, and takes the retry once there is room", async () => {
    const agent = await newAgent({ limits: { maxPending: 2 } });
    await agent.send("x", withId("1"));
    await agent.send("x", withId("2"));
    const refused = await agent.send("x", withId("3"));
    expect(refused).toMatchObject({ status: 502, error: { code: "mailbox_full" } });
    expect(refused.headers.get("retry-after")).toBe("60");
    expect((await agent.send("x", withId("1"))).duplicate).toBe(true);
    expect((await agent.client.getAgent()).warning).toMatch(/"default" holds 2 pending/);
    await agent.ack(await agent.pull(1));
    expect((await agent.send("x", withId("3"))).deliveryId).toBeDefined();
  });
});

describe("publishing", () => {
  it("stores the envelope with every digit, once per id", async () => {
    const agent = await newAgent();
    const body = '{"type":"order.created","id":"o-1","data":{"n":9007199254740993,"price":1.50}}';
    const publish = () => call("POST", `/v1/agents/${agent.id}/events`, { body });
    expect(await publish()).toMatchObject({ status: 200, received: true, deliveryId: expect.any(String) });
    expect((await publish()).json).toEqual({ received: true, duplicate: true, externalDeliveryId: "o-1" });
    const [event] = await agent.pull();
    expect(event).toMatchObject({ eventType: "order.created", externalId: "o-1" });
    expect(event.body).toMatch(
      /^\{"id":"o-1","type":"order.created","created_at":"[^"]+Z","data":\{"n":9007199254740993,"price":1.50\}\}$/,
    );
  });

  it("makes an id where none is given, and needs an agent", async () => {
    const agent = await newAgent();
    for (const _ of [1, 2]) await agent.client.publish({ type: "t", data: null });
    expect(new Set((await agent.pull()).map(({ body }) => JSON.parse(body!).id)).size).toBe(2);
    await expect(admin.publish({ agent: "nobody", type: "t", data: 1 })).rejects.toMatchObject({ status: 404 });
  });
});
