// A marker is planted in every kind of secret, and looked for wherever the relay shows, sends, logs or stores anything.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { createClient } from "hookhold";
import { describe, expect, it } from "vitest";
import WebSocket from "ws";
import { mayCall } from "../../src/protocol/access";
import { ROUTES } from "../../src/protocol/routes";
import { genericSignature, recordingServer, startRelay, tempFolder, until } from "../support/index.mjs";

const MARKERS = /MARK[a-zA-Z]+\d/g;
const mark = (kind) => `MARK${kind}0123456789`;
const markersIn = (text) => [...new Set(text.match(MARKERS))].sort();
const KEY = { HOOKHOLD_ENCRYPTION_KEY: mark("encryptionKey") };

function filesOf(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, String(name)));
  return paths
    .filter((path) => statSync(path).isFile())
    .map((path) => readFileSync(path, "latin1"))
    .join();
}

/** Sets every kind of secret, and has each turn up where it should not: in bodies, proxies' headers, echoes and redirects. */
async function plant(relay) {
  const agent = await relay.newAgent();
  const { client } = agent;
  const echo = await recordingServer(({ url, headers }, response) => {
    response.writeHead(301, { location: `https://elsewhere.example${url}` }).end(JSON.stringify([url, headers]));
  });
  const customer = await recordingServer(({ headers }, response) =>
    response.end(JSON.stringify({ challenge: headers["x-hookhold-challenge"] })),
  );
  const senderApi = await recordingServer(({ headers }, response) => {
    response.writeHead(401).end(JSON.stringify({ message: headers.authorization }));
  });
  const post = (url, body, headers = {}) => fetch(url, { method: "POST", body, headers });

  await client.updateAgent({ notify: { url: `${echo.url}/services/${mark("noticeUrl")}` } });
  await client.testNotice();
  await relay.client.updateRelay({ notify: { url: `${echo.url}/${mark("relayNoticeUrl")}` } });
  await relay.client.testRelayNotice();
  const headers = { authorization: `Bearer ${mark("header")}` };
  const url = `${echo.url}/${mark("urlPath")}?key=${mark("urlQuery")}`;
  await client.createConsumer({
    id: "own",
    url,
    headers,
    secret: mark("endpoint"),
    verify: false,
    policy: { delaysMs: [], disableOn: {} },
  });
  await client.createConsumer({ id: "challenged", url, headers });
  await client.createConsumer({ id: "digest", batch: {} });
  await client.createConsumer({
    id: "customers",
    url: echo.url,
    headers: { "x-api-key": mark("portalHeader") },
    portal: true,
    verify: false,
  });

  const tokens = {
    read: (await client.createToken({ scope: "read" })).token,
    consume: (await client.createToken()).token,
    bound: (await client.createToken({ consumers: ["default", "own"] })).token,
    publish: (await client.createToken({ scope: "publish" })).token,
    portal: (await client.createPortalLink()).token,
  };
  const frames: string[] = [];
  for (const token of [tokens.read, tokens.portal]) {
    const socket = new WebSocket(`${relay.url.replace("http", "ws")}/v1/agents/${agent.id}/watch`, {
      headers: { authorization: `Bearer ${token}` },
    });
    await new Promise((resolve) =>
      socket.on("error", resolve).on("message", (frame) => resolve(frames.push(String(frame)))),
    );
  }

  await client.updateWebhook({ id: "in", secret: mark("oldWebhook") });
  await client.rotateWebhook({ id: "in", secret: mark("webhook") });
  await client.createWebhook({ id: "meta", provider: "meta", secret: mark("meta"), verifyToken: mark("verifyToken") });
  const source = { target: "octo/app", apiUrl: senderApi.url };
  await client.createWebhook({ id: "github", provider: "github", source, catchUp: { token: mark("catchUp") } });
  await until(async () => (await client.getWebhook({ id: "github" })).lastCatchUp?.error);
  const asana = await client.createWebhook({ id: "asana", provider: "asana" });
  await post(asana.url, "", { "x-hook-secret": mark("handshake") });
  const gitlab = await client.createWebhook({ id: "gitlab", provider: "gitlab", secret: mark("token") });
  await post(gitlab.url, "{}", { "x-gitlab-token": mark("token") });
  await post(gitlab.url, mark("refusedBody"), { "x-gitlab-token": mark("refusedToken") });
  const open = await client.createWebhook({ id: "open", provider: "none" });
  await post(open.url, "{}", { "x-original-uri": new URL(open.url).pathname, referer: encodeURIComponent(open.url) });
  const figma = await client.createWebhook({
    id: "figma",
    provider: "figma",
    secret: `${mark("inBody")}+/é`,
    dedupe: { field: "id" },
  });
  for (const n of [1, 2]) await post(figma.url, `{"passcode":"${mark("inBody")}\\u002B\\/é","id":1,"n":${n}}`);
  await post(open.url, gzipSync(JSON.stringify({ relayed: figma.secret })), { "content-encoding": "gzip" });
  await client.publish({ type: "a", data: 1 });
  expect((await client.listDeliveries()).data.map(({ webhook }) => webhook)).toEqual([
    "_published",
    "open",
    "figma",
    "open",
    "gitlab",
  ]);
  await until(async () => (await client.getConsumer({ id: "own" })).failed === 5);
  await until(async () => (await client.getConsumer({ id: "customers" })).retrying === 1);
  await createClient({ url: relay.url, token: tokens.portal }).updateConsumer({ id: "customers", url: customer.url });
  await customer.received(1);
  return { agent, tokens, frames, customer, urlKey: open.url.split("/").at(-1) as string };
}

