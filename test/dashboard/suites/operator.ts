// Narrow tokens, erasure, and the view of the whole relay.
import { createClient } from "hookhold";
import { expect, test } from "vitest";
import { recordingServer, until } from "../../support/index.mjs";
import {
  copied,
  eventually,
  field,
  finish,
  follow,
  open,
  press,
  region,
  relay,
  rows,
  sees,
  seriousFaults,
  visit,
} from "../support";

test("each kind of token is offered only what it may do", async () => {
  const [agent, server] = await Promise.all([relay.newAgent(), recordingServer(() => 500)]);
  const { client } = agent;
  await client.createConsumer({
    id: "crm",
    url: server.url,
    verify: false,
    policy: { delaysMs: [] },
    notifyEmail: "ann@example.com",
  });
  await client.rotateConsumer({ id: "crm" });
  const { deliveryId } = await agent.send("{}");
  await expect(agent.send("{}", { to: { ...agent.webhook, secret: "wrong" } })).rejects.toThrow(/401/);
  for (let made = 0; made < 3; made++) await client.createPortalLink();

  const page = await open(agent.token, `${agent.id}/settings`);
  await press(page, "Portal link");
  await press(page, "Create link");
  const link = await copied(page, "Copy link");
  await finish(page, "Done");
  await sees(page, "4 portal links");
  expect(await region(page, "Tokens").getByRole("listitem").count()).toBe(1);
  await press(page, "New token");
  await field(page, "Expires after").fill("2h");
  await page.getByText("Only for some consumers").click();
  await field(page, "crm").check();
  await press(page, "Create token");
  const bound = await copied(page, "Copy token");
  await finish(page, "Done");
  await sees(page, /Consume scope, only for crm, created on .*, expires on/);

  const signIn = async (token) => {
    await field(page, "Token").fill(token);
    await press(page, "Sign in");
  };
  await press(page, "Sign out");
  await signIn(link);
  await sees(page, "for a customer’s portal");
  await signIn((await client.createToken({ scope: "publish" })).token);
  await sees(page, "a program that publishes events");

  await signIn((await client.createToken({ scope: "read" })).token);
  await sees(page, "Read token");
  for (const [path, text] of [
    ["overview", "crm is failing"],
    [`deliveries/${deliveryId}?q=%7B`, "Headers"],
    ["webhooks", "wrong secret"],
    ["webhooks/in", "1 request"],
    ["consumers", "Waiting for a listener"],
    ["consumers/crm", "ann@example.com"],
    ["settings", "Read scope"],
  ]) {
    await visit(page, `${agent.id}/${path}`);
    await sees(page, text);
    const labels = await page
      .locator("main button")
      .evaluateAll((all) => all.map((one) => one.ariaLabel ?? one.textContent));
    expect(
      labels.filter((label) => !/^(Copy (?!as)|Show|Download|Close|Pause|Filters|Clear|\{)/.test(label)),
      path,
    ).toEqual([]);
  }

  await press(page, "Sign out");
  await signIn(bound);
  await rows(page).click();
  expect(await page.getByRole("navigation").getByRole("link").allTextContents()).toEqual([
    "Deliveries",
    "Consumers",
    "Changes",
  ]);
  await press(page, "Replay");
  expect((await server.received(2))[1].headers["x-hookhold-replay"]).toBe("true");
});

test("erasing counts first, and takes pending events only on request", async () => {
  const agent = await relay.newAgent();
  for (const body of ["ann one", "ann two"]) await agent.send(body);
  const { events } = await agent.client.pull({ consumer: "default" });
  await agent.client.ack({ consumer: "default", receipts: events.map(({ receipt }) => receipt) });
  await agent.send("ann waits");
  const kept = await agent.send("bob");
  const left = async () => (await agent.client.listDeliveries()).data.length;

  const page = await open(agent.token, `${agent.id}/deliveries?q=ann`);
  await press(page, "Erase matches");
  await sees(page, "2 deliveries to erase");
  await agent.send("ann, after the count");
  await finish(page, "Erase");
  await sees(page, "1 pending match was left");
  expect(await left()).toBe(3);
  await press(page, "Erase matches");
  await page.getByRole("checkbox", { name: /2 more/ }).check();
  await sees(page, "2 deliveries to erase");
  await finish(page, "Erase");
  await sees(page, "No delivery matches");

  await visit(page, `${agent.id}/deliveries/${kept.deliveryId}`);
  await press(page, "Erase");
  expect(await page.getByRole("button", { name: "Erase delivery" }).isDisabled()).toBe(true);
  await page.getByRole("checkbox").check();
  await finish(page, "Erase delivery");
  expect(await left()).toBe(0);
});

test("among many agents, the admin finds one, sees which need attention, and keeps the catalogue", async () => {
  const [agent, server, chat] = await Promise.all([
    relay.newAgent("troubled"),
    recordingServer(() => 500),
    recordingServer(),
  ]);
  await Promise.all(Array.from({ length: 51 }, (_, index) => relay.client.createAgent({ id: `customer-${index}` })));
  await relay.client.createAgent({ id: "customer" });
  await relay.client.createAgent({ id: "Zed", name: "Zed & Sons", metadata: { city: "São Paulo" } });
  await agent.client.createConsumer({ id: "crm", url: server.url, verify: false });
  await agent.send("{}");
  await until(async () => (await relay.client.listAgents({ unhealthy: true, q: agent.id })).data.length);

  const page = await open(null);
  const lists: string[] = [];
  page.on("request", (request) => new URL(request.url()).pathname === "/v1/agents" && lists.push(request.url()));
  await field(page, "Token").fill(relay.adminToken);
  await press(page, "Sign in");
  await page.getByRole("button", { name: /^Agent: / }).click();
  await field(page, "Find an agent").fill("são p");
  await eventually(() => page.getByRole("dialog").getByRole("link").allTextContents()).toEqual(["Zed · Zed & Sons"]);
  await field(page, "Find an agent").fill(" Customer ");
  await eventually(() => page.getByRole("dialog").getByRole("link").first().textContent()).toBe("customer");
  await field(page, "Find an agent").press("Enter");
  await field(page, "Agent: customer").waitFor();

  await follow(page, "Relay");
  const row = page.getByRole("listitem").filter({ hasText: agent.id });
  await sees(row, "crm: HTTP 500.");
  await agent.send("{ }");
  await press(page, "Refresh");
  await sees(row, "2 waiting");
  // The second page has been emptied by the time it is read.
  const first = await relay.client.listAgents({ unhealthy: true, q: agent.id });
  await page.route(/unhealthy=true/, (route) =>
    route.fulfill({
      json: route.request().url().includes("cursor") ? { data: [], next: null } : { ...first, next: "1" },
    }),
  );
  await page.evaluate(() => dispatchEvent(new Event("focus")));
  await Promise.all([page.waitForResponse(/cursor=1/), press(page, "Next")]);
  await sees(row, "crm: HTTP 500.");
  await field(page, "URL").fill(chat.url);
  await press(page, "Save notices");
  await press(page, "Send test notice");
  await sees(page, "A test notice was sent to the URL.");
  await press(page, "New event type");
  await field(page, "Name").fill("big.number");
  await field(page, "Example").fill("{oops");
  await press(page, "Save");
  await sees(page, "This is not JSON");
  await field(page, "Example").fill('{"id": 12345678901234567890}');
  await finish(page, "Save");
  await field(page, "Example of big.number").click();
  await sees(page, "12345678901234567890");
  expect(await seriousFaults(page)).toEqual([]);
  expect(lists.filter((url) => !/(brief|unhealthy)=true/.test(url))).toEqual([]);
  expect(lists.length).toBeGreaterThan(0);

  await follow(page, agent.id);
  await follow(page, "crm is failing");
  await press(page, "Send test event");
  await field(page, "Event type").selectOption("big.number");
  await finish(page, "Send");
  await until(() => server.requests.some(({ body }) => String(body).includes('"data":{"id":12345678901234567890}')));
});

test("the admin makes a publishing token, sees its broadcast, and chooses the agent for operational events", async () => {
  const agent = await relay.newAgent();
  await agent.client.updateAgent({ limits: { maxPending: 1 } });
  const filter = { eventTypes: ["prices.changed"] };
  await agent.client.createConsumer({ id: "crm", url: relay.url, verify: false, enabled: false, filter });
  await agent.client.publish({ type: "prices.changed", data: "fills the mailbox" });
  const page = await open(relay.adminToken, `${agent.id}/relay`);
  await press(page, "New publishing token");
  await field(page, "Name").fill("backend");
  await press(page, "Create token");
  const publisher = createClient({ url: relay.url, token: await copied(page, "Copy token") });
  await finish(page, "Done");
  await publisher.createBroadcast({ id: "prices-may", type: "prices.changed", data: {} });
  await until(async () => (await publisher.getBroadcast({ id: "prices-may" })).remaining === 0);

  await press(page, "Choose agent");
  await field(page, "Agent").last().fill(agent.id);
  await finish(page, "Save");
  await region(page, "Operational events").getByText(agent.id).waitFor();
  await region(page, "Publishing tokens")
    .getByText(/Last used around/)
    .waitFor();
  expect(await seriousFaults(page)).toEqual([]);

  await press(page, "Not reached");
  await page
    .getByRole("dialog")
    .getByText(/mailbox is full/)
    .first()
    .waitFor();
  await page.keyboard.press("Escape");
  await region(page, "Publishing tokens").getByRole("button", { name: "Revoke" }).click();
  await finish(page, "Revoke token");
  expect((await relay.client.listRelayTokens()).data).toEqual([]);
  await relay.client.updateRelay({ operationsAgent: null });
  await relay.client.deleteAgent({ agent: agent.id });
});
