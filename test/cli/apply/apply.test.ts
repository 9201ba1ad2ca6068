import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { CONSUMER_SETTINGS, ENDPOINT_SETTINGS } from "../../../src/protocol/schemas/consumers";
import { WEBHOOK_SETTINGS } from "../../../src/protocol/schemas/webhooks";
import { recordingServer, startRelay, tempFolder, until } from "../../support/index.mjs";

const relay = await startRelay();

const apply = (agent, input, flags: string[] = [], env = {}) =>
  agent.cli(["apply", "-", "--json", ...flags], { input, env });
const actions = ({ json }) => json.map(({ action, kind, id, changed }) => [action, kind, id, ...changed].join(" "));
const variable = (name) => `\${${name}}`;

test("a dry run changes nothing, a run makes it so, and a second run changes nothing", async () => {
  const agent = await relay.newAgent();
  const server = await recordingServer();
  const file = `
limits: { retentionDays: 7 }
webhooks:
  shop: { secret: "${variable("SHOP_SECRET")}", dedupe: { header: X-Id } }
consumers:
  out:
    url: ${server.url}
    verify: false
    headers: { Authorization: "Bearer ${variable("OUT_TOKEN")}" }
    filter: { match: { id: 9007199254740993 } }
`;
  const env = { SHOP_SECRET: "from-the-environment\n", OUT_TOKEN: "t" };
  const expected = ["update agent agent-1 limits", "create consumer out", "create webhook shop"];
  expect(actions(await apply(agent, file, ["--dry-run"], env))).toEqual(expected);
  const applied = await apply(agent, file, [], env);
  expect(actions(applied)).toEqual(expected);
  expect(applied.stdout + applied.stderr).not.toContain("from-the-environment");

  const to = { url: applied.json[2].url, secret: "from-the-environment" };
  await agent.send('{"id":9007199254740992}', { to });
  await agent.send('{"id":9007199254740993}', { to });
  expect(await server.received(1)).toMatchObject([
    { body: Buffer.from('{"id":9007199254740993}'), headers: { authorization: "Bearer t" } },
  ]);

  const asWindowsSavesIt = `\uFEFF${file.replaceAll("\n", "\r\n")}`;
  expect(actions(await apply(agent, asWindowsSavesIt, [], env))).toEqual([
    "keep agent agent-1",
    "keep consumer out",
    "keep webhook shop",
  ]);
});

test("a setting that leaves the file goes back to its default, but a pause stays", async () => {
  const agent = await relay.newAgent();
  await agent.client.updateConsumer({ id: "default", order: "strict", enabled: false });
  expect(actions(await apply(agent, '{\n\t"consumers": [{"id": "default"}]\n}'))).toEqual([
    "update consumer default order",
  ]);
  expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({ order: "none", enabled: false });
});

