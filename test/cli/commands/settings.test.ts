import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { freePort, recordingServer, runCli, startRelay, tempFolder } from "../../support/index.mjs";

const relay = await startRelay();

const words = (line) => line.split(" ");

test("agents and tokens are made, changed, listed and removed", async () => {
  const json = async (line) => (await relay.cli(words(`${line} --json`))).json;
  const made = await json("agents create shop --max-bytes 5MB --max-pending 1,000 --notify-after 1h");
  expect(made).toMatchObject({
    limits: { maxBytes: 5_000_000, maxPending: 1000 },
    token: expect.stringMatching(/^hh\.shop\./),
  });
  expect(await json("agents update SHOP --retention-days 7 --notify-url http://127.0.0.1:9/notices")).toMatchObject({
    limits: { maxPending: 1000, retentionDays: 7 },
    notify: { backlogAfterSeconds: 3600, url: "http://127.0.0.1:9/notices" },
  });
  expect((await json("agents update shop --unset notify-url")).notify.url).toBeFalsy();

  const token = await json("tokens create --agent shop --name laptop");
  expect(await json("tokens list --agent shop")).toContainEqual(
    expect.objectContaining({ id: token.id, scope: "consume" }),
  );
  await json(`tokens delete ${token.id} --agent shop`);
  expect((await relay.cli(["deliveries", "list", "--token", token.token])).code).toBe(1);

  expect((await relay.cli(words("agents list"))).stdout).toMatch(/^shop\t/m);
  await json("agents delete shop");
  expect((await relay.client.listAgents()).data.map(({ id }) => id)).not.toContain("shop");
});

test("a mistyped secret is explained, and its event recovered", async () => {
  const agent = await relay.newAgent();
  const made = await agent.cli(words("webhooks create hook --secret-env TYPO --json"), { env: { TYPO: "wrong" } });
  await expect(agent.send("kept", { to: { url: made.json.url, secret: "right" } })).rejects.toThrow(/401/);
  expect((await agent.cli(words("webhooks rejections hook --json"))).json).toMatchObject([{ recoverable: true }]);
  const updated = await agent.cli(words("webhooks update hook --secret-stdin"), { input: "\uFEFFright\r\n" });
  expect(updated.stdout + updated.stderr).not.toContain("right");
  expect((await agent.cli(words("webhooks recover hook"))).stdout).toMatch(/^Recovered 1 event;/);
  expect((await agent.client.pull({ consumer: "default" })).events).toMatchObject([{ body: "kept" }]);
});

test("the relay's warning about a recovery is passed on", async () => {
  const answer = JSON.stringify({ recovered: 100, duplicates: 0, remaining: 0, warning: "There may have been more." });
  const { url } = await recordingServer((_, response) => void response.end(answer));
  const run = await runCli(words(`webhooks recover in --url ${url} --token hh.shop.x`));
  expect(run.stderr).toBe("Warning: There may have been more.\n");
});

test("a webhook is changed, rotated, disabled and deleted", async () => {
  const agent = await relay.newAgent();
  const json = async (line) => (await agent.cli(words(`webhooks ${line} --json`))).json;
  expect(await json("update in --no-dedupe --tolerance 10m")).toMatchObject({ dedupe: false, toleranceSeconds: 600 });
  expect(await json("update in --unset dedupe")).toMatchObject({ dedupe: null, toleranceSeconds: 600 });
  const rotated = await json("rotate in --overlap 1h");
  for (const to of [agent.webhook, rotated]) expect((await agent.send("x", { to })).received).toBe(true);
  await json("disable in");
  expect(await agent.cli(words("send in"))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("webhooks enable in"),
  });
  await json("delete in");
  expect(await json("list")).toEqual([]);
});

test("every setting of a consumer has an option, and changing one part keeps the others", async () => {
  const agent = await relay.newAgent();
  const server = await recordingServer();
  const json = async (line) => (await agent.cli(words(`consumers ${line} --json`))).json;
  const filtering = "--webhook in --event-type a.*,b --match n=1 --match n=2 --except who=Bot";
  const sending = `--endpoint ${server.url} --no-verify --header X-Key:k --signing original --concurrency 2 --rate 0.5`;
  const filter = { webhooks: ["in"], eventTypes: ["a.*", "b"], match: { n: ["1", "2"] }, except: { who: ["Bot"] } };
  expect(await json(`create out ${filtering} ${sending} --policy ALVYS --order strict --max-age 2d`)).toMatchObject({
    filter,
    policy: "alvys",
    order: "strict",
    maxAgeSeconds: 172_800,
    headerNames: ["x-key"],
    signing: "original",
    maxConcurrency: 2,
    ratePerSecond: 0.5,
  });
  expect(await json("update out --event-type c --delays 1s,2m --unset max-age,header")).toMatchObject({
    filter: { ...filter, eventTypes: ["c"] },
    effectivePolicy: { delaysMs: [1000, 120_000], timeoutMs: 30_000, retryOn: "transient" },
    maxAgeSeconds: null,
    headerNames: [],
  });
  expect((await json('update out --filter {"match":{"id":9007199254740993}}')).filter).toEqual({
    match: { id: "9007199254740993" },
  });
  expect((await json("disable out")).state).toBe("disabled");
});

