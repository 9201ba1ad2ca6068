// The example profiles against receivers that know nothing of the relay, and a move from Svix.
import { createHmac, randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { createClient } from "../../src/client/client";
import { ROOT, recordingServer, startRelay, tempFolder, until } from "../support/index.mjs";
import { mockSvix, SVIX_TOKEN } from "./svix-api";

const { Svix, Webhook } = createRequire(import.meta.url)("svix");
const relay = await startRelay();
const admin = relay.client;
const apply = (name) => relay.cli(["apply", join(ROOT, "examples", "profiles", `${name}.yaml`)]);
const hmac = (secret, text) => createHmac("sha256", secret).update(text).digest("hex");
const DATA = '{"cents":12345678901234567890123}';

/** `verify` throws unless the request is right, and gives the event's id. `overlaps`: an old secret still verifies. */
const RECEIVERS: Record<string, any> = {
  svix: {
    headers: "svix-id svix-signature svix-timestamp",
    overlaps: true,
    verify(headers, text, secret) {
      new Webhook(secret).verify(text, headers);
      expect(text).toBe(DATA);
      return headers["svix-id"];
    },
  },
  alvys: {
    headers: "x-alvys-event x-alvys-event-id x-alvys-signature x-alvys-timestamp",
    overlaps: true,
    verify(headers, text, secret) {
      const [id, time] = [headers["x-alvys-event-id"], headers["x-alvys-timestamp"]];
      expect(headers["x-alvys-signature"]).toMatch(
        RegExp(`^t=${time},.*v[01]=${hmac(secret, `${time}.${id}.${text}`)}`),
      );
      expect(Object.keys(JSON.parse(text))).toEqual(["id", "type", "timestamp", "version", "data"]);
      expect(JSON.parse(text)).toMatchObject({ id, type: headers["x-alvys-event"] });
      return id;
    },
  },
  aly: {
    headers: "x-aly-attempt x-aly-delivery-id x-aly-event-id x-aly-event-type x-aly-signature x-aly-timestamp",
    verify(headers, text, secret) {
      const [id, time] = [headers["x-aly-event-id"], headers["x-aly-timestamp"]];
      expect(headers["x-aly-signature"]).toBe(`t=${time},v1=${hmac(secret, `${time}.${text}`)}`);
      expect(JSON.parse(text)).toMatchObject({ id, type: headers["x-aly-event-type"], created_at: expect.any(String) });
      return id;
    },
  },
  allison: {
    headers: "x-allison-event-id x-allison-signature x-allison-timestamp",
    verify(headers, text, secret) {
      expect(headers["x-allison-signature"]).toBe(`v1=${hmac(secret, `${headers["x-allison-timestamp"]}.${text}`)}`);
      expect(JSON.parse(text)).toMatchObject({ id: headers["x-allison-event-id"], created_at: expect.any(String) });
      return headers["x-allison-event-id"];
    },
  },
};

// Each profile is applied over the one before it.
test.each(["alvys", "aly", "allison", "svix"])("a receiver for %s takes a retry and a rotation", async (name) => {
  const { headers: names, overlaps, verify } = RECEIVERS[name];
  expect(await apply(name)).toMatchObject({ code: 0 });
  await admin.createAgent({ id: name, defaultConsumer: false });
  const portal = createClient({ url: relay.url, token: (await admin.createPortalLink({ agent: name })).token });
  const attempts: any[] = [];
  const server = await recordingServer(({ headers, body }, response) => {
    if (headers["x-alvys-event"] !== "webhook.verification")
      return attempts.push({ headers, text: `${body}` }) > 1 ? 200 : 503;
    if (headers["user-agent"] !== "Alvys-Webhook/1.0") return 400;
    response.end(JSON.stringify({ challenge: headers["x-alvys-challenge"] }));
  });
  const { secret, attemptFormat } = await portal.createConsumer({ id: "e", url: server.url });
  const publish = (more = "") =>
    fetch(`${relay.url}/v1/agents/${name}/events`, {
      method: "POST",
      headers: { authorization: `Bearer ${relay.adminToken}` },
      body: `{"type":"invoice.paid","data":${DATA}${more}}`,
    });
  await publish();
  await until(async () => (await portal.getConsumer({ id: "e" })).retrying === 1);
  await portal.retryConsumer({ id: "e" });
  await until(() => attempts.length === 2);
  const rotated = await portal.rotateConsumer({ id: "e" });
  await publish(',"id":"own-id"');
  await until(() => attempts.length === 3);

  const [first, again, last] = attempts.map(
    ({ headers, text }) =>
      (key) =>
        verify(headers, text, key),
  );
  expect(first(secret)).toMatch(/^evt_[0-9a-f]{32}$/);
  expect([again(secret), last(rotated.secret)]).toEqual([first(secret), "own-id"]);
  if (overlaps) expect(last(secret)).toBe("own-id");
  else expect(rotated.warning).toContain("only the new secret signs");
  expect(() => first(rotated.secret)).toThrow();
  if (name === "aly") expect(new Set(attempts.map(({ headers }) => headers["x-aly-delivery-id"])).size).toBe(3);

  const sent = Object.keys(attempts[0].headers).filter(
    (one) => /^(x|svix|webhook)-/.test(one) && !one.endsWith("-via"),
  );
  expect(sent.sort().join(" ")).toBe(names);
  expect(attempts[0].text).toContain(DATA);
  expect(server.requests).toHaveLength(name === "alvys" ? 4 : 3);
  expect(JSON.stringify([server.requests.map(({ headers }) => headers), attempts, rotated])).not.toMatch(/hookhold/i);
  const { signatures, idHeader } = attemptFormat as any;
  expect(signatures).toMatchObject([{ scheme: name, rotation: overlaps ? expect.any(String) : null }]);
  for (const header of [idHeader, signatures[0].header, signatures[0].timestampHeader])
    expect(sent).toContain(header.toLowerCase());
});

test("the manual's own scheme signs as it says", async () => {
  const [, yaml] = /```yaml\n([^`]+)```/.exec(readFileSync(join(ROOT, "docs", "profiles.md"), "utf8"))!;
  const server = await recordingServer();
  const { client } = await relay.newAgent();
  const { secret } = await client.createConsumer({
    id: "e",
    url: server.url,
    verify: false,
    ...parse(yaml).relay.endpointDefaults,
  });
  const { deliveryId } = await client.publish({ type: "a", data: 1 });
  const [{ headers, body }] = await server.received(1);
  expect(headers["x-acme-signature"]).toBe(
    `sha256=${hmac(secret, `${headers["x-acme-timestamp"]}.${deliveryId}.${body}`)}`,
  );
});

test("an import copies Svix's account, lists the rest, and can be run again", async () => {
  const receiver = await recordingServer();
  const key = () => `whsec_${randomBytes(24).toString("base64")}`;
  const idOf = (kind, letter) => `${kind}_${letter.repeat(27)}`;
  const endpoint = (letter, more = {}): any => ({ id: idOf("ep", letter), url: receiver.url, key: key(), ...more });
  const main = endpoint("A", { filterTypes: ["invoice.paid"], headers: { "X-Tenant": "7" }, throttleRate: 50 });
  const endpoints = [
    main,
    endpoint("B", { channels: ["eu"] }),
    endpoint("C", { code: "function handler() {}" }),
    endpoint("D", { sensitive: ["Authorization"], description: "Billing" }),
    endpoint("E", { disabled: true, eventTypes: ["user.created"] }),
    endpoint("F", { url: "ftp://example.com/" }),
  ];
  const schema = { type: "object", required: ["cents"], examples: [{ cents: 1 }] };
  const svix = await mockSvix({
    applications: [
      { id: idOf("app", "A"), uid: "Org_1", name: "Initech", metadata: { plan: "gold" }, endpoints },
      { id: idOf("app", "B"), uid: "shop.example", name: "Dotted", endpoints: [] },
      { id: idOf("app", "C"), uid: "Twin", name: "One", endpoints: [] },
      { id: idOf("app", "D"), uid: "twin", name: "Other", endpoints: [] },
      { id: idOf("app", "E"), uid: "taken", name: "Stranger", endpoints: [endpoint("G")] },
    ],
    eventTypes: [
      { name: "invoice.paid", description: "Paid", schemas: { 1: {}, 2: schema } },
      { name: "user.created", description: "", schemas: { 1: { pattern: "(?!a)" } } },
      { name: "old", description: "", archived: true },
    ],
  });
  const sdk = new Svix(SVIX_TOKEN, { serverUrl: svix.url });
  const { data: apps, iterator } = await sdk.application.list();
  const ids = [apps[0].id, main.id];
  expect((await sdk.application.list({ iterator })).data).toMatchObject([{ uid: "Twin" }, { uid: "twin" }]);
  expect((await sdk.endpoint.list(ids[0])).data[0]).toMatchObject({ filterTypes: ["invoice.paid"], throttleRate: 50 });
  expect(await sdk.endpoint.getSecret(...ids)).toEqual({ key: main.key });
  expect(await sdk.endpoint.getHeaders(...ids)).toEqual({ headers: main.headers, sensitive: [] });
  expect(await sdk.endpoint.transformationGet(...ids)).toMatchObject({ enabled: false });
  expect((await sdk.eventType.list({ withContent: true })).data[0].schemas[2]).toEqual(schema);

  await apply("svix");
  await admin.createAgent({ id: "taken" });
  const run = (more: string[] = [], token = SVIX_TOKEN) =>
    relay.cli(["import", "--from", "svix", ...more], {
      env: { SVIX_AUTH_TOKEN: token, SVIX_SERVER_URL: `${svix.url}/` },
    });
  expect(await run([], "wrong")).toMatchObject({ code: 1, stderr: expect.stringContaining("refused SVIX_AUTH_TOKEN") });
  const dry = await run(["--dry-run"]);
  expect(dry.stdout).toMatch(
    /^disabled +endpoint Org_1\/ep_b+: It takes only the channels eu.*^applications: 4 created/ms,
  );
  expect([(await admin.listAgents({ q: "org_1" })).data, (await admin.listEventTypes()).data]).toEqual([[], []]);

  svix.refusals.push(429);
  const first = await run(["--json"]);
  const { counts, omitted } = JSON.parse(first.stdout);
  expect([first.code, counts.endpoint.created]).toEqual([1, 5]);
  expect(omitted.map(({ level, name, text }) => `${level} ${name} ${text}`)).toEqual(
    [
      /^note shop.example .*publish to the agent app_B+/,
      /^failed taken An agent that is not its copy/,
      /^note twin .*app_D+/,
      /^note Twin .*app_C+/,
      /^disabled Org_1\/ep_b+ .*channels/,
      /^disabled Org_1\/ep_c+ .*transformation/,
      /^note Org_1\/ep_d+ .*description/,
      /^disabled Org_1\/ep_d+ .*Authorization/,
      /^failed Org_1\/ep_f+ url: /,
      /^note invoice.paid .*older schemas/,
      /^note old .*archived/,
      /^note user.created .*its schema.*RE2/,
    ].map((line) => expect.stringMatching(line)),
  );
  expect(first.stdout + first.stderr + dry.stdout).not.toMatch(/whsec_|testsk_/);
  const agent = "Org_1";
  expect(await admin.getAgent({ agent })).toMatchObject({ id: agent, name: "Initech", metadata: { plan: "gold" } });
  await admin.publish({ agent, type: "invoice.paid", id: "msg_1", data: { cents: 5 } });
  const [{ headers, body }] = await receiver.received(1);
  expect(new Webhook(main.key).verify(body, headers)).toEqual({ cents: 5 });
  expect(headers).toMatchObject({ "svix-id": "msg_1", "x-tenant": "7" });

  await admin.updateAgent({ agent: "taken", metadata: { svixId: idOf("app", "E") } });
  await admin.updateConsumer({ agent, id: idOf("ep", "d"), headers: { authorization: "Bearer a-key" }, enabled: true });
  Object.assign(main, { key: key(), filterTypes: null });
  endpoints.splice(4);
  const second = await run(["--json"]);
  expect([second.code, second.json.counts]).toMatchObject([
    0,
    {
      eventType: { unchanged: 2 },
      application: { updated: 1, unchanged: 4 },
      endpoint: { created: 1, updated: 1, unchanged: 3 },
    },
  ]);
  expect(second.stdout).toMatch(/Svix no longer has it. Delete it with: hookhold consumers delete ep_e+/);
  const enabled = (await admin.listConsumers({ agent })).data.filter((one) => one.enabled);
  expect(enabled).toMatchObject([
    { headerNames: ["authorization"] },
    { filter: { webhooks: ["_published"] }, ratePerSecond: 50 },
  ]);
  expect(enabled[1].filter?.eventTypes).toBeUndefined();
});

test("the options, `apply`, and a backup all keep these settings", async () => {
  const ok = async (words) => {
    const result = await relay.cli(words.split(" "));
    expect(result, result.stderr).toMatchObject({ code: 0 });
    return result;
  };
  await admin.updateRelay({ endpointDefaults: null });
  await admin.updateRelay({ endpointDefaults: { headerNames: { via: "X-Path" }, idFrom: "sender" } });
  await ok(
    "relay update --header-prefix X-Acme- --header-name attempt= --no-envelope --no-verify --policy aly --unset id-from",
  );
  const defaults = { headerPrefix: "X-Acme-", envelope: false, verify: false, policy: "aly" };
  const renamed = { via: "X-Path", attempt: null };
  await ok("agents create Kept --name Kept-Inc --metadata a=1 --metadata b=2");
  await ok("agents update kept --metadata a= --metadata c=3");
  await ok('event-types create kept --schema {"maximum":12345678901234567890}');
  const { url } = await recordingServer();
  await ok(
    `consumers create e --agent KEPT --endpoint ${url} --portal --user-agent A/1 --id-from sender --signing {"signature":{"in":"header:x-s"}}`,
  );

  const folder = tempFolder();
  const [exported, short, backup] = ["all.yaml", "short.json", "backup.ndjson"].map((name) => join(folder, name));
  writeFileSync(exported, (await ok("export --settings --agent kept")).stdout);
  await ok(`apply ${exported} --agent kept`);
  const listed = { id: "listed", url, portal: true, headerNames: { event: "X-Type" } };
  writeFileSync(short, JSON.stringify({ agent: "kept", consumers: [listed] }));
  for (const _ of [1, 2]) await ok(`apply ${short}`);

  await ok(`backup ${backup}`);
  await admin.deleteAgent({ agent: "kept" });
  await admin.deleteEventType({ name: "kept" });
  await admin.updateRelay({ endpointDefaults: null });
  await ok(`restore ${backup}`);
  expect((await admin.getRelay()).endpointDefaults).toEqual({ ...defaults, headerNames: renamed });
  const { data: agents } = await admin.listAgents({ q: "kept-inc" });
  expect(agents.map(({ id, metadata }) => [id, metadata])).toEqual([["Kept", { b: "2", c: "3" }]]);
  expect((await admin.listConsumers({ agent: "kept" })).data.slice(0, 2)).toMatchObject([
    { ...defaults, renamedHeaders: { event: "X-Type" } },
    {
      ...defaults,
      renamedHeaders: renamed,
      userAgent: "A/1",
      idFrom: "sender",
      signing: { signature: { in: "header:x-s" } },
    },
  ]);
  const types = await fetch(`${relay.url}/v1/event-types`, {
    headers: { authorization: `Bearer ${relay.adminToken}` },
  });
  expect(await types.text()).toContain('"schema":{"maximum":12345678901234567890}');
});
