import { describe, expect, it, vi } from "vitest";
import {
  ADMIN,
  admin,
  answerOf,
  call,
  direct,
  env,
  HOUR,
  mailboxOf,
  newAgent,
  relayFetch,
  signature,
  skipAhead,
} from "../support/relay";

describe("secrets", () => {
  it("are shown once, and tokens are stored hashed", async () => {
    const agent = await newAgent();
    const endpoint = await agent.client.createConsumer({
      id: "e",
      url: "https://e.test/",
      verify: false,
      headers: { "x-key": "own-header" },
    });
    const shown = JSON.stringify([
      await agent.client.listTokens(),
      await agent.client.listWebhooks(),
      await agent.client.getWebhook({ id: "in" }),
      await agent.client.listConsumers(),
      await agent.client.updateConsumer({ id: "e", maxConcurrency: 1 }),
    ]);
    for (const secret of [agent.token, agent.webhook.secret, endpoint.secret, "own-header"])
      expect(shown).not.toContain(secret);
    expect(JSON.stringify(await agent.sql("SELECT json FROM records"))).not.toContain(agent.token.split(".")[2]);
  });

  it("stay in the relay when a delivery is signed afresh, even a plain token", async () => {
    const agent = await newAgent();
    const to = await agent.client.createWebhook({ provider: "gitlab", secret: "a-plain-token" });
    const { deliveryId } = await agent.send("{}", { to, headers: { "x-gitlab-token": to.secret } });
    expect(JSON.stringify(await agent.client.signDelivery({ id: deliveryId, url: "http://localhost/" }))).not.toContain(
      to.secret,
    );
  });

  it("cannot be used to sign for the webhook's own URL, where the URL is signed", async () => {
    const { client } = await newAgent();
    const { id, url } = await client.createWebhook({ provider: "square" });
    const sample = await client.signSample({ id });
    const { deliveryId } = await answerOf(
      await relayFetch(url, { ...sample, body: Buffer.from(sample.body, "base64") }),
    );
    for (const own of [
      `${url}{"forged":`,
      url.toUpperCase(),
      url.replace(`/${id}`, `%20/${id}`),
      url.replace(".test", ".test:443"),
    ]) {
      await expect(client.signDelivery({ id: deliveryId, url: own })).rejects.toMatchObject({ status: 400 });
    }
    const { headers } = await client.signDelivery({ id: deliveryId, url: "http://localhost:3000/" });
    expect(Object.keys(headers)).toEqual(["x-square-hmacsha256-signature"]);
  });

  it("and bodies reach no log, which has one line per request and attempt", async () => {
    const agent = await newAgent();
    const lines: any[] = [];
    vi.spyOn(console, "log").mockImplementation((line) => lines.push(JSON.parse(line)));
    await agent.hibernate({ LOG: "on" });
    const init = { method: "POST", body: "private-body", headers: signature(agent.webhook.secret, "private-body") };
    const { deliveryId } = await direct(`/hooks/${agent.id}/in/private-path?key=private-query`, init, { LOG: "on" });
    await direct("/v1/me", { headers: { authorization: "Bearer private-token" } }, { LOG: "on" });
    await agent.nack(await agent.pull(), { error: "private-error" });
    expect(lines).toMatchObject([
      { log: "request", route: "hook", agent: agent.id, webhook: "in", status: 200, delivery: deliveryId },
      { log: "request", route: "me", status: 401, error: "unauthorized" },
      { log: "attempt", agent: agent.id, consumer: "default", outcome: "failed", delivery: deliveryId },
    ]);
    expect(JSON.stringify(lines)).not.toMatch(/private/);
  });
});

