import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { genericSignature, has, recordingServer, start, tempFolder } from "../../support/index.mjs";
import { copied, eventually, field, finish, open, press, region, relay, rows, sees, visit } from "../support";

const types = (page) => rows(page).locator(".type").allTextContents();

test("filters live in the address, stay live, and say what cannot be read", async () => {
  const agent = await relay.newAgent();
  const publish = (type, data = {}) => agent.client.publish({ type, data });
  await publish("order.paid", { city: "Zürich & Co" });
  await publish("order.sent");
  await publish("user.made", { city: "Zürich & Co" });
  const page = await open(agent.token, `${agent.id}/deliveries`, { expects: /400/ });
  await field(page, "Search bodies and ids").fill(" zürich & co ");
  await eventually(() => types(page)).toEqual(["user.made", "order.paid"]);
  await field(page, "Event type").fill("Order.*");
  await page.keyboard.press("Enter");
  await field(page, "Webhook").selectOption("Own events");
  await page.reload();
  await sees(page, /^Live$/);
  await eventually(() => types(page)).toEqual(["order.paid"]);
  expect(await field(page, "Search bodies and ids").inputValue()).toBe("zürich & co");

  await publish("order.other");
  await publish("order.late", { city: "ZÜRICH & CO" });
  await eventually(() => types(page)).toEqual(["order.late", "order.paid"]);

  await field(page, "Since").fill("1/2/2026");
  await page.keyboard.press("Enter");
  await sees(page, "Use a time such as");
  expect(await page.locator("[aria-invalid=true]").inputValue()).toBe("1/2/2026");
  await press(page, "Clear filters");
  await sees(page, "5 deliveries");
});

test("a long list keeps few rows in the page, its place as events arrive, and works by keyboard", async () => {
  const agent = await relay.newAgent();
  const publish = (type) => agent.client.publish({ type, data: {} });
  await publish("oldest");
  for (let batch = 0; batch < 10; batch++) await Promise.all(Array.from({ length: 25 }, () => publish("filler")));
  const page = await open(agent.token, `${agent.id}/deliveries`);
  await sees(page, /^Live$/);
  await eventually(async () => {
    await page.getByRole("listbox").press("End");
    return region(page, "Delivery").getByRole("heading", { level: 2 }).textContent();
  }).toBe("oldest");
  await sees(page, "251 deliveries");
  expect(await rows(page).count()).toBeLessThan(50);

  const selected = page.getByRole("listbox").getByRole("option", { selected: true });
  const place = await selected.boundingBox();
  await Promise.all([publish("newer"), publish("newer")]);
  await sees(page, "2 new");
  expect(await selected.boundingBox()).toEqual(place);
  await page.keyboard.press("k");
  await eventually(() => selected.getAttribute("aria-posinset")).toBe("252");
  await page.keyboard.press("Escape");
  await region(page, "Delivery").waitFor({ state: "detached" });
  await press(page, "2 new");
  await eventually(async () => (await types(page)).slice(0, 3)).toEqual(["newer", "newer", "filler"]);

  const linked = (await agent.client.listDeliveries({ limit: 1000 })).data[239];
  await visit(page, `${agent.id}/deliveries/${linked.id}`);
  await page.reload();
  await rows(page).first().waitFor();
  await page.keyboard.press("j");
  await eventually(() => selected.getAttribute("aria-posinset")).toBe("241");
});

test("a backfill counts first, and replays no more than it counted", async () => {
  const agent = await relay.newAgent();
  for (const type of ["a", "b", "a"]) await agent.client.publish({ type, data: {} });
  await agent.client.createConsumer({ id: "late" });
  const page = await open(agent.token, `${agent.id}/deliveries?eventType=a`);
  await sees(page, "2 deliveries");
  await press(page, "Backfill");
  await sees(page, "2 deliveries to replay");
  await agent.client.publish({ type: "a", data: {} });
  expect((await agent.client.getConsumer({ id: "late" })).pending).toBe(1);
  await finish(page, "Replay 2 deliveries");
  const { events } = await agent.client.pull({ consumer: "late" });
  expect(events.map(({ eventType, replay }) => `${eventType} ${replay}`).sort()).toEqual([
    "a false",
    "a true",
    "a true",
  ]);
});

test.runIf(has("curl", "--version"))("the copied curl command repeats the request, and runs nothing else", async () => {
  const agent = await relay.newAgent();
  const target = await recordingServer();
  const body = "'; touch ran; echo '$(touch ran)\n";
  const headers = { "idempotency-key": "it's `touch ran`" };
  const { deliveryId } = await agent.send(body, { headers });
  await agent.send(body, { headers });
  const page = await open(agent.token, `${agent.id}/deliveries/${deliveryId.toLowerCase()}`);
  await sees(page, "1 repeat dropped");
  await press(page, "Copy as curl");
  await field(page, "Your handler’s URL").fill(`127.0.0.1:${target.port}/in`);
  const command = await copied(page, "Copy command");
  const cwd = tempFolder();
  await start("sh", ["-c", command], { cwd }).done;
  const digest = genericSignature(agent.webhook.secret, body)["x-alfe-signature-256"];
  const signed = { ...headers, "x-alfe-signature-256": `sha256=${digest}` };
  expect(target.requests).toMatchObject([{ url: "/in", headers: signed, body: Buffer.from(body) }]);
  expect(existsSync(join(cwd, "ran"))).toBe(false);
});