test("--prune removes what is not listed, and never a backlog", async () => {
  const agent = await relay.newAgent();
  await agent.send("waiting");
  expect(await apply(agent, "webhooks: {}\nconsumers: {}", ["--prune"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("default with 1 event waiting"),
  });
  expect(actions(await apply(agent, "webhooks: {}", ["--prune"]))).toEqual(["delete webhook in"]);
  expect((await agent.client.getAgent()).pending).toBe(1);
});

test("a mistake is named before anything changes", async () => {
  const agent = await relay.newAgent();
  const cases: [string, RegExp][] = [
    [`webhooks: { a: {}, b: { secret: "${variable("NOT_SET")}" } }`, /environment variables: NOT_SET/],
    ["webhooks: { a: {}, b: { provder: github } }", /webhooks\.b\.provder: is not a known field/],
    ["webhooks:\n  a:\n  a:\n", /line 3: .*unique/],
    ["webhooks: { a: {}, in: { provider: gthub } }", /webhook in: .*github/],
    ["", /is empty/],
  ];
  const runs = await Promise.all(cases.map(([file]) => apply(agent, file)));
  expect(runs.map(({ stderr }) => stderr)).toEqual(cases.map(([, cause]) => expect.stringMatching(cause)));
  expect(runs.map(({ code }) => code)).not.toContain(0);
  expect((await agent.client.listWebhooks()).data).toHaveLength(1);
});

describe("export --settings", async () => {
  const server = await recordingServer(() => 410);
  const file = join(tempFolder(), "hookhold.yaml");

  // Texts that YAML, a terminal or `apply` would each take for something else.
  const AWKWARD = [
    variable("HOME"),
    `$${variable("HOME")}`,
    variable("?HOME"),
    "null",
    "007",
    "a: b # c",
    " x\r\n\u009b\u202e",
  ];
  const WEBHOOK = {
    dedupe: { key: ["type", "record.id"] },
    toleranceSeconds: 60,
    verifyToken: "hidden-verify-token",
    methods: ["POST", "GET"],
    cors: ["*"],
    reply: { consumer: "default", fallback: { status: 202, body: "line one\n\n  line two\n" } },
    scheme: { signature: { in: "header:x-signature" } },
  };
  const CONSUMER = {
    filter: { match: { text: AWKWARD, none: null, id: [2 ** 60, "9007199254740993", 1.5] }, where: "body.a == 'b'" },
    order: { key: "data.id" },
    transform: { select: ["data.id"] },
    batch: { key: "data.id", quietMs: 5 },
    policy: { delaysMs: [], jitter: true },
    maxAgeSeconds: 600,
    bestEffort: true,
    expiresAfterIdleSeconds: 3600,
  };
  const ENDPOINT = {
    headers: { authorization: "Bearer hidden-header", "x-team": "hidden-team" },
    signing: "github",
    headerPrefix: "X-Acme-",
    renamedHeaders: { attempt: null, event: "X-Type" },
    userAgent: "Acme/1",
    envelope: false,
    idFrom: "sender",
    verify: false,
    maxConcurrency: 2,
    ratePerSecond: 0.5,
    forwardedHeaders: false,
    notifyEmail: "ops@example.com",
    portal: true,
  };
  // These two are only for certain providers.
  const CONNECTED = { source: { target: "octo/app", apiUrl: server.url }, catchUp: { token: "hidden-token" } };
  const SECRETS = {
    NOTIFY_URL: `${server.url}/hidden-notices`,
    WEBHOOK_A_B_SECRET: "hidden-first",
    WEBHOOK_A_B_VERIFY_TOKEN: WEBHOOK.verifyToken,
    WEBHOOK_A_B_SECRET_2: "hidden-second",
    WEBHOOK_GH_SECRET: "hidden-third",
    WEBHOOK_GH_CATCH_UP_TOKEN: CONNECTED.catchUp.token,
    CONSUMER_OUT_SECRET: "hidden-endpoint",
    CONSUMER_OUT_HEADER_AUTHORIZATION: ENDPOINT.headers.authorization,
    CONSUMER_OUT_HEADER_X_TEAM: ENDPOINT.headers["x-team"],
  };

  let agent: any;
  let exported: any;

  beforeAll(async () => {
    agent = await relay.newAgent();
    const { client } = agent;
    await client.deleteWebhook({ id: "in" });
    await client.updateAgent({
      limits: { retentionDays: 0.5 },
      notify: { url: SECRETS.NOTIFY_URL, backlogAfterSeconds: 9 },
    });
    await client.createConsumer({ id: "reader", enabled: false, ...CONSUMER });
    await client.createConsumer({ id: "out", url: server.url, secret: SECRETS.CONSUMER_OUT_SECRET, ...ENDPOINT });
    await client.createWebhook({ id: "a-b", provider: "custom", secret: SECRETS.WEBHOOK_A_B_SECRET, ...WEBHOOK });
    await client.createWebhook({ id: "a_b", secret: SECRETS.WEBHOOK_A_B_SECRET_2, enabled: false });
    await client.createWebhook({
      id: "gh",
      provider: "github",
      secret: SECRETS.WEBHOOK_GH_SECRET,
      enabled: false,
      ...CONNECTED,
    });
    await client.createEphemeralConsumer({});
    exported = await agent.cli(["export", "--settings", file]);
  });

  /** What the relay has stored of an agent's lasting settings, with the secrets. */
  async function stored({ id }) {
    const records: any[] = [];
    for (let cursor: any; cursor !== null; ) {
      const page = await relay.client.exportAgent({ agent: id, cursor });
      records.push(...page.data);
      cursor = page.next;
    }
    return records
      .filter(({ type, ephemeral, deleted }) => type !== "change" && !ephemeral && !deleted)
      .map(({ uid, key, createdAt, tokens, ...rest }) => (rest.type === "agent" ? { ...rest, id: "" } : rest));
  }

  test("these tests have a value for every setting", () => {
    expect([{ ...WEBHOOK, ...CONNECTED }, CONSUMER, ENDPOINT].map((values) => Object.keys(values).sort())).toEqual(
      [WEBHOOK_SETTINGS, CONSUMER_SETTINGS, ENDPOINT_SETTINGS].map(({ names }) => names.toSorted()),
    );
  });

  test("the file names each secret and holds none, and apply finds nothing to change without them", async () => {
    const text = readFileSync(file, "utf8");
    expect(text + exported.stdout + exported.stderr).not.toMatch(/hidden-|\u009b|\u202e/);
    expect(exported.stderr).toContain(Object.keys(SECRETS).join(", "));
    const before = await stored(agent);
    const applied = await agent.cli(["apply", file, "--prune"]);
    expect(applied).toMatchObject({ code: 0, stderr: expect.stringContaining("Nothing to change.") });
    expect(applied.lines).toHaveLength(7);
    expect(await stored(agent)).toEqual(before);
  });

  test("with the secrets, it gives an empty agent the same settings", async () => {
    const empty = await relay.newAgent();
    await empty.client.deleteWebhook({ id: "in" });
    const refused = await empty.cli(["apply", file]);
    const needed =
      "NOTIFY_URL, WEBHOOK_A_B_VERIFY_TOKEN, WEBHOOK_GH_CATCH_UP_TOKEN, CONSUMER_OUT_HEADER_AUTHORIZATION, CONSUMER_OUT_HEADER_X_TEAM.";
    expect(refused).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(needed) });

    const applied = await empty.cli(["apply", file], { env: SECRETS });
    expect(applied.stdout + applied.stderr).not.toContain("hidden-");
    expect(await stored(empty)).toEqual(await stored(agent));
  });

  test("one new header needs the others too, and a variable within other text is refused", async () => {
    expect(await agent.cli(["apply", file], { env: { CONSUMER_OUT_HEADER_X_TEAM: "new" } })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(": CONSUMER_OUT_HEADER_AUTHORIZATION."),
    });
    const input = `webhooks: { other: { secret: "whsec_${variable("?KEY")}" } }`;
    expect((await agent.cli(["apply", "-"], { input })).stderr).toContain("must be a whole value");
  });

  test("an endpoint that the relay has disabled is not written as paused", async () => {
    const other = await relay.newAgent();
    await other.client.createConsumer({ id: "gone", url: server.url, verify: false });
    await other.send("x");
    await until(async () => (await other.client.getConsumer({ id: "gone" })).autoDisabledReason);
    expect((await other.cli(["export", "--settings", "--json"])).json.consumers).toEqual([
      { id: "default" },
      { id: "gone", url: `${server.url}/`, secret: variable("?CONSUMER_GONE_SECRET"), verify: false },
    ]);
  });
});

