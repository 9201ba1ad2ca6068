// `hookhold deploy`, with the real wrangler, against a stand-in for Cloudflare's API.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { has } from "../../support/index.mjs";
import { Account, API_TOKEN } from "./cloudflare";
import { bindingsOf, expectWorkingRelay, newMachine, WORKERS_DEV } from "./support";

const hasTerminal = has("script", "--version");

/** Checks that the command succeeded, and that its saved login opens a working relay at `url`. */
async function expectDeployed(run, machine, account: Account, url = WORKERS_DEV) {
  expect(run.code, run.stdout + run.stderr).toBe(0);
  const { current, relays } = machine.logins();
  expect(current).toBe(url);
  expect(relays[url]).toEqual({ token: expect.any(String), agent: "me" });
  expect(run.stdout).toContain(url);
  for (const secret of [relays[url].token, API_TOKEN]) expect(run.stdout + run.stderr).not.toContain(secret);
  await expectWorkingRelay(account, url, relays[url].token);
}

test("--dry-run and a mistyped flag need no account, and call nothing", async () => {
  const machine = await newMachine();
  machine.env.CLOUDFLARE_API_TOKEN = undefined;
  const run = await machine.hookhold(["--dry-run", "--email-from", "relay@example.com"]);
  expect(run).toMatchObject({ code: 0, stderr: expect.stringMatching(/env\.MAILBOX.*env\.EMAIL /s) });
  for (const flags of [
    "--domain=example.com/hooks",
    "--email-from=ann",
    "--name=a/b",
    "--account= ",
    "--accept-terms",
  ]) {
    expect(await machine.hookhold([flags])).toMatchObject({ code: 2 });
  }
  machine.env.HOOKHOLD_ADMIN_TOKEN = "short";
  expect(await machine.hookhold()).toMatchObject({ code: 2, stderr: expect.stringContaining("fewer than 16") });
  expect(machine.cloudflare.requests).toEqual([]);
});

test("no subdomain and several accounts: each stops with its next step, before anything is created (long)", async () => {
  const [first, account] = [new Account(), new Account("Work")];
  account.subdomain = null;
  const machine = await newMachine(first, account);

  const undecided = await machine.hookhold();
  expect(undecided).toMatchObject({ code: 2, stderr: expect.stringContaining(`--account ${account.id}    # Work`) });
  const flags = ["--account", " work\n", "--name", "Hooks"];
  const refused = await machine.hookhold(flags);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining(`/${account.id}/workers/onboarding`) });
  expect(machine.cloudflare.requests.filter(({ method }) => method !== "GET")).toEqual([]);

  account.subdomain = "example";
  const run = await machine.hookhold(flags);
  await expectDeployed(run, machine, account, "https://hooks.example.workers.dev");
  expect(run.stdout).toBe("https://hooks.example.workers.dev\n");
  expect(first.workers.size).toBe(0);
});

test.runIf(hasTerminal)(
  "on a terminal, a new account deploys the first time, and its login reaches no log",
  async () => {
    const account = new Account("Work");
    account.subdomain = null;
    const machine = await newMachine(new Account(), account);
    machine.useBrowserLogin();
    const run = await machine.hookhold(
      [],
      [
        [/which account/, "2\r"],
        [/Choose a NAME/, "taken\r"],
        [/is taken.*Choose a NAME/s, "Example.workers.dev\r"],
      ],
    );
    await expectDeployed(run, machine, account);
    const logs = join(machine.home, ".wrangler", "logs");
    const logged = readdirSync(logs).map((name) => readFileSync(join(logs, name), "utf8"));
    for (const secret of [API_TOKEN, machine.logins().relays[WORKERS_DEV].token]) {
      expect(logged.join()).not.toContain(secret);
    }
  },
);

test("the same command recovers from a failure at each stage of the upload, and from a deleted Worker (long)", async () => {
  const account = new Account();
  for (let n = 0; n < 60; n++) account.addNamespace(`another-${n}`);
  const machine = await newMachine(account);
  const failure = { code: 1, stdout: "", stderr: expect.stringContaining("run the same command again") };

  // The namespace is created, and the script is refused.
  machine.cloudflare.failing = /^PUT .*\/scripts\/hookhold$/;
  expect(await machine.hookhold()).toMatchObject(failure);
  const leftover = account.namespaces[60];
  // The script and its admin token are stored, and workers.dev is not turned on.
  machine.cloudflare.failing = /^POST .*\/subdomain$/;
  expect(await machine.hookhold()).toMatchObject(failure);
  const [token, key] = [bindingsOf(account).ADMIN_TOKEN.text, bindingsOf(account).ENCRYPTION_KEY];
  expect(key).toMatchObject({ type: "secret_text", text: expect.stringMatching(/^[\w-]{43}$/) });
  machine.env.HOOKHOLD_ENCRYPTION_KEY = "a-key-that-comes-too-late";
  machine.cloudflare.failing = null;
  await expectDeployed(await machine.hookhold(), machine, account);
  expect(bindingsOf(account).ADMIN_TOKEN.text).toBe(token);
  expect(bindingsOf(account).ENCRYPTION_KEY).toEqual(key);

  // A doubt about the deployed Worker must not lead to a new token, which would lock its holders out.
  machine.cloudflare.failing = /\/settings$/;
  expect(await machine.hookhold()).toMatchObject({ code: 1, stderr: expect.stringContaining("code 10013") });
  expect(machine.logins().relays[WORKERS_DEV].token).toBe(token);
  machine.cloudflare.failing = null;

  account.workers.clear();
  await expectDeployed(await machine.hookhold(), machine, account);
  expect(bindingsOf(account).DEDUPE.namespace_id).toBe(leftover.id);
  expect(account.namespaces).toHaveLength(61);
});

