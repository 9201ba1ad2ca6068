import Stripe from "stripe";
import { expect, it } from "vitest";
import { freePort, ROOT, start, startRelay, until } from "../support/index.mjs";
import { mockStripe, STRIPE_KEY } from "./stripe";
import { handled, range, senderFindings, underTraffic } from "./support";

const relay = await startRelay();

async function setUp(options = {}) {
  const [stripe, agent] = await Promise.all([mockStripe(options), relay.newAgent()]);
  const run = (words: string[], key = STRIPE_KEY) =>
    agent.cli([...words, "--api-url", stripe.url], { env: { STRIPE_API_KEY: key } });
  return { stripe, agent, run, connect: (...flags) => run(["connect", "stripe", "--json", ...flags]) };
}

it("the mock has the types of Stripe's SDK, which pages through it and reads its errors", async () => {
  const flags = "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node".split(" ");
  const tsc = await start("node_modules/.bin/tsc", [...flags, "test/senders/stripe-objects.ts"], { cwd: ROOT }).done;
  expect([tsc.stdout, tsc.code]).toEqual(["", 0]);

  const mock = await mockStripe();
  const sdk = (key) =>
    new Stripe(key, { host: "127.0.0.1", port: new URL(mock.url).port, protocol: "http", telemetry: false });
  for (const number of range(25)) await mock.happen(number);
  const listed = await sdk(STRIPE_KEY)
    .events.list({ types: ["invoice.paid"], created: { gte: 1 } })
    .autoPagingToArray({ limit: 99 });
  expect(listed.map(({ data }: any) => data.object.number)).toEqual(range(25).reverse());
  await expect(sdk("sk_test_wrong").events.list()).rejects.toBeInstanceOf(Stripe.errors.StripeAuthenticationError);
});

it("connects with Stripe's secret, and rotates by replacing the endpoint, with no event refused or repeated", async () => {
  const { stripe, agent, run, connect } = await setUp();
  const wrong = await run(["connect", "stripe"], "sk_test_mistyped");
  expect(wrong.stderr).toMatch(/refused the token.*provided: \(hidden\)/);
  expect((await connect("--events", "invoice.payed")).stderr).toContain("Invalid enabled_events: invoice.payed");
  expect((await connect("--events", "invoice.paid")).json).toMatchObject({ events: ["invoice.paid"], reached: null });
  expect((await connect()).json.changed).toEqual([]);
  expect(stripe.endpoints).toHaveLength(1);
  const { id } = Object.assign(stripe.endpoints[0], { api_version: "2024-06-20" });

  const { result, count } = await underTraffic(stripe.happen, run(["webhooks", "rotate", "stripe", "--json"]));
  expect(stripe.endpoints).toMatchObject([
    { api_version: "2024-06-20", secret: result.json.secret, enabled_events: ["invoice.paid"] },
  ]);
  expect(stripe.endpoints[0].id).not.toBe(id);
  expect(new Set(stripe.statuses)).toEqual(new Set([200]));
  expect(await handled(agent, count)).toEqual(range(count));
  await run(["disconnect", "stripe"]);
  expect(stripe.endpoints).toEqual([]);
});

it("a rotation that fails at any step is finished by another, and refuses no event", async () => {
  const { stripe, agent, run, connect } = await setUp();
  await connect();
  for (const step of [2, 3, 4]) {
    let writes = 0;
    stripe.after = ({ method }) => (method !== "GET" && ++writes === step ? { status: 500 } : undefined);
    expect((await run(["webhooks", "rotate", "stripe"])).stderr).toContain("again to finish");
    await stripe.happen(step);
    expect((await run(["webhooks", "rotate", "stripe"])).code).toBe(0);
    expect(stripe.endpoints).toMatchObject([{ enabled_events: ["*"] }]);
  }
  expect(new Set(stripe.statuses)).toEqual(new Set([200]));
  expect(await senderFindings(agent)).toEqual([]);
});

it("catches up on its own types only, through pages, lag and rate limits, by command and by itself", async () => {
  const requests = { most: 25, windowMs: 1000 };
  const { stripe, agent, run, connect } = await setUp({ requests, lagMs: 500 });
  const catchUp = async (...flags) => (await run(["webhooks", "catch-up", "stripe", "--json", ...flags])).json;
  await connect("--events", "invoice.paid");
  const [endpoint] = stripe.endpoints;
  const [reachable, closed] = [endpoint.url, `http://127.0.0.1:${await freePort()}`];
  const happen = async (numbers, url) => {
    endpoint.url = url;
    for (const number of numbers) await stripe.happen(number);
    endpoint.url = reachable;
  };
  await happen(range(12), closed);
  await happen(range(100, 13), reachable);
  await stripe.happen(0, "charge.succeeded");
  await until(async () => (await catchUp("--dry-run")).listed === 112);
  requests.most = 4;
  expect(await catchUp()).toEqual({
    listed: 112,
    missing: 12,
    requested: 12,
  });
  expect(stripe.calls.map(({ status }) => status)).toContain(429);
  requests.most = 25;
  await happen([113], closed);
  await until(async () => (await catchUp("--dry-run")).missing === 1);
  await agent.client.updateWebhook({ id: "stripe", catchUp: { token: STRIPE_KEY } });
  expect(await handled(agent, 113)).toEqual(range(113));
});

it("a key of another account takes no webhook over", async () => {
  const { stripe, agent, connect } = await setUp();
  await connect();
  const others = stripe.endpoints.splice(0);
  for (const flags of [[], ["--id", "stripe"]])
    expect((await connect(...flags)).stderr).toContain("this key does not have");
  expect((await connect("--id", "stripe-test")).code).toBe(0);
  stripe.endpoints.push(...others);
  await agent.client.endWebhookOverlap({ id: "stripe" });
  await stripe.happen(1);
  expect(stripe.statuses).toEqual([200, 200]);
});

it("mending a secret brings what the replaced endpoint was still owed", async () => {
  const { stripe, agent, connect } = await setUp();
  await connect();
  await agent.client.updateWebhook({ id: "stripe", secret: "whsec_mistyped" });
  for (const number of range(2)) await stripe.happen(number);
  expect(stripe.statuses).toEqual([401, 401]);
  expect((await connect()).json.changed).toEqual(["secret"]);
  expect(await handled(agent, 2)).toEqual([1, 2]);
});