/** The text of every answer that this token can get about every webhook, consumer and delivery. */
async function allShownTo(relay, agent, token) {
  const client = createClient({ url: relay.url, token });
  const rights = await client.me();
  const idsOf = async (list) => (await list()).data.map(({ id }) => id);
  const [batch] = (await agent.client.pull({ consumer: "digest" })).events;
  await agent.client.nack({ consumer: "digest", receipts: [batch.receipt], delayMs: 0 });
  const ids = {
    webhooks: await idsOf(agent.client.listWebhooks),
    consumers: await idsOf(agent.client.listConsumers),
    deliveries: [...(await idsOf(agent.client.listDeliveries)), batch.id],
  };
  const inputs = { preview: {}, pollEvents: { cursor: "c0", arguments: { transform: "none" } } };
  const texts: string[] = [];
  for (const [name, { method, path, answer }] of Object.entries<any>(ROUTES)) {
    if (!mayCall(rights, name as any) || answer === "socket" || !(method === "GET" || name in inputs)) continue;
    for (const id of ids[/(\w+)\/\{id\}/.exec(path)?.[1] ?? ""] ?? [undefined]) {
      const result = await client[name]({ ...inputs[name], ...(id && { id }) }).catch((error) => error.message);
      if (!(result instanceof Uint8Array)) texts.push(JSON.stringify(result));
      else texts.push(Buffer.from(result[0] === 0x1f ? gunzipSync(result) : result).toString());
    }
  }
  return texts.join("\n");
}