describe("bad input", () => {
  it.each([
    ["POST", "/webhooks", { id: "Has Space" }, /^id: use 1 to 63/],
    ["POST", "/webhooks", { provider: "githbu" }, /^provider: .*github/],
    ["POST", "/webhooks", { secret: "a\nb" }, /^secret: .*line break/],
    ["POST", "/webhooks", { secrett: "x" }, /^secrett: is not a known field/],
    ["POST", "/webhooks", { dedupe: { header: "a b" } }, /^dedupe/],
    ["POST", "/webhooks", { toleranceSeconds: "5" }, /^toleranceSeconds: .*number/],
    ["POST", "/webhooks", { provider: "custom" }, /^scheme: is required/],
    ["POST", "/webhooks", "{", /^body: not valid JSON/],
    ["POST", "/webhooks", "[]", /^body: must be a JSON object/],
    ["PATCH", "/webhooks/in", { id: "renamed" }, /^id: /],
    ["POST", "/tokens", { scope: "admin" }, /^scope: .*manage/],
    ["POST", "/consumers", {}, /^id: is required/],
    ["POST", "/consumers", { id: "c", kind: "http" }, /^url: is required/],
    ["POST", "/consumers", { id: "c", kind: "socket", url: "https://e.test" }, /^url: is only for/],
    ["POST", "/consumers", { id: "c", policy: "alvis" }, /^policy: use one of standard/],
    ["POST", "/consumers", { id: "c", policy: { delaysMs: [1, -1] } }, /^policy.delaysMs.1: /],
    ["POST", "/consumers", { id: "c", filter: { eventType: ["a"] } }, /^filter.eventType: is not a known/],
    ["POST", "/consumers", { id: "c", order: "key" }, /^order: /],
    ["POST", "/consumers", { id: "c", url: "https://e.test", headers: { a: "1\r\nb: 2" } }, /^headers.a: /],
    ["POST", "/consumers", { id: "c", url: "https://e.test", headers: { Host: "x" } }, /^headers.host: /],
    ["POST", "/consumers", { id: "c", url: "https://e.test", signing: "discord" }, /^signing: /],
    ["POST", "/events", { type: "t" }, /^data: is required/],
    ["PATCH", "", { limits: { maxPending: 0 } }, /^limits.maxPending: /],
    ["PATCH", "", { notify: { email: "nope" } }, /^notify.email: /],
    ["GET", "/deliveries?since=yesterday", undefined, /^since: .*1h/],
    ["GET", "/deliveries?since=1h&until=2h", undefined, /^until: /],
    ["GET", "/deliveries?status=done", undefined, /^status: .*delivered/],
    ["GET", "/deliveries?limit=0", undefined, /^limit: /],
    ["GET", "/deliveries?cursor=';--", undefined, /^cursor: /],
    ["GET", "/deliveries?event_type=a", undefined, /^event_type: /],
  ])("to %s %s, %j, gets a 400 that names the field", async (method, path, body, message) => {
    const agent = await newAgent();
    expect(await call(method, `/v1/agents/${agent.id}${path}`, { body })).toMatchObject({
      status: 400,
      error: { message: expect.stringMatching(message) },
    });
  });

  it("is not what people merely spell differently", async () => {
    const agent = await newAgent();
    const body = '\ufeff{"id":"gh\\n","provider":"GitHub ","secret":"\\"s3cret\\"\\r\\n"}\r\n';
    const made = await call("POST", `/v1/agents/${agent.id.toUpperCase()}/webhooks/`, {
      body,
      headers: { "content-type": "application/x-www-form-urlencoded" },
    });
    expect(made.json).toMatchObject({ id: "gh", provider: "github", secret: "s3cret" });
    const [id] = await agent.sendAll("x");
    expect((await agent.delivery(`${id.toLowerCase()}\r`)).id).toBe(id);
    expect(
      (
        await call(
          "GET",
          `/v1/agents/${agent.id}/deliveries?status=Pending&webhook=IN&q=&since=2020-01-01T00:00:00+02:00`,
        )
      ).data,
    ).toHaveLength(1);
  });

  it("to an unknown route gets our JSON too", async () => {
    expect(await call("PUT", "/v1/agents")).toMatchObject({ status: 404, error: { code: "not_found" } });
  });
});

