// `hookhold deploy --temporary`, with the real newer wrangler that it installs, against stand-ins for Cloudflare.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { has, recordingServer, tempFolder } from "../../support/index.mjs";
import { Account, API_TOKEN } from "./cloudflare";
import { bindingsOf, newMachine } from "./support";

const NODE_22 = process.env.NODE_22 ?? process.execPath;
const hasNode22 = has(NODE_22, "-e", "assert(parseInt(process.versions.node) >= 22, 'set NODE_22')");
const hasTerminal = has("script", "--version");
const FIRST_URL = "https://hookhold.temporary-1.workers.dev";
const ACCEPTED = ["--temporary", "--accept-terms"];

const npmSetting = (name) => execFileSync("npm", ["config", "get", name], { encoding: "utf8" }).trim();
// The machines share these, so that wrangler is installed once, from the registry that npm uses here.
const installing = {
  XDG_CACHE_HOME: tempFolder(),
  npm_config_cache: npmSetting("cache"),
  npm_config_userconfig: npmSetting("userconfig"),
  npm_config_prefer_offline: "true",
  no_proxy: `127.0.0.1,${new URL(npmSetting("registry")).hostname}`,
};

async function machineWithNode22(...accounts: Account[]) {
  const machine = await newMachine(...accounts);
  Object.assign(machine.env, installing);
  return Object.assign(machine, { node: NODE_22, saved: join(machine.home, "temporary-account.json") });
}

/** The names of the files under a folder that hold this text. */
function filesWith(folder: string, text: string): string[] {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return files.filter((name) => {
    const path = join(folder, name);
    return statSync(path).isFile() && readFileSync(path, "utf8").includes(text);
  });
}

test.runIf(process.versions.node.startsWith("20."))("on Node 20 it says at once what it needs", async () => {
  const machine = await newMachine();
  expect(await machine.hookhold(ACCEPTED)).toMatchObject({ code: 1, stderr: expect.stringContaining("needs Node 22") });
  expect(machine.cloudflare.requests).toEqual([]);
  expect(readdirSync(machine.home)).toEqual([]);
});

test.runIf(hasNode22 && hasTerminal)("nothing is made until the user accepts the terms", async () => {
  const machine = await machineWithNode22();
  const unasked = await machine.hookhold(["--temporary"]);
  expect(unasked).toMatchObject({ code: 2, stderr: expect.stringMatching(/cloudflare.com\/terms.*--accept-terms/) });
  const declined = await machine.hookhold(["--temporary"], [[/Do you accept/, "\r"]]);
  expect(declined).toMatchObject({ code: 1, stdout: expect.stringContaining("not accepted") });
  const withDomain = await machine.hookhold([...ACCEPTED, "--domain", "hooks.example.com"]);
  expect(withDomain).toMatchObject({ code: 2, stderr: expect.stringContaining("--domain needs an account") });
  expect(machine.cloudflare.requests).toEqual([]);
});

