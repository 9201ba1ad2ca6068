// Where is my event, and who changed this?
import { expect, test } from "vitest";
import { recordingServer, until } from "../../support/index.mjs";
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
  tooWide,
  visit,
} from "../support";

const GUID = "72d3162e-cc78-11e3-81ab-4c9367dc095";
const search = (page, text) => field(page, "Search bodies and ids").fill(text);

test("the search box tells the story of an accepted, a skipped, a batched, a refused and a missing event", async () => {
  const [agent, server] = await Promise.all([relay.newAgent(), recordingServer(() => 200)]);
  const { client } = agent;
  const endpoint = { url: server.url, verify: false };
  await client.createConsumer({ id: "euros", ...endpoint, filter: { match: { currency: "eur" } } });
  await client.createConsumer({
    id: "bulk",
    ...endpoint,
    batch: { key: "k", maxEvents: 2, quietMs: 600_000 },
    transform: { select: ["n"] },
  });
  const send = (n, to = agent.webhook) =>
    agent.send(JSON.stringify({ k: "a", n, currency: "<b>usd" }), { headers: { "idempotency-key": GUID + n }, to });
  const first = await send(1);
  await expect(send(3, { ...agent.webhook, secret: "wrong" })).rejects.toThrow(/401/);

  const page = await open(agent.token, `${agent.id}/deliveries`);
  const [trace, attempts] = [region(page, "Trace"), region(page, "Attempts")];
  await search(page, `${GUID}1`);
  await sees(trace, /euros: Skipped by the filter's match.*currency is "<b>usd"/);
  await follow(trace, first.deliveryId);
  await sees(attempts, "Next: it goes when its batch is ready");
  await sees(attempts, 'Gathering in a batch, of 1 event with the key "a"');
  await sees(attempts, /currency is "<b>usd"/);

  const second = await send(2);
  const [{ headers, body }] = await server.received(1);
  await sees(trace, /bulk: Attempt 1 .*delivered, HTTP 200/);
  await attempts.getByText("The body that was sent").click();
  await press(region(page, "Body sent to bulk"), "Show raw");
  expect(await region(page, "Body sent to bulk").locator("pre").textContent()).toBe(String(body));
  expect([await seriousFaults(page), await tooWide(page)]).toEqual([[], []]);
  await press(page, "Close the delivery");

  for (const id of [headers["x-hookhold-event-id"], headers["x-hookhold-attempt-id"]]) {
    await visit(page, `${agent.id}/deliveries?q=${id}`);
    await eventually(() => field(trace, "Events of the batch").getByRole("link").allTextContents()).toEqual([
      first.deliveryId,
      second.deliveryId,
    ]);
  }

  await search(page, `${GUID}4`);
  await sees(trace, /^Never arrived: nothing with this id has been stored .*or refused since \w+ \d+, /);
  await send(4);
  await sees(trace, "Arrived at the webhook");
  await search(page, "nowhere");
  await sees(page, "No delivery matches");
  expect(await trace.textContent()).toBe("Trace it as an id");

  await search(page, `${GUID}3`);
  await sees(trace, "Refused at the webhook");
  expect(await trace.textContent()).not.toContain("hookhold webhooks");
  expect((await trace.textContent()).match(/recover/g)).toHaveLength(1);
  await trace.getByRole("link", { name: /^rej_/ }).click();
  await sees(region(page, "Rejections").locator("[aria-current]"), `identifier ${GUID}3`);
});

test("history is looked through only when asked, with progress, and is not called empty before", async () => {
  const agent = await relay.newAgent();
  await agent.send('{"word":"plain"}');
  const page = await open(agent.token, `${agent.id}/deliveries`);
  // A real `next` takes over 20,000 events, so the relay's first answer is given one.
  const continued: any[] = [];
  await page.route(/\/trace\?/, async (route) => {
    if (route.request().url().includes("cursor=")) return void continued.push(route);
    await route.fulfill({ json: { ...(await (await route.fetch()).json()), next: "more" } });
  });
  await Promise.all([page.waitForResponse(/trace\?id=plain/), search(page, "plain")]);
  await rows(page).waitFor();
  expect(await region(page, "Trace").count()).toBe(0);
  await search(page, `${GUID}0`);
  await sees(page, "No recent event has this as its id.");
  expect([continued.length, await page.getByText("Never arrived").count()]).toEqual([0, 0]);
  await press(page, "Look further back");
  await sees(page, "Looking through history, step 2");
  await (await until(() => continued[0])).fulfill({ json: await agent.client.trace({ id: GUID }) });
  await sees(page, "Never arrived");
});

test("changes are paged, follow a save, and show only to a token that may list them", async () => {
  const agent = await relay.newAgent();
  const { client } = agent;
  for (let hours = 1; hours <= 11; hours++) await client.updateConsumer({ id: "default", maxAgeSeconds: hours * 3600 });
  const { token } = await client.createToken({ scope: "manage", name: "<i>deploy" });
  const page = await open(token, `${agent.id}/consumers/default`);
  const changes = region(page, "Changes");
  await press(changes, "Older");
  await sees(changes, "maxAgeSeconds: unset → 3600");
  await press(changes, "Newer");
  await press(page, "Edit");
  await field(page, "Fail an event that has waited for").fill("1d");
  await finish(page, "Save");
  await sees(
    changes.getByRole("listitem").first(),
    /<i>deploy .* updated the consumer "default".*maxAgeSeconds: 39600 → 86400/,
  );

  await follow(page, "Changes");
  await field(page, "Changes of").selectOption("webhook");
  await sees(page, 'created the webhook "in"');
  expect(await page.getByRole("main").getByRole("listitem").count()).toBe(1);
  await follow(page, "Settings");
  await sees(page.getByRole("listitem").filter({ hasText: "<i>deploy" }), "Last used around");

  const narrow = await open((await client.createToken({ scope: "consume" })).token, `${agent.id}/changes`);
  await sees(narrow, "No deliveries yet");
  expect(await narrow.getByRole("link", { name: "Changes" }).count()).toBe(0);
});