describe("agents", () => {
  it("are made once, listed newest first, and paged", async () => {
    const made = [await newAgent(), await newAgent(), await newAgent()];
    expect(await call("POST", "/v1/agents", { body: { id: made[0].id } })).toMatchObject({ status: 409 });
    const first = await admin.listAgents({ limit: 2 });
    const second = await admin.listAgents({ limit: 1, cursor: first.next! });
    expect([...first.data, ...second.data].map(({ id }) => id)).toEqual(made.map(({ id }) => id).reverse());
    expect(first.data[0]).toMatchObject({
      online: false,
      pending: 0,
      limits: { maxBytes: 800_000_000, retentionDays: 30 },
    });
  });

  it("give one token when made by several calls at once", async () => {
    const answers = await Promise.all([1, 2, 3].map(() => call("POST", "/v1/agents", { body: { id: "raced" } })));
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409]);
    await admin.deleteAgent({ agent: "raced" });
  });

  it("are not made by a call with bad settings", async () => {
    expect((await call("POST", "/v1/agents", { body: { id: "half", notify: { url: "ftp://x" } } })).status).toBe(400);
    expect([await mailboxOf("half").exists(), await env.DIRECTORY.getByName("agents").has("half")]).toEqual([
      false,
      false,
    ]);
  });

  it("leave nothing behind when deleted", async () => {
    const agent = await newAgent();
    await agent.sendAll("x");
    const peer = await agent.connect();
    await agent.client.deleteAgent();
    expect(await peer.closed()).toBe(4401);
    expect((await agent.send("x")).status).toBe(404);
    await expect(agent.client.me()).rejects.toMatchObject({ status: 401 });
    expect(await agent.sql("SELECT name FROM sqlite_master WHERE name NOT LIKE '\\_cf%' ESCAPE '\\'")).toEqual([]);
    expect(await agent.alarmAt()).toBe(null);
    expect((await admin.listAgents()).data.map(({ id }) => id)).not.toContain(agent.id);
  });
});

describe("a change of settings", () => {
  it("reports what it changed, and a dry run changes nothing", async () => {
    const { client, webhook } = await newAgent();
    expect(
      (await client.updateWebhook({ id: "in", secret: `${webhook.secret}\n`, provider: "generic", dedupe: null }))
        .changed,
    ).toEqual([]);
    expect((await client.updateWebhook({ id: "in", enabled: false, dryRun: true })).changed).toEqual(["enabled"]);
    expect((await client.getWebhook({ id: "in" })).enabled).toBe(true);
    expect(
      (await client.updateConsumer({ id: "default", order: "none", policy: "standard", filter: null })).changed,
    ).toEqual([]);
  });

  it("shows the public URL of a relay behind a proxy", async () => {
    const agent = await newAgent();
    const { url } = await direct(
      `/v1/agents/${agent.id}/webhooks/in`,
      { headers: { authorization: `Bearer ${ADMIN}` } },
      { PUBLIC_URL: "https://example.com/relay/\n" },
    );
    expect(url).toBe(`https://example.com/relay/hooks/${agent.id}/in`);
  });
});

describe("metrics and stats", () => {
  it("count what happened", async () => {
    const agent = await newAgent();
    for (const key of ["a", "a", "b", "c"]) await agent.send("x", { headers: { "idempotency-key": key } });
    await agent.send("x", { secret: "wrong" });
    skipAhead(HOUR / 2);
    const [a, b] = await agent.pull(2);
    await agent.ack(a);
    await agent.nack(b, { final: true });

    const samples = (await agent.client.getMetrics()).split("\n").filter((line) => line && !line.startsWith("#"));
    const values = Object.fromEntries(
      samples.map((line) => [line.replace(/^hookhold_|agent="[^"]+",?| \S+$/g, ""), Number(line.split(" ")[1])]),
    );
    expect(values).toMatchObject({
      ...{ "accepted_total{}": 3, "duplicate_total{}": 1, "rejected_total{}": 1, "failed_total{}": 1, "pending{}": 1 },
      ...{
        'delivery_latency_seconds_bucket{le="300"}': 0,
        'delivery_latency_seconds_bucket{le="3600"}': 1,
        "delivery_latency_seconds_count{}": 1,
      },
    });
    expect(values['oldest_pending_age_seconds{consumer="default"}']).toBeGreaterThanOrEqual(1800);

    const { totals, buckets } = await agent.client.getStats();
    expect(totals).toEqual({ accepted: 3, duplicate: 1, rejected: 1, delivered: 1, failed: 1 });
    expect(buckets.reduce((sum, { accepted }) => sum + accepted, 0)).toBe(3);
    expect(buckets.at(-1)!.accepted).toBe(0);
  });
});
