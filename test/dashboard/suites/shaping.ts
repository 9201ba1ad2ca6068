import { expect, test } from "vitest";
import { eventually, field, finish, follow, open, press, region, relay, sees, seriousFaults } from "../support";

test("the consumer's form previews as one types, shows mistakes in place, and saves what it showed", async () => {
  const agent = await relay.newAgent();
  for (const body of [
    { k: "a", n: 1 },
    { k: "a", n: "x" },
    { k: "b", n: 0 },
    { k: "<img src=x>", n: 2 },
    { k: "a", n: 3, more: 1 },
  ])
    await agent.send(JSON.stringify(body));
  const page = await open(agent.token, `${agent.id}/consumers/default`, { expects: /400/ });
  await press(page, "Edit");
  const [form, preview] = [page.getByRole("dialog"), region(page, "Preview")];
  for (const title of ["Filter", "Transform", "Batches"]) await form.getByText(title, { exact: true }).click();
  expect(await preview.count()).toBe(0);

  await field(page, "And where").fill("body.n >");
  await sees(form, "Unexpected token: EOF, at character 9");
  expect(await field(page, "And where").getAttribute("aria-invalid")).toBe("true");
  await field(page, "And where").fill("body.n > 0");
  await sees(preview, "3 of the latest 5 deliveries match.");
  await sees(preview, /1 event would fail.*no such overload/);

  await field(page, "Body").selectOption("select");
  await field(page, "Fields").fill("n, typo");
  await field(page, "Hand events over").selectOption("on");
  await field(page, "A group for each").fill("k");
  await field(page, "Ready after a quiet").fill("2s");
  await sees(preview, "match, in 2 groups.");
  await sees(preview, 'has a field at "typo"');
  expect(await preview.getByRole("listitem").allTextContents()).toEqual(["a: 2 events", "<img src=x>: 1 event"]);
  await eventually(() => preview.getByRole("textbox").evaluateAll((all) => all.map(({ value }) => value))).toEqual([
    '{"k":"a","n":3,"more":1}',
    '{"n":3}',
  ]);
  expect(await seriousFaults(page)).toEqual([]);

  await finish(page, "Save");
  await sees(page, "Up to 100 events for each k, ready after a quiet 2s");
  expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({
    filter: { where: "body.n > 0" },
    transform: { select: ["n", "typo"] },
    batch: { key: "k", quietMs: 2000 },
  });
});

test("a conflict is on Overview and can be accepted, and a page may send to a webhook once `cors` names it", async () => {
  const agent = await relay.newAgent();
  for (const n of [1, 2]) await agent.send(`{"n":${n}}`, { headers: { "idempotency-key": "k" } });
  const page = await open(agent.token);
  await follow(region(page, "Needs attention"), "Review");
  await sees(region(page, "Rejections"), '{"n":2}');
  await press(page, "Accept");
  await sees(page, "No refused request is kept");
  expect((await agent.client.getAgent()).pending).toBe(2);

  const shop = await page.context().newPage();
  await shop.goto(`${relay.url.replace("127.0.0.1", "localhost")}/health`);
  const { url } = await agent.client.createWebhook({ id: "open", provider: "none" });
  const post = () =>
    shop.evaluate(
      (url) =>
        fetch(url, { method: "PUT", body: "{}" }).then(
          ({ status }) => status,
          () => "blocked",
        ),
      url,
    );
  expect(await post()).toBe("blocked");

  await page.bringToFront();
  await follow(page.getByRole("navigation", { name: "Pages" }), "Webhooks");
  await follow(page, "open");
  await press(page, "Edit");
  for (const title of ["Repeats and clocks", "Methods and browsers", "Reply"])
    await page.getByRole("dialog").getByText(title, { exact: true }).click();
  await field(page, "Recognise a repeat by").selectOption("key");
  await field(page, "Key").fill("= body.id");
  await field(page, "Methods").fill("put get");
  await field(page, "Pages that may send to it").fill(`${new URL(shop.url()).origin}/`);
  await field(page, "The sender is answered by").selectOption("default");
  await field(page, "With the status").fill("202");
  await finish(page, "Save");
  expect(await post()).toBe(202);
  await sees(page, "The latest event had no identifier");
  expect(await agent.client.getWebhook({ id: "open" })).toMatchObject({
    dedupe: { key: { expr: "body.id" } },
    methods: ["PUT", "GET"],
  });
});
