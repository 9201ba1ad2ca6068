// A button acts on what is shown, a message holds for as long as it shows, and an address means the same everywhere.
import { expect, test } from "vitest";
import { recordingServer, until } from "../../support/index.mjs";
import { eventually, field, finish, follow, open, press, region, relay, rows, sees, visit } from "../support";

const ONCE = { verify: false, policy: { delaysMs: [] } };
const gone = (within, text) => within.getByText(text).waitFor({ state: "detached" });
const tile = (page, name) => page.locator(".tile").filter({ hasText: new RegExp(`^${name}`) });

test("Backfill offers the list's rows, and gives a deleted endpoint's failures to another", async () => {
  const [agent, broken, server] = await Promise.all([relay.newAgent(), recordingServer(() => 500), recordingServer()]);
  const { client } = agent;
  await client.createConsumer({ id: "old", url: broken.url, ...ONCE });
  await Promise.all([agent.send("1"), agent.send("2")]);
  await until(async () => (await client.getAgent()).failed === 2);
  await client.deleteConsumer({ id: "old" });
  await client.createConsumer({ id: "new", url: server.url, ...ONCE });
  await agent.send("3");

  const page = await open(agent.token, `${agent.id}/deliveries?consumer=new`);
  await press(page, "Backfill");
  await sees(page, "1 delivery to replay");
  await page.getByRole("checkbox", { name: /2 more/ }).check();
  await sees(page, "3 deliveries to replay");
  await finish(page, "Cancel");

  await field(page, "Consumer").selectOption("");
  await field(page, "Status").selectOption("failed");
  await press(page, "Backfill");
  await sees(page, "2 deliveries failed for a consumer that has been deleted");
  await field(page, "Send to").selectOption("new");
  await finish(page, "Replay 2 deliveries");
  await sees(page, "No delivery matches");
  expect((await server.received(3)).map(({ body }) => String(body)).sort()).toEqual(["1", "2", "3"]);
});

test("an address holds its times for every zone, Back leaves a search, and erased text leaves a paused page", async () => {
  const agent = await relay.newAgent();
  const { deliveryId } = await agent.send('{"name":"Ann Lee","age":3}');
  await agent.send('{"friend":"Ann Lee"}');
  const page = await open(agent.token, `${agent.id}/overview`, { timezoneId: "Asia/Tokyo", expects: /404/ });
  await follow(page, "Deliveries");
  await field(page, "Since").fill("2026-01-31 09:00");
  await page.keyboard.press("Enter");
  await eventually(() => decodeURIComponent(page.url())).toContain("since=2026-01-31T00:00:00.000Z");
  expect(await field(page, "Since").inputValue()).toBe("2026-01-31 09:00");
  await field(page, "Search bodies and ids").fill('name: "Ann Lee"');
  await sees(page, /^1 delivery$/);
  await page.goBack();
  await page.getByRole("heading", { name: "Overview" }).waitFor();

  await visit(page, `${agent.id}/deliveries/${deliveryId}?q=age`);
  await sees(page, "Ann Lee");
  await press(page, "Pause");
  await press(page, "Erase matches");
  await page.getByRole("checkbox", { name: /1 more/ }).check();
  await sees(page, "1 delivery to erase");
  await finish(page, "Erase");
  await gone(page, "Ann Lee");
  await sees(page, "No delivery matches");
});

test("Overview's tiles agree with its items, and a disabled endpoint keeps its error", async () => {
  const [agent, server] = await Promise.all([relay.newAgent(), recordingServer(() => 503)]);
  const { client } = agent;
  await client.deleteConsumer({ id: "default" });
  const policy = { delaysMs: [], disableOn: { consecutiveFailures: 2 } };
  await client.createConsumer({ id: "crm", url: server.url, verify: false, bestEffort: true, policy });
  const page = await open(agent.token, `${agent.id}/overview`);
  await sees(tile(page, "Agent"), "1 endpoint takes events");

  await Promise.all([agent.send("1"), agent.send("2")]);
  const listener = agent.startCli(["listen", "--ephemeral"]);
  await until(async () => (await client.getAgent()).online);
  await page.reload();
  await sees(page, /The last error: HTTP 503.*2 events have failed for good/);
  await sees(tile(page, "Agent"), "Offline");
  await sees(tile(page, "Failed"), /^2$/);
  await tile(page, "Failed").click();
  await sees(page, "2 deliveries");
  await press(page, "Clear filters");
  await sees(rows(page), "Best effort");
  await listener.kill();
});

