// What is broken looks broken, each figure opens what it counts, and no click does harm.
import { expect, test } from "vitest";
import { gate, recordingServer, until } from "../../support/index.mjs";
import { eventually, field, finish, follow, open, press, region, relay, rows, sees, visit } from "../support";

const HOURLY = { delaysMs: [3_600_000] };
const item = (page, text) => region(page, "Needs attention").getByRole("listitem").filter({ hasText: text });
const gone = (within, text) => within.getByText(text).waitFor({ state: "detached" });

test("Overview names each trouble with its cause, and its buttons deal with them", async () => {
  const [agent, server] = await Promise.all([relay.newAgent(), recordingServer(() => 500)]);
  const { client } = agent;
  await client.createConsumer({ id: "crm", url: server.url, verify: false, policy: HOURLY });
  await client.createWebhook({ id: "pay", provider: "stripe" });
  await client.updateAgent({ notify: { url: (await recordingServer(() => 404)).url } });
  await agent.send("{}");
  await expect(agent.send("{}", { to: { ...agent.webhook, secret: "wrong" } })).rejects.toThrow(/401/);
  const page = await open(agent.token, `${agent.id}/overview`);
  await sees(item(page, "crm is failing"), "HTTP 500. 1 event is retrying.");
  await sees(item(page, "in refuses its sender"), "wrong secret");
  await sees(item(page, "Notices do not get through"), /notice was not sent.*HTTP 404/);
  expect(await page.locator("main").textContent()).not.toContain("hookhold");

  await follow(page, "1 retrying");
  await sees(rows(page), /^Retrying$/);
  expect(
    await rows(page)
      .getByTitle(/: /)
      .evaluateAll((all) => all.map(({ title }) => title)),
  ).toEqual(["default: pending", "crm: retrying"]);
  await rows(page).click();
  await press(page, "Replay");
  await eventually(() => field(page, "Send to").inputValue()).toBe("crm");
  await finish(page, "Cancel");

  await follow(page, "Overview");
  server.respond = () => 200;
  await press(item(page, "crm is failing"), "Retry now");
  await gone(page, "crm is failing");
  await sees(page, "Nothing is waiting");
  expect(await page.evaluate(() => document.activeElement!.tagName)).toBe("MAIN");

  await follow(item(page, "pay has no secret"), "Set the secret");
  await sees(page, /^Awaiting secret$/);
  await press(page, "Send test event");
  await finish(page, "Send");
  await sees(page, "Real events are refused until");
  await follow(page, "Settings");
  await press(page, "Send test notice");
  await sees(page.locator(".toasts"), /notice was not sent.*HTTP 404/);
});

test("a figure opens the rows that it counts, in the user's time, and a filtered list follows them", async () => {
  const agent = await relay.newAgent();
  const { client } = agent;
  await client.createConsumer({ id: "slow" });
  for (const type of ["a", "b", "c"]) await client.publish({ type, data: {} });
  const [first] = (await client.pull({ consumer: "default", max: 1 })).events;
  await client.nack({ consumer: "default", receipts: [first.receipt], final: true });
  await fetch(agent.webhook.url, { method: "POST", body: "unsigned" });
  const timezoneId = "Pacific/Kiritimati";
  const page = await open(agent.token, `${agent.id}/overview`, { timezoneId, expects: /net::ERR_FAILED/ });
  for (const [name, result] of [
    [/^Backlog/, "3 deliveries"],
    [/: 1 rejected$/, "1 request to in"],
    [/: 1 failed$/, "1 delivery"],
  ] as const) {
    await visit(page, `${agent.id}/overview`);
    await page.getByRole("link", { name }).click();
    await sees(page, result);
  }
  const localDay = new Date(first.receivedAt).toLocaleDateString("en-CA", { timeZone: timezoneId });
  expect(await field(page, "Since").inputValue()).toMatch(new RegExp(`^${localDay} \\d\\d:[03]0$`));

  await visit(page, `${agent.id}/deliveries?since=${localDay}&until=${localDay}&status=pending&consumer=slow`);
  await sees(page, "3 deliveries");
  await page.route("**/deliveries?*", (route) => route.abort(), { times: 1 });
  await client.ack({
    consumer: "slow",
    receipts: [(await client.pull({ consumer: "slow", max: 1 })).events[0].receipt],
  });
  await sees(page, "2 deliveries");

  // The press that applies a half-typed filter must still open its row.
  await field(page, "Event type").fill("*");
  await rows(page).first().click();
  await region(page, "Delivery").getByRole("heading", { name: "c", exact: true }).waitFor();
});

