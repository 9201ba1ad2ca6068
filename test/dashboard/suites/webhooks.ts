import { expect, test } from "vitest";
import { genericSignature } from "../../support/index.mjs";
import { copied, eventually, field, finish, follow, open, press, region, relay, rows, sees } from "../support";

const post = (url, secret, body = "{}") =>
  fetch(url, { method: "POST", body, headers: genericSignature(secret, body) });

test("create a webhook, send a test event, and see the next one arrive live", async () => {
  const agent = await relay.newAgent();
  const page = await open(agent.token, `${agent.id}/webhooks`, { expects: /409/ });
  await press(page, "New webhook");
  await field(page, "Provider").fill(" GitHub ");
  await sees(page, "give GitHub the same one");
  await field(page, "Name").fill("in");
  await press(page, "Create webhook");
  await sees(page, 'The webhook "in" exists already');
  expect(await page.locator(":focus").getAttribute("aria-invalid")).toBe("true");

  await field(page, "Name").fill(" Repo ");
  await press(page, "Create webhook");
  const secret = await copied(page, "Copy secret");
  await finish(page, "Done");
  const url = await copied(page, "Copy URL");
  expect(url).toBe(`${relay.url}/hooks/${agent.id}/repo`);

  await press(page, "Send test event");
  await field(page, "Event type").fill("release");
  await finish(page, "Send");
  await follow(page, "View it");
  await sees(region(page, "Headers"), "x-hub-signature-256");
  await sees(page, /^Live$/);

  const signature = `sha256=${genericSignature(secret, "{}")["x-alfe-signature-256"]}`;
  await fetch(url, {
    method: "POST",
    body: "{}",
    headers: { "x-hub-signature-256": signature, "x-github-event": "push" },
  });
  await eventually(() => rows(page).locator(".type").allTextContents()).toEqual(["push", "release"]);

  const { events } = await agent.client.pull({ consumer: "default" });
  expect(events.map(({ attempt }) => attempt)).toEqual([1, 1]);
  await agent.client.ack({ consumer: "default", receipts: [events[0].receipt] });
  await eventually(() => rows(page).locator(".status").allTextContents()).toEqual(["Pending", "Delivered"]);
});

test("diagnose a 401, set the right secret, and recover the event", async () => {
  const agent = await relay.newAgent();
  expect((await post(agent.webhook.url, "what-the-sender-has", '{"order":"lost"}')).status).toBe(401);
  await eventually(async () => (await agent.client.listRejections({ id: "in" })).data).toHaveLength(1);

  const page = await open(agent.token);
  await page.getByTitle("See which webhook, and why").click();
  await sees(page, /Rejected .* ago: wrong secret/);
  await follow(region(page, "Rejections"), "in");
  await sees(region(page, "Rejections"), "The signature does not match");
  await press(page, "Recover");
  await sees(page, "None verifies yet");

  await press(page, "Edit");
  await field(page, "Secret").fill(" what-the-sender-has ");
  await finish(page, "Save");
  await press(page, "Recover");
  await sees(page, "Recovered 1 event.");
  await follow(page, "View");
  await rows(page).click();
  await sees(region(page, "Body"), '"lost"');
});

test("rotate, disable, and delete only after confirming", async () => {
  const agent = await relay.newAgent();
  const { url, secret: old } = agent.webhook;
  const page = await open(agent.token, `${agent.id}/webhooks/in`, { expects: /404/ });
  await press(page, "Rotate secret");
  await field(page, "Keep the old secret for").fill("0");
  await press(page, "Rotate");
  const secret = await copied(page, "Copy secret");
  await finish(page, "Done");
  expect([(await post(url, old)).status, (await post(url, secret)).status]).toEqual([401, 200]);

  await page.getByRole("switch", { name: "Accept events" }).click();
  await sees(page, "This webhook is disabled");
  expect((await post(url, secret)).status).toBe(404);

  await press(page, "Delete");
  await finish(page, "Cancel");
  expect((await agent.client.listWebhooks()).data).toHaveLength(1);
  await press(page, "Delete");
  await finish(page, "Delete webhook");
  await sees(page, "No webhooks yet");
});

test("a secret that a handshake brings is shown", async () => {
  const agent = await relay.newAgent();
  const { url } = await agent.client.createWebhook({ id: "tasks", provider: "asana" });
  const page = await open(agent.token, `${agent.id}/webhooks/tasks`);
  await sees(page, "Awaiting secret");
  await fetch(url, { method: "POST", headers: { "x-hook-secret": "0123456789abcdef0123456789abcdef" } });
  await sees(page.getByRole("dialog"), "0123456789abcdef0123456789abcdef");
});
