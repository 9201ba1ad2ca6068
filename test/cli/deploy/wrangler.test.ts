// Plain `wrangler deploy` in a copy of the source, against a stand-in for Cloudflare's API.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { has } from "../../support/index.mjs";
import { Account } from "./cloudflare";
import { bindingsOf, expectWorkingRelay, newMachine, type Reply, WORKERS_DEV } from "./support";

const TOKEN = "an-admin-token";
const output = (run) => run.stdout + run.stderr;
const expectSuccess = (run) => expect(run.code, output(run)).toBe(0);

/** Stores the admin token as `wrangler secret put` does, which the first test shows with the real command. */
function setAdminToken(account: Account, name = "hookhold") {
  account.workers.get(name)!.metadata.bindings.push({ type: "secret_text", name: "ADMIN_TOKEN", text: TOKEN });
}

test("several accounts and no subdomain: each stops with its next step, before anything is created (long)", async () => {
  const account = new Account("Work");
  account.subdomain = null;
  const machine = await newMachine(new Account(), account);

  const undecided = await machine.wrangler(["deploy"]);
  expect(undecided).toMatchObject({ code: 1, stderr: expect.stringContaining("CLOUDFLARE_ACCOUNT_ID") });
  machine.env.CLOUDFLARE_ACCOUNT_ID = account.id;
  const refused = await machine.wrangler(["deploy"]);
  expect([refused.code, output(refused)]).toEqual([1, expect.stringContaining(`/${account.id}/workers/onboarding`)]);
  expect(account.namespaces).toEqual([]);

  account.subdomain = "example";
  expectSuccess(await machine.wrangler(["deploy"]));
  expectSuccess(await machine.wrangler(["secret", "put", "ADMIN_TOKEN"], { input: `${TOKEN}\n` }));
  await expectWorkingRelay(account, WORKERS_DEV, TOKEN);
});

test("the same command recovers from a failed upload and from a deleted Worker, and a dry run calls nothing (long)", async () => {
  const account = new Account();
  const machine = await newMachine(account);
  const deploy = ["deploy", "--name", "hooks"];
  machine.cloudflare.failing = /^PUT .*\/scripts\/hooks$/;
  expect(await machine.wrangler(deploy)).toMatchObject({ code: 1 });
  expect(account.namespaces).toMatchObject([{ title: "hooks-dedupe" }]);
  machine.cloudflare.failing = null;

  machine.cloudflare.requests.length = 0;
  expectSuccess(await machine.wrangler([...deploy, "--dry-run"]));
  expect(machine.cloudflare.requests).toEqual([]);

  const retried = await machine.wrangler(deploy);
  expectSuccess(retried);
  expect(output(retried)).toContain(`kv namespace delete --namespace-id ${account.namespaces[0].id}`);

  account.workers.clear();
  expectSuccess(await machine.wrangler(deploy));
  setAdminToken(account, "hooks");
  await expectWorkingRelay(account, "https://hooks.example.workers.dev", TOKEN);
});

test("an upgrade keeps the variables, stops before it would drop the email binding, and can add a domain", async () => {
  const account = new Account();
  const machine = await newMachine(account);
  expectSuccess(await machine.wrangler(["deploy"]));
  setAdminToken(account);
  account.editInDashboard("hookhold", [
    { type: "plain_text", name: "PUBLIC_URL", text: "https://hooks.example.com" },
    { type: "plain_text", name: "EMAIL_FROM", text: "relay@example.com" },
    { type: "send_email", name: "EMAIL", destination_address: "ops@example.com" },
  ]);
  const before = structuredClone(bindingsOf(account));

  const deploy = ["deploy", "--domain", "hooks.example.com"];
  const stopped = await machine.wrangler(deploy);
  expect(stopped.code).toBe(1);
  const [lines] = /^\[\[send_email\]\].*?(?=^To stop)/ms.exec(output(stopped).replaceAll("[custom build] ", ""))!;
  appendFileSync(join(machine.clone(), "wrangler.toml"), lines);

  expectSuccess(await machine.wrangler(deploy));
  expect(bindingsOf(account)).toEqual(before);
  expect(account.namespaces).toHaveLength(1);
  expect(account.workerAt(WORKERS_DEV)).toBeDefined();
  await expectWorkingRelay(account, "https://hooks.example.com", TOKEN);
});

test.runIf(has("script", "--version"))("on a terminal, --domain asks before it replaces a DNS record", async () => {
  const account = new Account();
  account.dnsRecords.add("hooks.example.com");
  const machine = await newMachine(account);
  const replies: Reply[] = [[/point to this script instead/, "n"]];
  const declined = await machine.wrangler(["deploy", "--domain", "hooks.example.com"], { replies });
  expect(output(declined)).toMatch(/was skipped, fix conflict and try again/);
  expect(account.workerAt(WORKERS_DEV)).toBeDefined();
  expect([...account.dnsRecords]).toEqual(["hooks.example.com"]);
});
