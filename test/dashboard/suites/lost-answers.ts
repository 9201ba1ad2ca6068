// The relay acts, its answer is lost, and the user presses again.
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { answerChallenge, recordingServer } from "../../support/index.mjs";
import { field, finish, follow, open, press, relay, rows, sees, visit } from "../support";

const expects = /net::ERR_FAILED|409/;

/** Presses the dialog's button twice. The first press's call reaches the relay, unless it is `unsent`. */
async function pressAfterLoss(page, action, path, { unsent = false } = {}) {
  let isLost = false;
  await page.route(path, async (route) => {
    const request = route.request();
    if (isLost || request.method() !== "POST" || request.postData()?.includes("dryRun")) return route.continue();
    isLost = true;
    if (!unsent) await route.fetch();
    await route.abort();
  });
  await press(page.getByRole("dialog"), action);
  await sees(page.getByRole("dialog"), "Cannot reach");
  await page.unroute(path);
  await press(page.getByRole("dialog"), action);
}

async function shownOnce(page) {
  await sees(page, "shown only once");
  const text = await page.locator("dialog .copyable code").last().textContent();
  await finish(page, "Done");
  return text;
}

test("the dashboard makes each thing once, and shows a secret that works", async () => {
  const [agent, server] = await Promise.all([relay.newAgent(), recordingServer()]);
  const { client } = agent;
  const idsOf = async (list) => (await list()).data.map(({ id }) => id);
  const page = await open(relay.adminToken, `${agent.id}/webhooks`, { expects });

  await press(page, "New webhook");
  await pressAfterLoss(page, "Create webhook", /\/webhooks$/);
  const secret = await shownOnce(page);
  const [made, ...others] = (await client.listWebhooks()).data;
  expect(others).toMatchObject([{ id: "in" }]);
  await agent.send("{}", { to: { ...made, secret } });

  await client.updateWebhook({ id: made.id, dedupe: false });
  await press(page, "Send test event");
  await pressAfterLoss(page, "Send", /\/hooks\//);
  await sees(page, "The test event was accepted");
  expect(await idsOf(client.listDeliveries)).toHaveLength(2);

  await visit(page, `${agent.id}/consumers`);
  await press(page, "New endpoint");
  await field(page, "Name").fill("crm");
  await field(page, "URL").fill(server.url);
  await page.getByRole("checkbox", { name: /^Verify/ }).uncheck();
  await pressAfterLoss(page, "Create endpoint", /\/consumers$/);
  await shownOnce(page);
  expect(await client.getConsumer({ id: "crm" })).toMatchObject({ previousSecrets: [] });

  await visit(page, `${agent.id}/deliveries`);
  await press(page, "Backfill");
  await pressAfterLoss(page, "Replay 2 deliveries", /\/replay$/);
  await sees(page, "Queued 2 deliveries");
  expect((await client.listBackfills({ finished: true })).data).toHaveLength(1);

  await visit(page, `${agent.id}/settings`);
  await press(page, "New token");
  await pressAfterLoss(page, "Create token", /\/tokens$/);
  await shownOnce(page);
  expect(await idsOf(client.listTokens)).toHaveLength(2);

  const id = `${agent.id}-2`;
  await press(page, "New agent");
  await field(page, "Name").fill(id);
  await pressAfterLoss(page, "Create agent", /\/v1\/agents$/);
  const headers = { authorization: `Bearer ${await shownOnce(page)}` };
  const tokens = await (await fetch(`${relay.url}/v1/agents/${id}/tokens`, { headers })).json();
  expect(tokens).toMatchObject({ data: [{ name: "First token", scope: "manage" }] });
});

test("what was there before the lost call is never taken over", async () => {
  const agent = await relay.newAgent();
  const page = await open(agent.token, `${agent.id}/webhooks`, { expects });
  await press(page, "New webhook");
  await field(page, "Name").fill("in");
  await pressAfterLoss(page, "Create webhook", /\/webhooks$/, { unsent: true });
  await sees(page, "exists already");
  expect(await agent.send("{}")).toMatchObject({ received: true });
});

test("the portal adds one endpoint, and sends it one test event", async () => {
  const [{ id, client }, server] = await Promise.all([
    relay.newAgent(),
    recordingServer((request, response) => (answerChallenge(request, response) ? undefined : 204)),
  ]);
  await relay.client.createEventType({ name: "lost.answer" });
  const page = await open(null, "", { at: (await client.createPortalLink()).url, expects });
  await press(page, "Add endpoint");
  await field(page, "URL").fill(server.url);
  await pressAfterLoss(page, "Add endpoint", /\/consumers$/);
  const secret = await shownOnce(page);
  await press(page, "Send test event");
  await pressAfterLoss(page, "Send", /\/test$/);
  await sees(page, "The test event is queued");
  await follow(page, "See the attempt");
  await sees(rows(page), "Test: lost.answer");
  await relay.client.deleteEventType({ name: "lost.answer" });

  expect((await client.listConsumers()).data.filter(({ url }) => url)).toHaveLength(1);
  expect((await relay.client.listDeliveries({ agent: id })).data).toHaveLength(1);
  const { body, headers } = (await server.received(2))[1];
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({ test: true });
});
