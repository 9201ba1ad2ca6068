// Sending under the operator's own name: its settings in the dashboard, and what a customer sees of them.
import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { parse } from "yaml";
import { ROOT, recordingServer } from "../../support/index.mjs";
import { field, finish, follow, open, press, region, relay, sees, seriousFaults, visit } from "../support";

const admin = relay.client;
const profile = (name) => parse(readFileSync(join(ROOT, "examples", "profiles", `${name}.yaml`), "utf8")).relay;
afterEach(async () => {
  await admin.updateRelay({ endpointDefaults: null });
  await admin.deleteEventType({ name: "load.moved" }).catch(() => {});
});

test.each([
  ["svix", /svix-signature header with any Svix library.*its data alone.*Svix-Id stays the same/s, false],
  [
    "alvys",
    /X-Alvys-Signature: t=\{ts\},v1=\{sig\}.*hex HMAC-SHA256 of \{ts\}\.\{X-Alvys-Event-Id\}\.\{body\}/is,
    true,
  ],
])(
  "with the profile %s, the portal's instructions are its own, and nothing has our name",
  async (name, guide, hasChallenge) => {
    const agent = `Customer-${name}`;
    await admin.updateRelay(profile(name));
    await admin.createEventType({ name: "load.moved", example: { miles: 12 }, schema: { required: ["miles"] } });
    await admin.createAgent({ id: agent, defaultConsumer: false });
    const server = await recordingServer(({ body }, response) => void response.end(body));
    const page = await open(null, "", { at: (await admin.createPortalLink({ agent })).url, expects: /400/ });
    const shows = async (within, text) => {
      await sees(within, text);
      expect(await page.content()).not.toMatch(/hookhold/i);
    };

    await press(page, "Add endpoint");
    await field(page, "Schema of load.moved").click();
    await shows(page, "required");
    await page.getByText("Loading…").waitFor({ state: "detached" });
    expect(await page.getByText("we post a challenge").count()).toBe(Number(hasChallenge));
    await field(page, "URL").fill(server.url.replace("//", "//ann:secret@"));
    await press(page.getByRole("dialog"), "Add endpoint");
    await shows(page, "Must not hold a user or password.");
    await field(page, "URL").fill(server.url);
    await press(page.getByRole("dialog"), "Add endpoint");
    await shows(page.getByRole("dialog"), RegExp(`${name}-signature`, "i"));
    const secret = await page.locator(".copyable code").textContent();
    await finish(page, "Done");
    await shows(page, hasChallenge ? /^Connected$/ : "Not tried yet");
    const told = await region(page, "What your server must do").textContent();
    expect([told, told.includes("we post a challenge")]).toEqual([expect.stringMatching(guide), hasChallenge]);
    expect(await seriousFaults(page)).toEqual([]);

    await admin.publish({ agent, type: "load.moved", id: "msg_7", data: { miles: 7 } });
    const { headers, body } = (await server.received(hasChallenge ? 2 : 1)).at(-1);
    if (name === "alvys") {
      const signed = `${headers["x-alvys-timestamp"]}.${headers["x-alvys-event-id"]}.${body}`;
      expect(headers["x-alvys-signature"]).toContain(`v1=${createHmac("sha256", secret).update(signed).digest("hex")}`);
    }
    await press(page, "Send test event");
    await shows(page, /has the header (Webhook|X-Alvys)-Test/);
    await finish(page, "Send");
    await follow(page, "See the attempt");
    await shows(page, "Delivered 200");

    await field(page, "Search bodies and ids").fill("msg_7");
    await shows(region(page, "Trace"), /Attempt 1 .*delivered/);
    await region(page, "Trace").getByRole("link").click();
    await shows(region(page, "Event"), /^msg_7$/);
    await press(page, "Show raw");
    expect(await region(page, "Event").locator(".part .part pre").textContent()).toBe(String(body));
    await field(page, "Search bodies and ids").fill("msg_0123456789abcdef");
    await shows(page, "We have had none for you since");
    const icon = await fetch(await page.locator("link[rel=icon]").evaluate(({ href }) => href));
    expect(await icon.text()).toContain("<title>Webhooks</title>");
  },
);

test("the admin edits the defaults, a schema and an agent's labels, and no form drops a setting", async () => {
  await admin.updateRelay(profile("aly"));
  const { endpointDefaults } = await admin.getRelay();
  await admin.createEventType({ name: "load.moved", schema: { required: ["miles"] } });
  const { token } = await admin.createAgent({ id: "Org_2Xy", metadata: { seats: 12 } });
  const page = await open(relay.adminToken, "Org_2Xy/relay", { expects: /400/ });
  await press(page, "Edit defaults");
  await field(page, "Header prefix").fill("X Acme");
  await press(page, "Save");
  await sees(page.locator(".field .error"), "Use letters, digits and -");
  await field(page, "Header prefix").fill("X-Aly-");
  await field(page, "User agent").fill("Acme/2");
  await field(page, "Verify the URL first").check();
  expect(await seriousFaults(page)).toEqual([]);
  await finish(page, "Save");
  await sees(region(page, "Endpoint defaults"), "Acme/2");
  expect((await admin.getRelay()).endpointDefaults).toEqual({
    ...endpointDefaults,
    userAgent: "Acme/2",
    verify: undefined,
  });
  await admin.updateRelay({ endpointDefaults: { verify: false } });

  await press(page.getByRole("listitem").filter({ hasText: "load.moved" }), "Edit");
  await field(page, "Description").fill("A load moved");
  await finish(page, "Save");
  await expect(admin.publish({ agent: "org_2xy", type: "load.moved", data: {} })).rejects.toThrow(/miles/);

  await follow(page, "Settings");
  await press(page, "Edit name and metadata");
  await field(page, "Name").fill("Acme Ltd");
  await finish(page, "Save");
  await page.getByRole("option", { name: "Org_2Xy · Acme Ltd" }).waitFor({ state: "attached" });
  await sees(page, "seats: 12");

  await visit(page, "ORG_2XY/consumers");
  await press(page, "New endpoint");
  await field(page, "Name").fill("theirs");
  await field(page, "URL").fill((await recordingServer(() => 204)).url);
  await page.getByText("Headers, signature and pace").click();
  await page.getByLabel("It is the customer's").check();
  await press(page, "Create endpoint");
  await sees(page.getByRole("dialog"), "X-Aly-Signature");
  await finish(page, "Done");

  const own = { agent: "org_2xy", id: "theirs" };
  await admin.updateConsumer({ ...own, signing: { signature: { in: "header:X-Acme-Mac" } }, envelope: false });
  const before = await admin.getConsumer(own);
  const owner = await open(token, "Org_2Xy/consumers/theirs");
  await sees(owner, "attempt-id → X-Aly-Delivery-Id");
  await press(owner, "Edit");
  await owner.getByText("Under your own name").click();
  await field(owner, "User agent").fill("Acme/3");
  await finish(owner, "Save");
  const attemptFormat = { ...before.attemptFormat, userAgent: "Acme/3" };
  expect(await admin.getConsumer(own)).toMatchObject({ ...before, userAgent: "Acme/3", attemptFormat });
  await press(owner, "Edit");
  await owner.getByText("Headers, signature and pace").click();
  await field(owner, "Also sign as").selectOption("");
  await finish(owner, "Save");
  expect((await admin.getConsumer(own)).signing).toBeNull();
});
