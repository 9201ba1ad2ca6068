import { expect, it } from "vitest";
import { addEndpoint, fakeNetwork } from "../../support/network";
import { freezeClock, HOUR, newAgent, relayFetch, skipAhead } from "../../support/relay";

const statusesWith = (agent, secrets) =>
  Promise.all(secrets.map(async (secret) => (await agent.send("{}", { secret })).status));

it("each of a webhook's secrets lasts as long as was said, through rotations and a mended typo", async () => {
  freezeClock();
  const agent = await newAgent();
  const rotate = async (hours) => (await agent.client.rotateWebhook({ id: "in", overlapSeconds: hours * 3600 })).secret;
  const secrets = [agent.webhook.secret, await rotate(24), await rotate(1), await rotate(48), "mended"];
  const { previousSecrets, previousSecretUntil } = await agent.client.updateWebhook({ id: "in", secret: "mended" });
  const hoursTo = (time) => (Date.parse(time) - Date.now()) / HOUR;
  expect([previousSecrets.map(({ until }) => hoursTo(until)), hoursTo(previousSecretUntil)]).toEqual([[48, 1, 24], 48]);

  expect(await statusesWith(agent, secrets)).toEqual([200, 200, 200, 401, 200]);
  skipAhead(HOUR);
  expect(await statusesWith(agent, secrets)).toEqual([200, 401, 200, 401, 200]);
  skipAhead(23 * HOUR);
  expect(await statusesWith(agent, secrets)).toEqual([401, 401, 200, 401, 200]);
});

it.each([
  ["an overlap of 0", (client) => client.rotateWebhook({ id: "in", secret: "last", overlapSeconds: 0 })],
  ["end-overlap", (client) => client.endWebhookOverlap({ id: "in" })],
])("%s ends every old secret, and a refusal says when", async (_, end) => {
  freezeClock();
  const agent = await newAgent();
  for (const secret of ["second", "last"]) await agent.client.rotateWebhook({ id: "in", secret });
  expect(await end(agent.client)).toMatchObject({ previousSecretUntil: null, previousSecrets: [] });
  expect(await statusesWith(agent, [agent.webhook.secret, "second", "last"])).toEqual([401, 401, 200]);
  expect((await agent.client.listRejections({ id: "in" })).data[0].hint).toContain(new Date(Date.now()).toISOString());
});

it("a rotation that could not keep every promise is refused", async () => {
  const agent = await newAgent();
  for (let count = 0; count < 50; count++) await agent.client.rotateWebhook({ id: "in" });
  await expect(agent.client.rotateWebhook({ id: "in" })).rejects.toMatchObject({ status: 409 });
  expect((await agent.send()).status).toBe(200);
});

it("an endpoint's requests are signed with every secret that still holds", async () => {
  const [agent, network] = [await newAgent(), fakeNetwork()];
  await addEndpoint(agent);
  const signatures = async () => {
    const before = network.requests.length;
    await agent.send();
    await network.got(before + 1);
    return network.requests.at(-1).headers["x-hookhold-signature"].match(/v[01]=/g).length;
  };
  for (const _ of [1, 2]) await agent.client.rotateConsumer({ id: "e" });
  expect(await signatures()).toBe(3);
  await agent.client.endConsumerOverlap({ id: "e" });
  expect(await signatures()).toBe(1);
});

it("a URL with a key can be replaced, and never changes unannounced", async () => {
  const { client } = await newAgent();
  const post = async ({ url }) => (await relayFetch(url, { method: "POST", body: "{}" })).status;
  const first = await client.createWebhook({ id: "open", provider: "none" });
  const urls = [first, await client.rotateWebhook({ id: "open" }), await client.rotateWebhook({ id: "open" })];
  expect(await Promise.all(urls.map(post))).toEqual([200, 200, 200]);
  await client.endWebhookOverlap({ id: "open" });
  expect(await Promise.all(urls.map(post))).toEqual([404, 404, 200]);
  expect((await client.updateWebhook({ id: "open", provider: "github", dryRun: true })).warning).toMatch(/URL/);
  expect((await client.updateWebhook({ id: "in", provider: "github" })).warning).not.toContain("URL");
});