test("--check shows each difference with its values but no secret, and exits with 1 until the file is applied", async () => {
  const agent = await relay.newAgent();
  await agent.client.updateConsumer({ id: "default", policy: { timeoutMs: 5000 }, order: "strict" });
  const input = `
webhooks: { in: { provider: github, secret: a-new-secret-value } }
consumers:
  default: { policy: { timeoutMs: 9000 } }
  out: { url: "http://127.0.0.1:9/in?key=a-key-in-the-url", verify: false, headers: { Authorization: a-header-value } }
`;
  const { code, stdout } = await agent.cli(["apply", "-", "--check"], { input });
  expect(code).toBe(1);
  for (const line of ["policy.timeoutMs: 5000 → 9000", 'order: "strict" → "none"', "verify: unset → false", "secret: "])
    expect(stdout).toContain(line);
  expect(stdout).not.toMatch(/a-new-secret|a-key-in|a-header-value/);
  expect((await agent.client.getConsumer({ id: "default" })).order).toBe("strict");
  await apply(agent, input);
  expect((await agent.cli(["apply", "-", "--check"], { input })).code).toBe(0);
});

test("with the admin token a file makes its agent, and sets the event types and the relay's settings", async () => {
  const input = `
agent: From-a-File
name: A shop
relay: { notify: { url: "http://127.0.0.1:9/a-chats-key" } }
eventTypes: { order.paid: { description: Paid, example: { total: 1 } } }
webhooks: { in: { provider: github } }
`;
  const made = [
    "update relay  notify",
    "create event type order.paid",
    "create agent From-a-File",
    "create webhook in",
  ];
  const checked = await apply(relay, input, ["--check"]);
  expect([checked.code, actions({ json: JSON.parse(checked.stdout) })]).toEqual([1, made]);
  expect(checked.stdout).not.toContain("a-chats-key");
  expect(await apply(relay, input.replace("github", "no-such-provider"))).toMatchObject({ code: 1 });
  await expect(relay.client.getAgent({ agent: "from-a-file" })).rejects.toMatchObject({ status: 404 });
  expect((await relay.client.listEventTypes()).data).toEqual([]);

  expect(actions(await apply(relay, input))).toEqual(made);
  expect((await relay.client.listTokens({ agent: "from-a-file" })).data).toEqual([]);
  expect(await relay.client.getAgent({ agent: "from-a-file" })).toMatchObject({ id: "From-a-File", name: "A shop" });
  expect((await relay.cli(["export", "--settings", "--agent", "from-a-file"])).stdout).toContain("name: A shop");
  expect((await apply(relay, input, ["--check"])).code).toBe(0);
  const pruned = await apply(relay, "relay: { notify: null }\neventTypes: {}", ["--prune"]);
  expect(actions(pruned)).toEqual(["update relay  notify", "delete event type order.paid"]);
});
