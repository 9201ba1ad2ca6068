import { expect, test } from "vitest";
import { field, finish, follow, open, press, region, relay, sees, seriousFaults, tooWide, visit } from "../support";

test("Overview lists waits only once there are some, follows them to their event, and cancels one", async () => {
  const agent = await relay.newAgent();
  const page = await open(agent.token, "", { viewport: { width: 390, height: 800 } });
  await region(page, "Events").waitFor();
  const card = region(page, "Waits");
  expect(await card.count()).toBe(0);
  await agent.client.putWait({
    id: "ci-42",
    filter: { webhooks: ["in"], match: { id: "<b>42</b>" } },
    notify: "default",
  });
  await agent.client.putWait({ id: "a".repeat(128), url: true });
  await sees(card, "Any event from in, with id = <b>42</b>");
  expect([await seriousFaults(page), await tooWide(page)]).toEqual([[], []]);

  await agent.send('{"id":"<b>42</b>"}');
  await sees(card, "Matched");
  await press(card, "Cancel");
  await finish(page, "Cancel the wait");
  expect((await agent.client.listWaits()).data.map(({ id }) => id)).toEqual(["ci-42"]);
  await follow(card, "See its event");
  await region(page, "Attempts").waitFor();
});

test("a snoozed event needs no attention and shows its time, and a digest is set in the form", async () => {
  const agent = await relay.newAgent();
  const { deliveryId } = await agent.send("{}");
  const { events } = await agent.client.pull({ consumer: "default" });
  await agent.client.snooze({ consumer: "default", receipts: [events[0].receipt], until: "1d" });
  const page = await open(agent.token, "", { expects: /400/, timezoneId: "Europe/Berlin" });
  await sees(page, "All are put off until later");
  await sees(page, "1 snoozed");
  expect(await page.getByText("Nothing is reading").count()).toBe(0);
  await visit(page, `${agent.id}/deliveries/${deliveryId}`);
  await sees(region(page, "Attempts"), "Put off until");

  await visit(page, `${agent.id}/consumers/default`);
  await press(page, "Edit");
  await page.getByRole("dialog").getByText("Batches", { exact: true }).click();
  await field(page, "Hand events over").selectOption("cron");
  await field(page, "Cron pattern").fill("0 25 * * *");
  await sees(page, "is not a cron pattern");
  await field(page, "Cron pattern").fill("0 9 * * *");
  await finish(page, "Save");
  await sees(page, "ready at 0 9 * * * (Europe/Berlin)");
});