test("a form sends only what was changed, reads it as people write it, and answers in its own units", async () => {
  const [agent, { url }] = await Promise.all([relay.newAgent(), recordingServer()]);
  const { client } = agent;
  await client.createConsumer({ id: "crm", url, verify: false, policy: HOURLY });
  await client.pull({ consumer: "default" });
  const page = await open(agent.token, `${agent.id}/consumers/crm`, { expects: /400/ });
  await press(page, "Edit");
  await client.updateConsumer({
    id: "crm",
    maxConcurrency: 9,
    filter: { webhooks: ["in"] },
    policy: { ...HOURLY, jitter: 0 },
  });
  for (const group of ["Filter", "Headers, signature and pace"]) await page.getByText(group, { exact: true }).click();
  for (const [label, wrong, message, right] of [
    ["Waits between attempts", "40d", "Entry 1 must be at most 30d.", "10s 5m 1h"],
    ["Extra headers", "X-Key: 1\nx-key: 2", "X-key is given twice", ""],
  ]) {
    await field(page, label).fill(wrong);
    await press(page, "Save");
    await sees(page, message);
    await field(page, label).fill(right);
  }
  await field(page, "Only when").fill("ref = refs/heads/*\nref = v1\nforced = no");
  await finish(page, "Save");
  await sees(page.locator(".toasts"), 'ref must be exactly "refs/heads/*"');
  expect(await client.getConsumer({ id: "crm" })).toMatchObject({
    maxConcurrency: 9,
    filter: { webhooks: ["in"], match: { ref: ["refs/heads/*", "v1"], forced: "no" } },
    policy: { delaysMs: [10_000, 300_000, 3_600_000], jitter: 0 },
  });
  expect(await page.locator(":focus").textContent()).toBe("Edit");
  await sees(page, "ref = refs/heads/* or v1 and forced = no");

  await Promise.all([agent.send("1"), agent.send("2")]);
  await follow(page, "Settings");
  await field(page, "Storage (MB)").fill("50%");
  await press(page, "Save limits");
  await sees(page, "Use a number");
  await field(page, "Storage (MB)").fill("800 MB");
  await field(page, "Pending events").fill("1");
  await client.updateAgent({ limits: { retentionDays: 90 } });
  await press(page, "Save limits");
  await sees(page.getByRole("dialog"), "senders get 502");
  await finish(page, "Lower the limits");
  expect((await client.getAgent()).limits).toEqual({ maxPending: 1, maxBytes: 800_000_000, retentionDays: 90 });
  await eventually(() => field(page, "History (days)").inputValue()).toBe("90");

  await visit(page, `${agent.id}/webhooks/in`);
  await press(page, "Edit");
  await field(page, "Provider").fill("stripe");
  await finish(page, "Save");
  await sees(page, "Nothing changed.");
});