test("a test notice goes where the form says, and a warning goes with its cause or its page", async () => {
  const [agent, broken, chat] = await Promise.all([relay.newAgent(), recordingServer(() => 404), recordingServer()]);
  await agent.client.updateAgent({ notify: { url: broken.url } });
  const page = await open(agent.token, `${agent.id}/settings`);
  const toasts = page.locator(".toasts");
  await sees(region(page, "Tokens"), "First token");
  await press(page, "Send test notice");
  await sees(toasts, "HTTP 404");
  await follow(page, "Webhooks");
  await gone(toasts, "HTTP 404");

  await follow(page, "Settings");
  await press(page, "Send test notice");
  await sees(toasts, "HTTP 404");
  await field(page, "URL").fill(chat.url);
  await press(page, "Save and test");
  await sees(toasts, "A test notice was sent to the URL.");
  await gone(page, "HTTP 404");
  expect(chat.requests).toHaveLength(1);
});

test("a token that expires is said to have", async () => {
  const agent = await relay.newAgent();
  const page = await open(null, "", { expects: /401/ });
  await field(page, "Token").fill((await agent.client.createToken({ scope: "read", expiresInSeconds: 3 })).token);
  await press(page, "Sign in");
  await sees(page, /The token (is wrong, )?has expired/);
  await field(page, "Token").fill(agent.token);
  await press(page, "Sign in");
  await follow(page, "Settings");
  await page.getByText("1 expired token").click();
  await sees(page, /Read scope, .*expired on/);
});

test("a webhook says what a new provider and a deleted consumer mean for its senders", async () => {
  const agent = await relay.newAgent();
  await agent.client.createWebhook({ id: "open", provider: "none", reply: { consumer: "default" } });
  const page = await open(agent.token, `${agent.id}/consumers/default`);
  await press(page, "Delete");
  await sees(page, "It gives the replies of open");
  await finish(page, "Delete consumer");
  await visit(page, `${agent.id}/webhooks/open`);
  await sees(page, "senders get no reply");

  await press(page, "Edit");
  await page.getByRole("radio", { name: "Generic" }).first().check();
  await press(page, "Save");
  await press(page, "Save anyway");
  await sees(page, "shown only once");
  const [url, secret] = await page.locator("dialog .copyable code").allTextContents();
  await finish(page, "Done");
  expect(await agent.send("{}", { to: { url, secret } })).toMatchObject({ received: true });

  await press(page, "Edit");
  await page.getByRole("radio", { name: "Stripe", exact: true }).check();
  await press(page, "Save");
  await sees(page, "Unless Stripe signs with that one, every request gets 401");
});

test("a consumer's form keeps what was typed and what others changed, and answers beside its fields", async () => {
  const [agent, { url }] = await Promise.all([relay.newAgent(), recordingServer()]);
  const { client } = agent;
  await agent.send('{"action":"opened"}');
  await client.createConsumer({ id: "crm", url, verify: false, policy: { disableOn: { consecutiveFailures: 5 } } });
  const page = await open(agent.token, `${agent.id}/consumers`, { expects: /400/ });
  await follow(page, "crm");
  await press(page, "Send test event");
  await sees(page, "none is listed yet");
  await page.keyboard.press("Escape");

  await press(page, "Edit");
  await client.updateConsumer({ id: "crm", policy: { disableOn: { consecutiveFailures: 5, gone: true } } });
  await field(page, "Disable after failed events in a row").fill("7");
  for (const leave of [() => page.keyboard.press("Escape"), () => page.goBack(), () => press(page, "Close")]) {
    await leave();
    await press(page, "Keep editing");
  }
  expect(page.url()).toMatch(/consumers\/crm$/);

  for (const group of ["Filter", "Batches", "Order and age"])
    await page.getByRole("dialog").getByText(group, { exact: true }).click();
  await field(page, "And where").fill('body.acton == "opened"');
  await sees(region(page, "Preview"), 'no field at "acton"');
  const bottomOf = async (part) => part.evaluate((one) => one.getBoundingClientRect().bottom);
  const footerTop = (await page.locator("dialog footer").boundingBox()).y;
  await eventually(() => bottomOf(page.getByText('no field at "acton"'))).toBeLessThan(footerTop);

  await field(page, "Hand events over").selectOption("on");
  await field(page, "A group for each").fill("action");
  await field(page, "Order").selectOption("strict");
  await press(page, "Save");
  await sees(page.locator(".field").filter({ has: field(page, "Order") }), "Batches keep an order of their own");
  await field(page, "Order").selectOption("none");
  await gone(page, "Batches keep an order");
  await finish(page, "Save");
  expect((await client.getConsumer({ id: "crm" })).policy.disableOn).toEqual({ consecutiveFailures: 7, gone: true });

  await press(page, "Edit");
  await field(page, "URL").fill("https://example.com");
  await page.goBack();
  await press(page, "Discard");
  await page.getByRole("heading", { name: "Consumers", level: 1 }).waitFor();
  expect(await page.getByRole("dialog").count()).toBe(0);
});
