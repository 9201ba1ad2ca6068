// The portal, as a customer meets it: framed by examples/shop, and from a link.
import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { CUSTOMERS_WORDING } from "../../../src/dashboard/portal/customers-wording";
import { checkAddress } from "../../../src/http/address";
import { notFound, tooMany } from "../../../src/protocol/errors";
import { answerChallenge, ROOT, recordingServer, start, until } from "../../support/index.mjs";
import {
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
  site,
  tooWide,
} from "../support";

const OWNERS_WORDS =
  /\b(agent|consumer|offline|mailbox|listener|relay|backfill|deliver(y|ies)|hookhold)s?\b|_published|--[a-z]/i;

const shop = `http://localhost:${site.port}`;
await site.close();
await start(process.execPath, [join(ROOT, "examples/shop/shop.mjs")], {
  env: { HOOKHOLD_URL: relay.url, HOOKHOLD_ADMIN_TOKEN: relay.adminToken, PORT: String(site.port) },
}).waitFor(/is open/);

const linkOf = (agent, expiresInSeconds?) => relay.client.createPortalLink({ agent, expiresInSeconds });
const takeEvents = (request, response) => (answerChallenge(request, response) ? undefined : 204);

/** Waits for a text, and checks that nothing shown or read out is in the owner's words. */
async function shows(frame, text) {
  await sees(frame, text);
  const said = await frame.evaluate(() => {
    const labels = [...document.querySelectorAll("[aria-label], [title], [placeholder], option")].flatMap((one) =>
      one.matches("option")
        ? one.textContent
        : ["aria-label", "title", "placeholder"].map((name) => one.getAttribute(name)),
    );
    // biome-ignore lint/performance/useDomNodeTextContent: it keeps the words of neighbouring elements apart
    return [document.title, document.body.innerText, ...labels].join("\n");
  });
  expect(said.replace(/X-Hookhold-\S+/g, "")).not.toMatch(OWNERS_WORDS);
}

async function openAccount(customer, options = {}) {
  const page = await open(null, "", { at: `${shop}/customers/${customer}`, hosts: [shop], ...options });
  return { page, frame: await (await page.locator("iframe").elementHandle()).contentFrame() };
}

test("in the shop, a customer goes from a new endpoint through failure to replay", async () => {
  const server = await recordingServer(() => 200);
  const publish = (type) => relay.client.publish({ agent: "acme", type, data: {} });
  const idsSent = () => server.requests.flatMap(({ headers }) => headers["x-hookhold-event-id"] ?? []);
  const missed = await publish("order.created");
  await publish("invoice.paid");
  const { page, frame } = await openAccount("acme", { expects: /400/ });
  await shows(frame, "No endpoints yet");
  await sees(frame.getByRole("banner"), "Bean Shop");

  await press(frame, "Add endpoint");
  await field(frame, "URL").fill(server.url.replace("//", "//ann:secret@"));
  await field(frame, "Example of order.created").click();
  await shows(frame, "Espresso beans");
  await frame.getByRole("checkbox", { name: /^order\.created/ }).check();
  expect(await field(frame, "Your email").count()).toBe(0);
  await press(frame.getByRole("dialog"), "Add endpoint");
  await shows(frame, "Must not hold a user or password.");
  await field(frame, "URL").fill(` ${server.url} `);
  await press(frame.getByRole("dialog"), "Add endpoint");
  const secret = await frame.locator(".copyable code").textContent();
  await finish(frame, "Done");
  await shows(frame, /failed its challenge.*not JSON with the same "challenge"/);
  server.respond = takeEvents;
  await press(frame, "Verify again");
  await shows(frame, /^Connected$/);
  const [{ id, ...made }] = (await relay.client.listConsumers({ agent: "acme" })).data;
  expect(made).toMatchObject({ filter: { eventTypes: ["order.created"] }, notifyEmail: null });

  await press(frame, "Send test event");
  await shows(frame, "Only this endpoint gets it");
  await finish(frame, "Send");
  const { body, headers } = (await server.received(3))[2];
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({ type: "order.created", test: true });

  await relay.client.updateConsumer({ agent: "acme", id, policy: { delaysMs: [] } });
  server.respond = (_, response) => void response.writeHead(500).end("Out of order");
  await press(page, "Place an order");
  await shows(frame, /Failing since.*500/);
  await follow(frame, "1 event");
  await rows(frame).click();
  await shows(frame, "Out of order");
  server.respond = takeEvents;
  await press(frame, "Replay");
  await shows(frame, "(replay)");
  await sees(region(frame, "Attempts"), /^Delivered 204/);
  expect(idsSent()[2]).toBe(idsSent()[1]);

  await relay.client.updateConsumer({ agent: "acme", id, policy: { delaysMs: [], disableOn: { gone: true } } });
  server.respond = () => 410;
  const failed = await publish("order.created");
  await follow(frame, "Endpoints");
  await shows(frame, /^Auto-disabled$/);
  await follow(frame, server.url);
  await shows(frame, /Disabled automatically. It answered 410/);
  await press(frame, "Recover");
  await shows(frame, "1 failed and 1 missed");
  server.respond = takeEvents;
  await finish(frame, "Send 2 events");
  await frame.getByText("Disabled automatically").waitFor({ state: "detached" });
  await until(async () => (await relay.client.getAgent({ agent: "acme" })).pending === 0);
  expect(idsSent().slice(4).sort()).toEqual([missed.deliveryId, failed.deliveryId]);

  await press(frame, "Edit");
  await field(frame, "Events").selectOption("all");
  await finish(frame, "Save");
  expect((await relay.client.getConsumer({ agent: "acme", id })).filter).toEqual({ webhooks: ["_published"] });
  await press(frame, "Rotate secret");
  await press(frame, "Rotate");
  await shows(frame, "The new secret");
  expect(await frame.locator(".copyable code").textContent()).not.toBe(secret);
  await finish(frame, "Done");
  await shows(frame, "Signs until");
  await press(frame, "Delete");
  await shows(frame, "It gets no more events");
  await finish(frame, "Delete endpoint");
  await shows(frame, "No endpoints yet");
});