test.runIf(hasNode22 && hasTerminal)("a user who is logged in goes from nothing to a forwarded event", async () => {
  const own = new Account();
  const machine = await machineWithNode22(own);
  machine.useBrowserLogin();
  const temp = tempFolder();
  Object.assign(machine.env, { CLOUDFLARE_API_TOKEN: API_TOKEN, CLOUDFLARE_ACCOUNT_ID: own.id, TMPDIR: temp });
  // All that an ordinary deploy asks about the account.
  machine.cloudflare.unauthorized = /^GET .*\/(accounts|memberships|workers\/subdomain|workers\/domains)$/;

  const run = await machine.hookhold(["--temporary"], [[/Do you accept/, " Yes\r"]]);
  expect(run.code, run.stdout).toBe(0);
  const account = machine.cloudflare.accounts[1];
  expect(run.stdout).toMatch(/60 minutes .* unless you claim it/);
  expect(run.stdout).toContain(`open ${account.claimUrl}`);
  const token = bindingsOf(account).ADMIN_TOKEN.text;
  expect(machine.logins()).toEqual({ current: FIRST_URL, relays: { [FIRST_URL]: { token, agent: "me" } } });
  for (const secret of [token, account.apiToken]) expect(run.stdout).not.toContain(secret);
  expect(filesWith(machine.home, account.claimUrl!)).toEqual(["temporary-account.json"]);
  expect(filesWith(temp, account.claimUrl!)).toEqual([]);
  expect(statSync(machine.saved).mode & 0o777).toBe(0o600);
  expect(filesWith(machine.home, API_TOKEN)).toEqual([".wrangler/config/default.toml"]);
  expect(machine.cloudflare.requests.filter(({ headers }) => headers.authorization?.includes(API_TOKEN))).toEqual([]);

  const app = await recordingServer();
  const hookhold = async (...args) => expect(await machine.start(args).done).toMatchObject({ code: 0 });
  await hookhold("webhooks", "create", "in");
  await hookhold("publish", "job.done", "--data", '{"id":42}');
  await hookhold("listen", "--forward", String(app.port), "--count", "1");
  expect(JSON.parse(app.requests[0].body).data).toEqual({ id: 42 });
});

test.runIf(hasNode22)(
  "a second run finishes the first on the same account, until that has run out (long)",
  async () => {
    const machine = await machineWithNode22();
    const { cloudflare, edge } = machine;
    cloudflare.failing = /^POST \/provisioning\/previews$/;
    expect(await machine.hookhold(ACCEPTED)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("Failed to create a temporary preview account (400"),
    });
    // The script and its secrets are stored, and workers.dev is not turned on.
    cloudflare.failing = /^POST .*\/subdomain$/;
    expect(await machine.hookhold(ACCEPTED)).toMatchObject({ code: 1, stdout: "" });
    const [account] = cloudflare.accounts;
    const before = structuredClone(bindingsOf(account));

    cloudflare.failing = null;
    cloudflare.unauthorized = /^GET .*\/kv\/namespaces$/;
    edge.isServing = false;
    const running = machine.start(["deploy", "--temporary", "--json"]);
    await running.waitFor(/Waiting for https:.* to answer/);
    edge.isServing = true;
    const second = await running.done;
    expect(second.json).toEqual({ url: FIRST_URL, loggedIn: true, newAgent: "me", expiresAt: expect.any(String) });
    expect(bindingsOf(account)).toEqual(before);
    expect(cloudflare.accounts).toHaveLength(1);
    // With no terminal, the output may be a log.
    expect(second.stderr).toContain(`the claimUrl in ${machine.saved}`);
    expect(second.stdout + second.stderr).not.toContain(account.claimUrl);
    const saved = JSON.parse(readFileSync(machine.saved, "utf8"));
    expect(saved.claimUrl).toBe(account.claimUrl);
    expect(JSON.stringify(saved)).not.toContain(before.ENCRYPTION_KEY.text);

    cloudflare.unauthorized = null;
    expect((await machine.hookhold(["--temporary", "--json"])).json).not.toHaveProperty("newAgent");
    expect(bindingsOf(account)).toEqual(before);

    writeFileSync(machine.saved, JSON.stringify({ ...saved, expiresAt: new Date().toISOString() }));
    const late = await machine.hookhold(["--temporary"]);
    expect(late).toMatchObject({ code: 2, stderr: expect.stringMatching(/has run out.*--accept-terms/s) });
    const url = "https://hookhold.temporary-2.workers.dev";
    expect((await machine.hookhold([...ACCEPTED, "--json"])).json).toMatchObject({ url, newAgent: "me" });
    // The first relay may have been claimed, and its token is nowhere else.
    expect(machine.logins()).toMatchObject({
      current: url,
      relays: { [FIRST_URL]: { token: before.ADMIN_TOKEN.text } },
    });
  },
);
