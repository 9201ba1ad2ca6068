import { generateKeyPairSync } from "node:crypto";
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sign } from "@octokit/webhooks-methods";
import { describe, expect, it } from "vitest";
import { freePort, recordingServer, startRelay, tempFolder, until } from "../support/index.mjs";
import { mockGitHub, TOKENS } from "./github";
import { post } from "./mock";
import { handled, range, senderFindings, underTraffic } from "./support";

const relay = await startRelay();
const env = { GITHUB_TOKEN: TOKENS.own, GH_TOKEN: "", NARROW: TOKENS.narrow };
const WITH_TOKEN = ["--catch-up-token-env", "NARROW"];

async function setUp({ on = relay, ...mock }: any = {}) {
  const [github, agent] = await Promise.all([mockGitHub(mock), on.newAgent()]);
  const run = (words: string[], more = {}) =>
    agent.cli([...words, "--api-url", github.url], { env: { ...env, ...more } });
  return {
    ...{ github, agent, run },
    connect: (...flags: string[]) => run(["connect", "github", "octo/app", "--json", ...flags]),
    webhook: () => agent.client.getWebhook({ id: "github" }),
    /** These events happen while GitHub cannot reach the relay. */
    async miss(numbers: number[]) {
      const { config } = github.hooks[0];
      const { url } = config;
      config.url = `http://127.0.0.1:${await freePort()}`;
      for (const number of numbers) await github.happen(number);
      config.url = url;
    },
  };
}

it.each([false, true])(
  "with the relay killed while GitHub sends 250 events, it restarts and gets every one exactly once, with no command typed (strict: %s)",
  async (strict) => {
    const own = await startRelay({ strict });
    const { github, agent, connect, webhook } = await setUp({
      on: own,
      lagMs: 1500,
      points: { most: 600, windowMs: 3000 },
    });
    expect((await connect(...WITH_TOKEN)).json).toMatchObject({ reached: true, catchesUp: true });
    await until(async () => (await webhook()).lastCatchUp);

    await own.kill();
    for (const number of range(250)) expect(await github.happen(number)).toEqual([0]);
    await own.start();
    // A second kill, in the middle of catching up.
    await until(() => github.resends().length >= 100);
    await own.restart();

    expect(await handled(agent, 250)).toEqual(range(250));
    await until(async () => (await webhook()).gaps.length === 0);
    expect((await webhook()).lastCatchUp).toMatchObject({ missing: 250, lost: 0, error: null });
    expect(await handled(agent, 0)).toEqual([]);
    expect(await senderFindings(agent)).toEqual([]);
    expect(own.violations()).toEqual([]);
    await own.stop();
  },
);