test("Recover sends a waiting retry at once, and nothing that the same URL has had", async () => {
  const [{ client }, server] = await Promise.all([relay.newAgent(), recordingServer(() => 500)]);
  const settings = { url: server.url, verify: false, portal: true, policy: { delaysMs: [3_600_000] } };
  await client.createConsumer({ id: "first", ...settings });
  await client.publish({ type: "order.created", data: {} });
  const page = await open(null, "", { at: (await client.createPortalLink()).url });
  await follow(page, server.url);
  await shows(page, "Failing since");
  server.respond = () => 204;
  await press(page, "Recover");
  await shows(page, "1 waiting, 0 failed and 0 missed");
  await finish(page, "Send 1 event");
  await until(async () => (await client.getConsumer({ id: "first" })).pending === 0);

  await client.deleteConsumer({ id: "first" });
  await client.createConsumer({ id: "again", ...settings, enabled: false });
  await client.publish({ type: "order.created", data: {} });
  await shows(page, /1 event is waiting for .* none of your endpoints gets new events/);
  expect(await seriousFaults(page)).toEqual([]);
  await follow(page.getByRole("status"), server.url);
  await press(page, "Recover");
  await shows(page, "1 waiting, 0 failed and 0 missed");
  await finish(page, "Send 1 event");
  await until(async () => (await client.getConsumer({ id: "again" })).pending === 0);
  expect(server.requests).toHaveLength(3);
  await page.reload();
  await follow(page, "Events");
  await rows(page).last().click();
  await shows(page, "Deleted since");
  await sees(region(page, "Attempts"), server.url);
});

test("Enter in the search for an event type adds no endpoint", async () => {
  const { client } = await relay.newAgent();
  const names = Array.from({ length: 10 }, (_, index) => `many.${index}`);
  await Promise.all(names.map((name) => relay.client.createEventType({ name })));
  const page = await open(null, "", { at: (await client.createPortalLink()).url });
  await press(page, "Add endpoint");
  await field(page, "URL").fill((await recordingServer(takeEvents)).url);
  await field(page, "Find an event type").fill("many.3");
  await page.keyboard.press("Enter");
  await page.getByRole("checkbox", { name: "many.3" }).check();
  await press(page.getByRole("dialog"), "Add endpoint");
  await finish(page, "Done");
  expect((await client.listConsumers()).data[0].filter.eventTypes).toEqual(["many.3"]);
  await Promise.all(names.map((name) => relay.client.deleteEventType({ name })));
});

test("a frame with no storage reloads, a new link replaces the old, and an ended one says so", async () => {
  const other = await relay.newAgent();
  const { deliveryId } = await other.client.publish({ type: "theirs.only", data: {} });
  await relay.client.publish({ agent: "globex", type: "ours.only", data: {} });
  const { page, frame } = await openAccount("globex", { expects: /40[149]/ });
  await page.addInitScript(() => {
    for (const name of ["localStorage", "sessionStorage"]) {
      Object.defineProperty(window, name, {
        get: () => {
          throw new DOMException("Blocked", "SecurityError");
        },
      });
    }
  });
  await follow(frame, "Events");
  await sees(frame, "ours.only");
  await Promise.all([frame.waitForNavigation(), frame.evaluate(() => location.reload())]);
  await rows(frame).click();
  await shows(frame, "No endpoint has it");
  await press(frame, "Replay");
  await press(frame.getByRole("dialog"), "Replay");
  await shows(frame, "No endpoint takes this type of event.");

  for (const agent of [other.id, "globex"]) {
    await frame.evaluate((path) => location.assign(path), `#/${agent}/events/${deliveryId}`);
    await shows(frame, agent === "globex" ? "There is no event" : "No endpoints yet");
    expect(await frame.getByText("theirs.only").count()).toBe(0);
  }

  const frameLink = ({ url }) => page.locator("iframe").evaluate((one, url) => one.setAttribute("src", url), url);
  await frameLink(await linkOf(other.id));
  await sees(frame, "No endpoints yet");
  await follow(frame, "Events");
  await sees(frame, "theirs.only");
  expect([await frame.getByText("ours.only").count(), frame.url().includes("hh.")]).toEqual([0, false]);

  await other.client.deleteToken({
    id: (await other.client.listTokens()).data.find(({ scope }) => scope === "portal").id,
  });
  await shows(frame, "This link has expired");
  const brief = await linkOf("globex", 1);
  await until(() => Date.now() > Date.parse(brief.expiresAt));
  await frameLink(await linkOf("globex"));
  await sees(frame, "No endpoints yet");
  await frameLink(brief);
  await sees(frame, "This link has expired");
  expect(await frame.getByText("not affected").count()).toBe(0);
});