test("a double click acts once, and only Done closes a secret", async () => {
  const [agent, server] = await Promise.all([relay.newAgent(), recordingServer()]);
  await agent.client.deleteConsumer({ id: "default" });
  await agent.client.createWebhook({ id: "pay", provider: "stripe", secret: "whsec_real" });
  const page = await open(relay.adminToken, `${agent.id}/consumers`);
  await press(page, "New endpoint");
  await field(page, "Name").fill("crm");
  await field(page, "URL").fill(server.url);
  await page.getByRole("checkbox", { name: /^Verify/ }).uncheck();
  await page.getByRole("button", { name: "Create endpoint" }).dblclick();
  await sees(page.getByRole("dialog"), /^whsec_/);
  await page.getByRole("button", { name: "Done" }).dispatchEvent("click", { detail: 2 });
  for (const _ of [1, 2, 3]) await page.keyboard.press("Escape");
  await page.goBack();
  await page.getByRole("heading", { name: "Consumers", level: 1 }).waitFor();
  await sees(page.getByRole("dialog"), /^whsec_/);
  await finish(page, "Done");
  expect((await agent.client.getConsumer({ id: "crm" })).signing).toBeNull();

  const slow = gate();
  await page.route("**/consumers/crm", async (route) => {
    if (route.request().method() === "PATCH") await slow.opened;
    await route.continue();
  });
  await follow(page, "crm");
  await press(page, "Edit");
  await press(page, "Save");
  await finish(page, "Cancel");
  await press(page, "Regenerate secret");
  await press(page, "Regenerate");
  await sees(page.getByRole("dialog"), /^whsec_/);
  slow.open();
  await sees(page.getByRole("dialog"), "Nothing changed.");
  await finish(page, "Done");
  await press(page, "End now");
  await finish(page, "End it");
  await gone(page, "Signs until");

  const { deliveryId } = await agent.send("{}");
  await agent.drained();
  await visit(page, `${agent.id}/deliveries/${deliveryId}`);
  let replays = 0;
  page.on("request", (request) => (replays += Number(request.url().endsWith(`${deliveryId}/replay`))));
  await page.getByRole("button", { name: "Replay", exact: true }).dblclick({ delay: 100 });
  await sees(region(page, "Attempts"), "(replay)");
  expect(replays).toBe(1);
  await agent.drained();
  await agent.client.deleteConsumer({ id: "crm" });
  await sees(region(page, "Attempts"), "Deleted since");
  await sees(rows(page), /^Delivered$/);
});

test("a webhook with no secret of ours is rotated without showing one", async () => {
  const agent = await relay.newAgent();
  const { url } = await agent.client.createWebhook({ id: "open", provider: "none" });
  await agent.client.createWebhook({ id: "tasks", provider: "asana", secret: "from-its-handshake" });
  const page = await open(agent.token, `${agent.id}/webhooks/open`);
  await press(page, "Replace URL");
  await finish(page, "Replace");
  await sees(page, "Works until");
  expect(await page.locator(".copyable code").textContent()).not.toBe(url);
  await press(page, "Edit");
  await page.getByRole("radio", { name: "GitHub", exact: true }).check();
  await press(page, "Save");
  await sees(page, "This changes the webhook's URL");
  await press(page.getByRole("dialog").last(), "Cancel");
  await finish(page, "Cancel");

  await visit(page, `${agent.id}/webhooks/tasks`);
  await press(page, "Rotate secret");
  await finish(page, "Rotate");
  await sees(page, /^Awaiting secret$/);
});

test("signing out reaches every tab, and a revoked token only its own", async () => {
  const [agent, other] = [await relay.newAgent(), await relay.newAgent()];
  const { id, token } = await agent.client.createToken({ scope: "manage" });
  const admin = await open(null, "", { expects: /401/ });
  const signIn = async (page, token) => {
    await field(page, "Token").fill(token);
    await press(page, "Sign in");
  };
  await admin.getByRole("checkbox").check();
  await signIn(admin, relay.adminToken);
  await sees(admin, "Admin token");
  const tab = await admin.context().newPage();
  await tab.goto(`${relay.url}/#token=${token}`);
  await sees(tab, "Manage token");
  await agent.client.deleteToken({ id });
  await field(tab, "Token").waitFor();
  await signIn(tab, other.token);
  await eventually(() => field(tab, "Agent").inputValue()).toBe(other.id);
  expect(await tab.evaluate(() => localStorage.getItem("hookhold.token"))).toBe(relay.adminToken);

  await press(tab, "Sign out");
  await field(admin, "Token").waitFor();
  await admin.reload();
  await field(admin, "Token").waitFor();
});

test("a listener shows as connected without waiting for a poll", async () => {
  const agent = await relay.newAgent();
  const page = await open(agent.token, `${agent.id}/deliveries`);
  const socket = page.waitForEvent("websocket");
  await page.reload();
  const frames: string[] = [];
  (await socket).on("framereceived", ({ payload }) => frames.push(payload));
  await sees(page, /^Live$/);
  await follow(page, "Consumers");
  await sees(page, /^Offline$/);
  const listener = agent.startCli(["listen"]);
  await until(() => frames.includes('{"type":"changed","topic":"listeners"}'));
  await sees(page, /^Connected$/);
  await listener.kill();
});