test.each([
  ["Stripe", /Stripe makes its own secret.*whsec_.*hookhold webhooks update hook --secret-stdin/],
  ["discord", /signs with a private key.*public key.*hookhold webhooks update hook --secret-stdin/],
  ["asana", /Asana sends the secret/],
  ["none", /no secret/],
])("a %s webhook shows no random secret, and says what to do", async (provider, advice) => {
  const made = await (await relay.newAgent()).cli(words(`webhooks create hook --provider ${provider}`));
  expect(made.stdout).toMatch(/^url /m);
  expect(made.stdout).not.toMatch(/^secret /m);
  expect(made.stderr).toMatch(advice);
  expect(made.stderr).not.toContain("Save the secret");
});

test("apply shows a random secret only where the owner chooses it, and rotate makes one only there", async () => {
  const agent = await relay.newAgent();
  const input = "webhooks: { code: { provider: github }, pay: { provider: stripe } }";
  const applied = await agent.cli(words("apply -"), { input });
  expect(applied.lines.map((line) => / secret \w+$/.test(line))).toEqual([true, false]);
  expect(applied.stderr).toContain("hookhold webhooks update pay --secret-stdin");

  const rotated = await agent.cli(words("webhooks rotate pay"));
  expect(rotated).toMatchObject({ code: 2, stderr: expect.stringContaining("rotate pay --secret-stdin") });
  expect((await agent.client.getWebhook({ id: "pay" })).previousSecretUntil).toBeNull();
});

test("an endpoint that is typed as --url is not sent the token", async () => {
  const [agent, endpoint] = [await relay.newAgent(), await recordingServer((_, response) => void response.end("{}"))];
  for (const verb of ["create", "update"]) {
    const run = await agent.cli(["consumers", verb, "out", "--url", endpoint.url]);
    expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining("needs --endpoint") });
  }
  expect(endpoint.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
  expect((await agent.cli(["consumers", "create", "out", "--url", relay.url])).code).toBe(0);
});

test("providers are listed and searched", async () => {
  expect((await relay.cli(words("providers STRIPE"))).lines[0]).toMatch(/^stripe\tStripe\t/);
});

test("login saves a token privately; flags come before the environment, and that before the login", async () => {
  const [saved, fromEnv, fromFlag] = [await relay.newAgent(), await relay.newAgent(), await relay.newAgent()];
  const config = join(tempFolder(), "new", "config.json");
  const run = (args, { env = {}, input = "" } = {}) =>
    runCli(args, { env: { HOOKHOLD_CONFIG: config, ...env }, input });
  const whoAmI = async (flags, env = {}) => (await run(["agents", "show", "--json", ...flags], { env })).json.id;

  expect((await run(["login", `${relay.url}/`], { input: `${saved.token}\r\n` })).code).toBe(0);
  expect(statSync(config).mode & 0o777).toBe(0o600);
  expect((await run(["login", "--token-stdin"], { input: "hh.wrong.token" })).code).toBe(1);
  const env = { HOOKHOLD_TOKEN: fromEnv.token };
  expect(await Promise.all([whoAmI([]), whoAmI([], env), whoAmI(["--token", fromFlag.token], env)])).toEqual([
    saved.id,
    fromEnv.id,
    fromFlag.id,
  ]);

  const stranger = await recordingServer();
  expect((await run(["webhooks", "list", "--url", stranger.url])).code).toBe(2);
  expect(stranger.requests).toEqual([]);

  await run(["login", `${relay.url}/#token=${relay.adminToken}`, "--agent", fromEnv.id]);
  expect(await whoAmI([])).toBe(fromEnv.id);
  await run(["login", "--forget"]);
  expect(readFileSync(config, "utf8")).not.toContain(relay.adminToken);
});

test("doctor makes a real round trip, and leaves nothing behind", async () => {
  const agent = await relay.newAgent();
  // The agents of earlier tests may report their trouble at any moment.
  const own = (stdout) => JSON.parse(stdout).filter(({ check }) => check !== "all agents");
  const statuses = ({ stdout }) => Object.fromEntries(own(stdout).map(({ check, status }) => [check, status]));
  const healthy = { relay: "ok", clock: "ok", token: "ok", agent: "ok", "round trip": "ok" };
  const before = (await relay.client.listAgents({ brief: true })).data;
  const asAdmin = await relay.cli(["doctor", "--json", "--agent", agent.id]);
  expect([statuses(asAdmin), asAdmin.stderr]).toEqual([healthy, ""]);
  expect((await relay.client.listAgents({ brief: true })).data).toEqual(before);

  await fetch(agent.webhook.url, { method: "POST", body: "unsigned" });
  expect(statuses(await agent.cli(words("doctor --json --round-trip")))).toEqual({ ...healthy, webhook: "warning" });
  expect((await agent.client.listConsumers()).data).toHaveLength(1);
  expect((await agent.client.listWebhooks()).data).toHaveLength(1);
});

test("doctor names a relay that is away, a wrong token and a wrong clock", async () => {
  const health = JSON.stringify({ ok: true, version: "0", time: new Date(Date.now() - 600_000) });
  const behind = await recordingServer((_, response) => void response.end(health));
  const runs = await Promise.all([
    relay.cli(["doctor", "--url", `127.0.0.1:${await freePort()}`]),
    relay.cli(["doctor", "--token", "wrong"]),
    runCli(["doctor", "--url", behind.url]),
  ]);
  expect(runs).toMatchObject(
    [/failed +relay .*ECONNREFUSED/, /failed +token/, /failed +clock +6\d\d s/].map((line) => ({
      code: 1,
      stdout: expect.stringMatching(line),
    })),
  );
});