test("the portal takes only a portal token, and leaves the dashboard's sign-in alone", async () => {
  const page = await open(null, "", { at: `${relay.url}/portal` });
  await page.evaluate((token) => {
    for (const place of [localStorage, sessionStorage]) place.setItem("hookhold.token", token);
  }, relay.adminToken);
  const stored = () => page.evaluate(() => JSON.stringify([localStorage, sessionStorage]));
  const before = await stored();
  const sent: string[] = [];
  page.on("request", (request) => sent.push(request.headers().authorization ?? ""));
  await page.reload();
  await shows(page, "This page opens from a link");
  await page.goto((await linkOf("globex")).url);
  await sees(page, "No endpoints yet");
  expect([await stored(), sent.join().includes(relay.adminToken)]).toEqual([before, false]);

  await page.goto(`${relay.url}/portal#${relay.adminToken}`);
  await shows(page, "This link does not open the portal");
  expect(await page.evaluate(() => [location.hash, history.state])).toEqual(["", null]);
});

test("the browser refuses the portal in another origin's frame, and the dashboard in any", async () => {
  const stranger = await recordingServer((_, response) => void response.end("<html>"));
  const page = await open(null, "", { at: shop, hosts: [shop, stranger.url], expects: /frame-ancestors/ });
  for (const [host, url] of [
    [shop, `${relay.url}/`],
    [stranger.url, (await linkOf("globex")).url],
  ]) {
    await page.goto(host);
    const refused = page.waitForEvent("console", (line) => /frame-ancestors/.test(line.text()));
    await page.evaluate((src) => document.body.append(Object.assign(document.createElement("iframe"), { src })), url);
    await refused;
    await eventually(() => page.frames()[1].url()).toMatch(/^chrome-error:/);
  }
});

test("the portal's pages have no serious fault, and do not scroll sideways on a phone", async () => {
  const [{ id, client }, server] = await Promise.all([relay.newAgent(), recordingServer(() => 500)]);
  const url = `${server.url}/${"long/".repeat(20)}`;
  await client.createConsumer({ id: "crm", url, verify: false, portal: true });
  await client.publish({ type: "order.created", data: {} });
  const page = await open(null, "", {
    at: (await linkOf(id)).url,
    colorScheme: "dark",
    viewport: { width: 375, height: 800 },
  });
  for (const [step, text] of [
    [() => {}, /^Failing$/],
    [() => follow(page, url.slice(0, -1)), "Failing since"],
    [() => press(page, "Edit"), "invoice.paid"],
    [
      () =>
        finish(page, "Cancel")
          .then(() => follow(page, "See attempts"))
          .then(() => rows(page).click()),
      "Next attempt",
    ],
  ] as const) {
    await step();
    await shows(page, text);
    expect([await seriousFaults(page), await tooWide(page)], String(text)).toEqual([[], []]);
  }
});

test("a customer is asked for an email address where the relay can send to it", async () => {
  const { id } = await relay.newAgent();
  const page = await open(null, "", { at: (await linkOf(id)).url });
  await shows(page, "No endpoints yet");
  // `serve` has no EMAIL binding.
  await page.route("**/v1/me", (route) => route.fulfill({ json: { agent: id, scope: "portal", canEmail: true } }));
  await page.reload();
  await press(page, "Add endpoint");
  await field(page, "URL").fill((await recordingServer(takeEvents)).url);
  await field(page, "Your email").fill("ann@example.com");
  await press(page.getByRole("dialog"), "Add endpoint");
  await finish(page, "Done");
  expect((await relay.client.listConsumers({ agent: id })).data).toContainEqual(
    expect.objectContaining({ notifyEmail: "ann@example.com" }),
  );
});

test("the relay's errors reach a customer in their own words, with their URL untouched", () => {
  const { fromRelay } = CUSTOMERS_WORDING;
  const refusalOf = (url) => {
    try {
      return checkAddress("url", url, {});
    } catch (error) {
      return error.message;
    }
  };
  expect(
    [
      refusalOf("http://example.com"),
      refusalOf("https://agent.local"),
      tooMany("consumer", 100).message,
      notFound("consumer", "x").message,
    ].map(fromRelay),
  ).toEqual([
    "url: must use HTTPS.",
    "url: must be public, and agent.local is not.",
    "You can have at most 100 endpoints. Remove one first.",
    'There is no endpoint "x".',
  ]);
});