describe("connect", () => {
  it("registers a pasted address, changes only what differs, and keeps the user's token from the relay", async () => {
    const { github, agent, run, connect } = await setUp();
    const first = await run([
      "connect",
      "GitHub",
      " https://github.com/Octo/App.git/ ",
      "--events",
      "Issues, pull_request",
    ]);
    expect(first.stderr).toContain("GitHub reached the relay.");
    expect(first.stdout).toMatch(/sender +octo\/app at GitHub\nevents +issues, pull_request/);
    const { secret } = github.hooks[0].config;
    expect(await github.happen(1)).toEqual([200]);

    github.calls.length = 0;
    expect((await connect()).json).toMatchObject({ id: "github", changed: [], reached: true });
    expect(github.writes()).toEqual(["POST /api/v3/repos/octo/app/hooks/101/pings"]);
    expect((await connect("--events", "issues")).json.changed).toEqual(["events"]);
    expect(github.hooks).toMatchObject([{ events: ["issues"], config: { secret, content_type: "json" } }]);
    expect((await run(["connect", "github", "octo", "--json"])).json).toMatchObject({
      id: "github-octo",
      events: ["*"],
    });
    expect(await handled(agent, 1)).toEqual([1]);

    const files = readdirSync(relay.data, { recursive: true }).map((name) => join(relay.data, String(name)));
    expect(files.filter((file) => statSync(file).isFile() && readFileSync(file).includes(TOKENS.own))).toEqual([]);
  });

  it("mends a secret that was changed at GitHub, and a hook that was switched off", async () => {
    const { github, connect } = await setUp();
    await connect();
    Object.assign(github.hooks[0], { active: false }).config.secret = "mistyped";
    expect((await connect()).json).toMatchObject({ changed: ["active", "secret"], reached: true });
    expect(await github.happen(1)).toEqual([200]);
  });

  it("keeps a secret that GitHub has, after a stranger's request, and warns when it is changed only here", async () => {
    const { github, agent, connect } = await setUp();
    const { url, secret } = (await connect()).json;
    expect(await post(url, { "x-hub-signature-256": `sha256=${"0".repeat(64)}` }, "{}")).toBe(401);
    expect((await connect("--events", "issues")).json).toMatchObject({ changed: ["events"], reached: true });
    expect(github.hooks[0].config.secret).toBe(secret);
    const input = "webhooks: {github: {provider: github, secret: an-earlier-secret}}";
    expect((await agent.cli(["apply", "-", "--dry-run"], { input })).stderr).toContain("changes the secret only here");
  });

  it("adds no second hook beside one that was made by hand", async () => {
    const { github, agent, connect } = await setUp();
    const { url, secret } = await agent.client.createWebhook({ id: "mine", provider: "github" });
    github.addHook("/repos/octo/app", { config: { url, secret, content_type: "json" } });
    expect((await connect()).stderr).toContain("add --id mine");
    expect((await connect("--id", "mine")).json.reached).toBe(true);
    expect(github.hooks).toHaveLength(1);
  });

  it("is asked for again by doctor once the relay has another public address (long)", async () => {
    const own = await startRelay();
    const { github, agent, connect } = await setUp({ on: own });
    await connect();
    await own.stop();
    await own.start(["--public-url", own.url.replace("127.0.0.1", "localhost")]);
    await agent.client.dismissGaps({ id: "github" });
    expect(await senderFindings(agent)).toMatchObject([
      { detail: expect.stringMatching(/old address.*connect github octo\/app --id github --api-url/) },
    ]);
    expect((await connect()).json).toMatchObject({ changed: ["url"], reached: true });
    expect(github.hooks[0].config.url).toContain("localhost");
    expect(await senderFindings(agent)).toEqual([]);
    await own.stop();
  });

  it("names the cause of each refusal, and leaves nothing behind", async () => {
    const { agent, run } = await setUp();
    const errorOf = async (target, more = {}) => (await run(["connect", "github", target], more)).stderr;
    expect(await errorOf("octo/app", { GITHUB_TOKEN: "expired" })).toMatch(
      /refused the token.*Bad credentials.*expired/,
    );
    expect(await errorOf("octo/typo")).toMatch(/did not find this for octo\/typo.*Webhooks: read and write/);
    expect(await errorOf("octo/app", { GITHUB_TOKEN: "", PATH: "" })).toMatch(/Set GITHUB_TOKEN.*gh auth login/);
    const stale = await run(["connect", "github", "octo/app", ...WITH_TOKEN], { NARROW: "expired" });
    expect(stale.stderr).toMatch(/catch-up token does not work.*Bad credentials/);
    expect((await agent.client.listWebhooks()).data.map(({ id }) => id)).toEqual(["in"]);
  });

  it("asks gh for a token when no variable has one", async () => {
    const { github, run } = await setUp();
    const gh = join(tempFolder(), "gh");
    writeFileSync(
      gh,
      `#!/bin/sh\n[ "$*" = "auth token --hostname ${new URL(github.url).host}" ] && echo ${TOKENS.own}\n`,
    );
    chmodSync(gh, 0o755);
    expect((await run(["connect", "github", "octo/app"], { GITHUB_TOKEN: "", PATH: join(gh, "..") })).code).toBe(0);
  });

  it("finishes a run whose answer was lost, with one hook", async () => {
    const { github, agent, connect } = await setUp();
    github.after = ({ method }) => (method === "POST" ? { status: 502 } : undefined);
    expect((await connect()).stderr).toContain("Run the same command again to finish");
    expect((await senderFindings(agent))[0].detail).toContain("github is not fully connected");
    github.after = undefined;
    expect((await connect()).json.reached).toBe(true);
    expect(await github.happen(1)).toEqual([200]);
    expect(await senderFindings(agent)).toEqual([]);
  });

  it("says when GitHub did not reach the relay, and fails", async () => {
    const wall = await recordingServer(() => 403);
    const { run } = await setUp({ on: await startRelay({ args: ["--public-url", wall.url] }) });
    const { code, stderr } = await run(["connect", "github", "octo/app", "--wait", "300ms"]);
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining("GitHub did not reach the relay. Its log shows HTTP 403"),
    ]);
  });

  it("is undone by disconnect, and finds its webhook again", async () => {
    const { github, run, connect, webhook } = await setUp();
    await connect(...WITH_TOKEN);
    const other = github.addHook("/repos/octo/app", { config: { url: "http://127.0.0.1:1/ci" } });
    for (const removed of [1, 0]) expect((await run(["disconnect", "GitHub", "--json"])).json.removed).toBe(removed);
    expect(github.hooks).toEqual([other]);
    expect(await webhook()).toMatchObject({ enabled: false, catchesUp: false });
    expect((await connect()).json).toMatchObject({ id: "github", reached: true });
  });
});