describe("with a key, a secret", async () => {
  const relay = await startRelay({ args: ["--log"], env: KEY });
  const { agent, tokens, frames, customer, urlKey } = await plant(relay);
  const reader = createClient({ url: relay.url, token: tokens.read });

  it.each(Object.keys(tokens))(
    "is in no answer to a %s token, but for the bytes of an event that it may receive",
    async (kind) => {
      const shown = await allShownTo(relay, agent, tokens[kind]);
      expect(markersIn(shown)).toEqual(kind === "consume" || kind === "bound" ? ["MARKinBody0"] : []);
      expect(shown).not.toContain(urlKey);
      if (kind === "read") expect(shown).toMatch(/"passcode":"\(hidden\)".*elsewhere.example\/\(hidden\)/s);
    },
  );

  it("that a handshake brought is still there for the owner, who alone sees the URLs", async () => {
    expect((await agent.client.getWebhook({ id: "asana" })).secret).toBe(mark("handshake"));
    const shown = markersIn(await allShownTo(relay, agent, agent.token));
    expect(shown).toEqual(["MARKinBody0", "MARKnoticeUrl0", "MARKurlPath0", "MARKurlQuery0"]);
  });

  it("cannot be spelt out by a search, a filter or a transform", async () => {
    const filter = { webhooks: ["figma"], where: 'body.passcode.startsWith("MARK")' };
    const transform = { expr: "body.passcode.substring(1, 6)" };
    const tries = async (client) => [
      (await client.listDeliveries({ q: "MARKin" })).data.length,
      (await client.preview({ filter })).matched,
      (await client.pollEvents({ cursor: "c0", arguments: filter })).events.length,
      (await client.preview({ filter: { webhooks: ["figma"] }, transform })).samples[0].result,
    ];
    expect([await tries(agent.client), await tries(reader)]).toEqual([
      [2, 1, 1, "ARKin"],
      [0, 0, 0, "hidde"],
    ]);
  });

  it("is in no settings file, which still applies", async () => {
    const file = join(tempFolder(), "settings.yaml");
    await agent.cli(["export", "--settings", file]);
    expect(markersIn(readFileSync(file, "utf8"))).toEqual([]);
    expect(await agent.cli(["apply", file])).toMatchObject({ code: 0 });
    expect((await agent.client.getConsumer({ id: "own" })).url).toContain(mark("urlQuery"));
  });

  it("is in no frame, log line or request to a customer, and in no file but as part of an event", async () => {
    await relay.kill();
    const { stdout, stderr } = await relay.process.done;
    expect(stdout).toContain('"attempt"');
    expect(frames.join()).toContain("figma");
    const texts = [frames.join(), stdout + stderr, JSON.stringify(customer.requests), filesOf(relay.data)];
    expect(texts.map(markersIn)).toEqual([[], [], [], ["MARKinBody0"]]);
    for (const secret of [urlKey, relay.adminToken, ...Object.values(tokens)])
      expect(texts.join()).not.toContain(secret);
  });
});

it("secrets that were stored before the key are encrypted once it is set", async () => {
  const before = await startRelay();
  const { agent } = await plant(before);
  await before.kill();
  expect(markersIn(filesOf(before.data)).length).toBeGreaterThan(12);

  const relay = await startRelay({ data: before.data, env: KEY });
  expect((await relay.client.getRelay()).notify.url).toContain(mark("relayNoticeUrl"));
  expect(await relay.client.getAgent({ agent: agent.id })).toMatchObject({ secrets: "encrypted" });
  await relay.client.updateWebhook({ agent: agent.id, id: "gitlab", secret: mark("refusedToken") });
  expect(await relay.client.recoverWebhook({ agent: agent.id, id: "gitlab" })).toMatchObject({ recovered: 1 });
  await relay.stop();
  expect(markersIn(filesOf(relay.data))).toEqual(["MARKinBody0", "MARKrefusedBody0"]);
});

