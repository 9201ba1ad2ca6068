import { createClient } from "hookhold";
import { expect, test } from "vitest";
import { withoutCommands } from "../../../src/protocol/advice";
import { startRelay } from "../../support/index.mjs";
import { copied, eventually, field, finish, follow, open, press, region, relay, rows, sees } from "../support";

test("the admin's link signs in, leaves no token in the address, and creates, switches and deletes agents", async () => {
  const page = await open(relay.adminToken, "", { expects: /404/ });
  await field(page, "Name").fill("Billing");
  expect(page.url()).not.toContain("token");
  await press(page, "Create agent");
  await sees(page.getByRole("dialog"), /^hh\.billing\./);
  await finish(page, "Done");
  await sees(page, "Get your first event");

  const other = await relay.newAgent("other");
  await other.send("{}");
  await field(page, "Agent").focus();
  await field(page, "Agent").selectOption("other");
  await sees(page, /The oldest is .* old/);
  await page.getByRole("link", { name: /: 1 accepted$/ }).click();
  await sees(page, "1 delivery");

  await follow(page, "Settings");
  await press(page, "Delete agent");
  await press(page.getByRole("dialog"), "Delete agent");
  await sees(page, "This does not say “other”");
  await field(page, "Type other to confirm").fill("other");
  await finish(page, "Delete agent");
  await eventually(() => field(page, "Agent").inputValue()).toBe("billing");
  expect((await relay.client.listAgents()).data.map(({ id }) => id)).toEqual(["Billing"]);

  await press(page, "Sign out");
  await page.reload();
  await field(page, "Token").waitFor();
});

test("a consume token reads deliveries and nothing else, until it is revoked", async () => {
  const agent = await relay.newAgent();
  await agent.send('{"seen":"yes"}');
  const owner = await open(agent.token, `${agent.id}/settings`);
  await press(owner, "New token");
  await field(owner, "Name").fill("laptop");
  await press(owner, "Create token");
  const token = await copied(owner, "Copy token");
  await finish(owner, "Done");

  const page = await open(null, "", { expects: /401/ });
  await field(page, "Token").fill("wrong");
  await press(page, "Sign in");
  await sees(page, "The token is wrong");
  await field(page, "Token").fill(` Bearer ${token} `);
  await press(page, "Sign in");
  await rows(page).click();
  await sees(region(page, "Body"), '"yes"');
  expect(await page.getByRole("link").allTextContents()).toEqual(["Deliveries"]);
  expect(await page.getByRole("button", { name: /Replay|Backfill/ }).count()).toBe(0);

  await press(owner.getByRole("listitem").filter({ hasText: "laptop" }), "Revoke");
  await finish(owner, "Revoke token");
  await sees(page, "revoked");
  await field(page, "Token").waitFor();
});

test("revoking a token says first what it made, and can keep its tokens", async () => {
  const agent = await relay.newAgent();
  const { token } = await agent.client.createToken({ scope: "manage", name: "old" });
  await createClient({ url: relay.url, token }).createToken({ name: "ci" });
  const page = await open(agent.token, `${agent.id}/settings`);
  await press(page.getByRole("listitem").filter({ has: page.getByText("old", { exact: true }) }), "Revoke");
  await sees(page.getByRole("dialog"), /also ends what it made: the token "ci"/);

  await page.getByLabel("Keep the tokens and grants").check();
  await page.getByText("also ends").waitFor({ state: "detached" });
  await finish(page, "Revoke token");
  expect((await agent.client.listTokens()).data.map(({ name }) => name)).toEqual(["ci", "First token"]);
});

test("limits take numbers as people write them, and a full mailbox is announced", async () => {
  const agent = await relay.newAgent();
  await agent.send("{}");
  const page = await open(agent.token, `${agent.id}/settings`);
  await field(page, "Pending events").fill("1");
  await field(page, "Storage (MB)").fill("1,5");
  await press(page, "Save limits");
  await sees(page, "Use a number");
  await field(page, "Storage (MB)").fill(" 1,500 ");
  await field(page, "History (days)").fill("7");
  await press(page, "Save limits");
  await finish(page, "Lower the limits");
  const { limits, warning } = await agent.client.getAgent();
  expect(limits).toEqual({ maxPending: 1, maxBytes: 1_500_000_000, retentionDays: 7 });
  await sees(page, withoutCommands(warning));
});

test("it says when the relay is unreachable, and catches up when it is back", async () => {
  const own = await startRelay({ args: ["--public-url", "https://relay.example"] });
  const agent = await own.newAgent();
  const page = await open(agent.token, `${agent.id}/webhooks/in`, { url: own.url, expects: /net::ERR_|WebSocket/ });
  await press(page, "Send test event");
  await finish(page, "Send");
  await follow(page, "View it");
  await sees(page, /^Live$/);
  await own.kill();
  await sees(page, "Cannot reach the relay");
  await own.start();
  await agent.client.publish({ type: "meanwhile", data: {} });
  await sees(rows(page), "meanwhile");
  await page.getByText("Cannot reach the relay").waitFor({ state: "detached" });
});