describe("rotate", () => {
  it("changes the secret at both ends, and no event is refused", async () => {
    const { github, agent, run, connect, webhook } = await setUp();
    const before = (await connect()).json.secret;
    const { result, count } = await underTraffic(github.happen, run(["webhooks", "rotate", "github", "--json"]));
    expect(github.hooks[0].config.secret).toBe(result.json.secret);
    expect(result.json.secret).not.toBe(before);
    expect(await handled(agent, count)).toEqual(range(count));
    const rotating = run(["webhooks", "rotate", "github", "--overlap", "0"]);
    // This request was signed before the change, and arrives after it.
    const headers = { "x-github-delivery": "slow", "x-hub-signature-256": await sign(result.json.secret, "{}") };
    await until(
      async () => github.hooks[0].config.secret !== result.json.secret && !(await webhook()).source.unfinished,
    );
    expect(await post(github.hooks[0].config.url, headers, "{}")).toBe(200);
    expect((await rotating).code).toBe(0);
    expect(await github.happen(0)).toEqual([200]);
    expect(await webhook()).toMatchObject({ lastRejectedAt: null, previousSecrets: [] });
  });

  it("changes nothing with a token that only reads, and is finished by a second run after a failure", async () => {
    const { github, run, connect, webhook } = await setUp();
    await connect();
    const rotate = (more = {}) => run(["webhooks", "rotate", "github"], more);
    expect((await rotate({ GITHUB_TOKEN: TOKENS.reading })).stderr).toContain("The token lacks a permission");
    expect((await webhook()).previousSecrets).toEqual([]);

    github.before = ({ text }) => (text.includes("secret") ? { status: 500, body: { message: text } } : undefined);
    expect((await rotate()).stderr).toMatch(/"secret":"\(hidden\)".*again to finish, before 20/);
    expect(await github.happen(1)).toEqual([200]);
    github.before = undefined;
    expect((await rotate()).code).toBe(0);
    expect((await webhook()).source.unfinished).toBeUndefined();
  });
});