describe.each([
  ["a wrong", "another-key-0123456789", "is not the key"],
  ["no", "", "is missing"],
])("with %s key", (_, key, cause) => {
  async function locked() {
    const first = await startRelay({ env: KEY });
    const agent = await first.newAgent("shop");
    const endpoint = await recordingServer();
    const open = await agent.client.createWebhook({ id: "open", provider: "none", verifyToken: "v".repeat(256) });
    await agent.client.updateAgent({ notify: { url: `${endpoint.url}/notices` } });
    await agent.client.createConsumer({
      id: "e",
      url: endpoint.url,
      verify: false,
      enabled: false,
      headers: { "x-key": "k" },
    });
    const { deliveryId } = await agent.send("held");
    await fetch(agent.webhook.url, { method: "POST", body: "refused" });
    await first.kill();
    const reopen = async (HOOKHOLD_ENCRYPTION_KEY, data = first.data) => {
      const relay = await startRelay({ data, env: { HOOKHOLD_ENCRYPTION_KEY } });
      const send = async (secret = agent.webhook.secret, path = "/hooks/shop/in") =>
        (await fetch(relay.url + path, { method: "POST", body: "new", headers: genericSignature(secret, "new") }))
          .status;
      return { relay, send, client: createClient({ url: relay.url, token: agent.token }) };
    };
    return { ...(await reopen(key)), reopen, endpoint, deliveryId, openPath: new URL(open.url).pathname };
  }

  it("senders get 502, events wait, doctor names the cause, and the right key brings all back", async () => {
    const { relay, send, client, reopen, endpoint, deliveryId, openPath } = await locked();
    expect(await relay.cli(["doctor"])).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(`secrets .*ENCRYPTION_KEY ${cause}`),
    });
    expect([await send(), await send("wrong"), await send("", openPath)]).toEqual([502, 502, 502]);
    await client.updateConsumer({ id: "e", enabled: true, maxConcurrency: 2 });
    await client.updateWebhook({ id: "in", toleranceSeconds: 60 });
    await client.updateAgent({ limits: { retentionDays: 9 } });
    expect(await client.getAgent()).toMatchObject({
      failing: { consumers: ["e"], webhooks: expect.arrayContaining(["in", "open"]) },
    });
    expect((await client.erase({ q: "refused" })).warning).toContain("1 of the kept rejections could not be searched");
    expect((await client.testNotice()).warning).toContain("ENCRYPTION_KEY");
    expect((await client.pull({ consumer: "default" })).events).toMatchObject([{ id: deliveryId, body: "held" }]);
    expect((await client.getDelivery({ id: deliveryId })).attempts.map(({ consumer }) => consumer)).toEqual([
      "default",
    ]);
    const backup = join(tempFolder(), "backup.ndjson");
    expect((await relay.cli(["backup", backup])).stderr).toContain("only that key opens them");
    await relay.kill();

    const again = await reopen(KEY.HOOKHOLD_ENCRYPTION_KEY);
    expect((await endpoint.received(1))[0].headers).toMatchObject({ "x-hookhold-event-id": deliveryId, "x-key": "k" });
    expect([await again.send(), await again.send("wrong"), await again.send("", openPath)]).toEqual([200, 401, 200]);
    expect((await again.client.testNotice()).sent).toEqual(["url"]);
    const copy = await reopen(KEY.HOOKHOLD_ENCRYPTION_KEY, tempFolder());
    expect(await copy.relay.cli(["restore", backup])).toMatchObject({ code: 0, stderr: "" });
    expect([await copy.send(), (await copy.client.getAgent()).secrets]).toEqual([200, "encrypted"]);
  });

  it("the owner can set new secrets, and a backup then restores under any key", async () => {
    const { relay, send, client, reopen, endpoint, deliveryId } = await locked();
    await send();
    await client.rotateWebhook({ id: "in", secret: "the-new-secret" });
    expect([await send("the-new-secret"), await send()]).toEqual([200, 502]);
    await client.endWebhookOverlap({ id: "in" });
    await client.updateWebhook({ id: "open", secret: "another", verifyToken: null });
    await client.updateAgent({ notify: { url: `${endpoint.url}/notices` } });
    await client.rotateConsumer({ id: "e" });
    await client.updateConsumer({ id: "e", enabled: true, headers: { "x-key": "new" } });
    await until(() => endpoint.requests.some(({ headers }) => headers["x-hookhold-event-id"] === deliveryId));
    expect([await send(), (await client.getAgent()).secrets]).toEqual([401, key ? "encrypted" : "clear"]);

    const backup = join(tempFolder(), "backup.ndjson");
    await relay.cli(["backup", backup]);
    const copy = await reopen("a-third-key-0123456789", tempFolder());
    expect(await copy.relay.cli(["restore", backup])).toMatchObject({ code: 0, stderr: "" });
    expect(await copy.send("the-new-secret")).toBe(200);
  });
});