test("adding a domain keeps the other addresses, and never replaces a DNS record or another Worker (long)", async () => {
  const account = new Account();
  account.domains.set("shop.example.com", "shop");
  account.dnsRecords.add("hooks.example.com");
  const machine = await newMachine(account);

  const taken = await machine.hookhold(["--domain", "shop.example.com"]);
  expect(taken).toMatchObject({ code: 1, stderr: expect.stringContaining('belongs to the Worker "shop"') });
  const flags = ["--domain", "HTTPS://Hooks.Example.com/"];
  expect(await machine.hookhold(flags)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Delete that record"),
  });
  expect(account.dnsRecords.delete("hooks.example.com")).toBe(true);

  account.domains.set("old.example.com", "hookhold");
  await expectDeployed(await machine.hookhold(flags), machine, account, "https://hooks.example.com");
  for (const url of [WORKERS_DEV, "https://old.example.com"]) expect(account.workerAt(url)).toBeDefined();
  expect(account.domains.get("shop.example.com")).toBe("shop");

  // The owner turns workers.dev off, and replaces the admin token without naming the domain again.
  account.workers.get("hookhold")!.onWorkersDev = false;
  const oldToken = bindingsOf(account).ADMIN_TOKEN.text;
  await expectDeployed(await machine.hookhold(["--new-token"]), machine, account, "https://hooks.example.com");
  expect(bindingsOf(account).ADMIN_TOKEN.text).not.toBe(oldToken);
  expect(account.workerAt(WORKERS_DEV)).toBeUndefined();
});

test("an upgrade keeps the variables, the email binding and the token, and a declined one changes nothing", async () => {
  const account = new Account();
  const machine = await newMachine(account);
  expect(await machine.hookhold(["--email-from", "relay@example.com\n"])).toMatchObject({ code: 0 });
  expect(bindingsOf(account)).toMatchObject({
    EMAIL: { type: "send_email" },
    EMAIL_FROM: { text: "relay@example.com" },
  });
  bindingsOf(account).EMAIL.destination_address = "ops@example.com";
  account.editInDashboard("hookhold", [
    { type: "plain_text", name: "PUBLIC_URL", text: "https://hooks.example.com" },
    { type: "plain_text", name: "LOG", text: "off" },
  ]);
  const [before, logins] = [structuredClone(bindingsOf(account)), machine.logins()];

  if (hasTerminal) {
    const declined = await machine.hookhold(
      ["--new-token"],
      [
        [/like to continue/, "n"],
        [/update the local config/, "n"],
      ],
    );
    expect(declined).toMatchObject({ code: 1, stdout: expect.stringContaining("Nothing was deployed") });
    expect(machine.logins()).toEqual(logins);
  }

  await expectDeployed(await machine.hookhold(), machine, account);
  expect(account.workers.get("hookhold")!.lastDeployedFrom).toBe("wrangler");
  expect(bindingsOf(account)).toEqual(before);
});

test("a first deploy that is cut off before the relay answers is finished by the next, and an upgrade makes no agent", async () => {
  const account = new Account();
  const machine = await newMachine(account);
  const agents = async () => (await machine.start(["agents", "list", "--json"]).done).json.map(({ id }) => id);
  machine.edge.isServing = false;
  const cut = machine.start(["deploy"]);
  await cut.waitFor(/Waiting for https:.* to answer/);
  await cut.kill("SIGKILL");
  machine.edge.isServing = true;
  expect(await agents()).toEqual([]);

  expect((await machine.hookhold(["--json"])).json).toEqual({ url: WORKERS_DEV, loggedIn: true, newAgent: "me" });
  expect(await agents()).toEqual(["me"]);

  expect(await machine.start(["agents", "delete", "me", "--yes"]).done).toMatchObject({ code: 0 });
  expect((await machine.hookhold(["--json"])).json).toEqual({ url: WORKERS_DEV, loggedIn: true });
  expect(await agents()).toEqual([]);
});