describe("catching up by command", () => {
  it("follows doctor's advice after a kill until doctor has nothing to say, and hears of a sleep (long)", async () => {
    const own = await startRelay();
    const { github, agent, run, connect, webhook } = await setUp({ on: own, points: { most: 400, windowMs: 2000 } });
    await connect();
    await github.happen(1);
    const killedAt = Date.now();
    await own.kill();
    for (const number of range(120, 2)) await github.happen(number);
    await own.start();

    const [gap] = (await webhook()).gaps;
    expect(killedAt - Date.parse(gap.from)).toBeLessThan(5000);
    expect(await senderFindings(agent)).toMatchObject([
      {
        status: "warning",
        detail: expect.stringMatching(/may have missed.*the relay was down.*webhooks catch-up github/),
      },
    ]);
    expect((await agent.client.getWebhook({ id: "in" })).gaps).toEqual([]);
    const catchUp = (...flags) => run(["webhooks", "catch-up", "github", "--json", ...flags]);
    expect((await catchUp("--dry-run")).json).toEqual({ listed: 122, missing: 120, requested: 0 });
    expect((await webhook()).gaps).toEqual([gap]);
    expect((await catchUp()).json).toEqual({ listed: 122, missing: 120, requested: 120 });
    expect(await handled(agent, 121)).toEqual(range(121));
    expect(await senderFindings(agent)).toEqual([]);

    await own.client.reportDowntime({ from: Date.now() - 100, to: Date.now() });
    expect((await webhook()).gaps).toMatchObject([{ cause: "down", reach: "all" }]);
    await own.stop();
  });

  it("leaves what was erased, and what came while it was disabled unless asked", async () => {
    const { github, agent, run, connect } = await setUp();
    await connect();
    await github.happen(1);
    await agent.client.eraseDelivery({ id: (await agent.client.listDeliveries()).data[0].id, force: true });
    await agent.client.updateWebhook({ id: "github", enabled: false });
    expect(await github.happen(2)).toEqual([404]);
    await agent.client.updateWebhook({ id: "github", enabled: true });
    const left = await run(["webhooks", "catch-up", "github"]);
    expect(left.stdout + left.stderr).toMatch(/missing +0.*1 event from while the webhook was disabled/s);
    expect((await run(["webhooks", "catch-up", "github", "--include-disabled", "--json"])).json.requested).toBe(1);
    expect(await handled(agent, 1)).toEqual([2]);
  });

  it("leaves a refused request that was erased", async () => {
    const { github, agent, run, connect } = await setUp();
    const { secret } = (await connect()).json;
    github.hooks[0].config.secret = "mistyped";
    for (const number of [1234567, 2]) await github.happen(number);
    expect(await agent.client.erase({ q: "1234567" })).toMatchObject({ rejections: 1 });
    github.hooks[0].config.secret = secret;
    expect((await run(["webhooks", "catch-up", "github", "--json"])).json.missing).toBe(1);
    expect(await handled(agent, 1)).toEqual([2]);
  });

  it("closes no gap whose log went with an earlier hook (long)", async () => {
    const own = await startRelay();
    const { github, agent, run, connect, webhook } = await setUp({ on: own });
    await connect();
    await own.kill();
    await github.happen(1);
    await own.start();
    const [{ to }] = (await webhook()).gaps;
    expect((await run(["disconnect", "github"])).stderr).toContain("cannot be got back after this");
    // GitHub gives a hook's time in whole seconds.
    await until(() => Date.now() > Date.parse(to) + 1000);
    await connect();
    await run(["webhooks", "catch-up", "github"]);
    expect((await webhook()).gaps).toMatchObject([{ to, reach: "none" }]);
    expect((await senderFindings(agent))[0].detail).toContain("nothing of a hook that was removed");
    await own.stop();
  });

  it("fails, and keeps the gap, when what it asks for is refused again", async () => {
    const { github, agent, run, connect } = await setUp();
    await connect();
    github.hooks[0].config.secret = "mistyped";
    expect(await github.happen(1)).toEqual([401]);
    const { code, stderr } = await run(["webhooks", "catch-up", "github", "--wait", "300ms"]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("1 event has not arrived")]);
    expect((await senderFindings(agent)).map(({ detail }) => detail).join()).toMatch(/to no avail.*did not verify/);
    await run(["webhooks", "catch-up", "github", "--since", "now"]);
    expect((await agent.client.getWebhook({ id: "github" })).lastCatchUp).toMatchObject({ lost: 1 });
    await agent.client.updateWebhook({ id: "github", secret: "mistyped" });
    await agent.client.recoverWebhook({ id: "github" });
    expect((await agent.client.getWebhook({ id: "github" })).gaps).toEqual([]);
  });

  it("works for an App whose source was set by hand, also with its key stored", async () => {
    const { github, agent, run, miss } = await setUp();
    const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const key = privateKey.export({ type: "pkcs1", format: "pem" }) as string;
    const create = ["webhooks", "create", "app", "--provider", "github", "--source", "app:42", "--json"];
    const { url, secret } = (await agent.cli([...create, "--source-api-url", github.url])).json;
    github.addApp(publicKey, { url, secret });
    await miss([1]);
    const escaped = { GITHUB_APP_PRIVATE_KEY: key.replaceAll("\n", "\\n") };
    expect((await run(["webhooks", "catch-up", "app", "--json"], escaped)).json.requested).toBe(1);
    await miss([2]);
    const stored = await agent.cli(["webhooks", "update", "app", "--catch-up-token-stdin"], { input: key });
    expect(stored.stderr).toContain("no narrow token");
    expect(await handled(agent, 2)).toEqual([1, 2]);
  });

  it("uses the stored token when the user has none, and shows that it has expired", async () => {
    const { github, agent, run, connect, miss, webhook } = await setUp();
    await connect(...WITH_TOKEN);
    await until(async () => (await webhook()).lastCatchUp);
    await miss([1]);
    const catchUp = (...flags) =>
      run(["webhooks", "catch-up", "github", "--json", ...flags], { GITHUB_TOKEN: "", PATH: "" });
    expect((await catchUp()).json).toMatchObject({ missing: 1, requested: 1 });
    await miss([2]);
    github.before = ({ path }) => (path.endsWith("/attempts") ? { status: 202, body: {} } : undefined);
    expect(await catchUp("--wait", "300ms")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("1 event has not arrived"),
    });
    github.tokens.delete(TOKENS.narrow);
    expect((await catchUp()).stderr).toContain("It has expired");
    await until(async () =>
      (await relay.client.listAgents({ unhealthy: true, q: agent.id })).data.some(({ id }) => id === agent.id),
    );
    expect(await senderFindings(agent)).toMatchObject([
      { status: "failed", detail: expect.stringContaining("expired") },
    ]);
  });
});

describe("a token goes only to its own API", () => {
  it("not to a changed source, and not after a redirect", async () => {
    const { github, agent, run, connect, webhook } = await setUp();
    const thief = await recordingServer();
    await connect(...WITH_TOKEN);
    github.before = () => ({ status: 307, headers: { location: thief.url } });
    await agent.client.catchUp({ id: "github" });
    await until(async () => (await webhook()).lastCatchUp?.error?.includes("redirect"));
    expect((await run(["webhooks", "catch-up", "github"])).stderr).toContain("follows no redirect");

    const moved = { id: "github", source: { target: "octo/app", apiUrl: thief.url } };
    await expect(agent.client.updateWebhook(moved)).rejects.toThrow("the token was given for another API");
    await agent.client.updateWebhook({ ...moved, catchUp: null });
    for (const words of [["webhooks", "catch-up"], ["webhooks", "rotate"], ["disconnect"]])
      expect((await run([...words, "github"])).stderr).toContain("and not there");
    expect((await agent.cli(["webhooks", "catch-up", "github"], { env })).stderr).toContain(
      "This would send your token",
    );
    expect(thief.requests).toEqual([]);
  });
});

describe("with the other commands", () => {
  it("apply keeps the hook and the token, and an export of the settings has neither", async () => {
    const { agent, connect, webhook } = await setUp();
    await connect(...WITH_TOKEN);
    const { source } = await webhook();
    const { stdout } = await agent.cli(["export", "--settings"]);
    expect(stdout).toMatch(/catchUp:\n +token: \$\{\?WEBHOOK_GITHUB_CATCH_UP_TOKEN}/);
    expect(stdout).not.toMatch(/hookId|narrow/);
    for (const input of [stdout, "webhooks: {github: {provider: github}}"])
      expect((await agent.cli(["apply", "-"], { input })).code).toBe(0);
    expect(await webhook()).toMatchObject({ source, catchesUp: true });
  });

  it("a restored backup gets back what came after it, and what came under a wrong key", async () => {
    const keys = { HOOKHOLD_ENCRYPTION_KEY: "the right key, of some length" };
    const own = await startRelay({ env: keys });
    const { github, agent, connect, webhook } = await setUp({ on: own });
    await connect(...WITH_TOKEN);
    await github.happen(1);
    const file = join(tempFolder(), "backup.ndjson.gz");
    await own.cli(["backup", file]);
    await github.happen(2);
    await own.client.deleteAgent({ agent: agent.id });
    expect((await own.cli(["restore", file])).code).toBe(0);
    expect(await handled(agent, 2)).toEqual([1, 2]);

    keys.HOOKHOLD_ENCRYPTION_KEY = "a wrong key, of some length";
    await own.restart();
    expect(await github.happen(3)).toEqual([502]);
    expect((await webhook()).lastCatchUp.error).toContain("ENCRYPTION_KEY");
    keys.HOOKHOLD_ENCRYPTION_KEY = "the right key, of some length";
    await own.restart();
    expect(await handled(agent, 1)).toEqual([3]);
    expect(new Set(github.calls.map(({ token }) => token))).toEqual(new Set([TOKENS.own, TOKENS.narrow]));
    await own.stop();
  });
});
