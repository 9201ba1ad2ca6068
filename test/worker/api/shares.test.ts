// What a bound token and a portal's token find behind the routes that they open.
import { describe, expect, it } from "vitest";
import { mayCall } from "../../../src/protocol/access";
import { ROUTES } from "../../../src/protocol/routes";
import { addEndpoint, echoChallenge, fakeNetwork, quiet } from "../support/network";
import { admin, call, clientFor, connect, freezeClock, idsOf, newAgent, until } from "../support/relay";

const PUBLISHED = { webhooks: ["_published"] };

/** All that is another's holds the word "hidden": its events, types, webhook, consumers, URL and answers. */
async function agentWithSecrets() {
  freezeClock();
  const network = fakeNetwork(({ host }) => new Response(`answer of ${host}`, { status: 500 }));
  const agent = await newAgent({ defaultConsumer: false });
  const { client } = agent;
  const to = await client.createWebhook({ id: "hidden-in" });
  const policy = { delaysMs: [] };
  await client.createConsumer({ id: "laptop", filter: { eventTypes: ["shared"] } });
  await client.createConsumer({ id: "hidden-reader", transform: { expr: '"hidden transform"' } });
  await client.createConsumer({ id: "hidden-batch", batch: {} });
  await addEndpoint(agent, { policy }, "hidden-endpoint");
  await addEndpoint(agent, { policy, portal: true, filter: { eventTypes: ["shared"] } }, "mine");
  const fill = async () => ({
    hidden: (await agent.send({ type: "hidden.type", note: "hidden text" }, { to })).deliveryId,
    shared: (await client.publish({ type: "shared", data: "shared text" })).deliveryId,
  });
  const ids = await fill();
  await quiet(agent);
  await agent.send("hidden rejection", { to, secret: "wrong" });
  const [batch] = await agent.pull(1, "hidden-batch");
  const [taken] = await agent.pull(1, "hidden-reader");
  await client.backfill({ consumer: "hidden-endpoint" });
  await quiet(agent);
  for (const id of ["hidden-reader", "hidden-endpoint"]) await client.putWait({ id, since: "1h", context: "hidden" });
  const bound = (await client.createToken({ consumers: ["laptop"] })).token;
  const portal = (await client.createPortalLink()).token;
  return { agent, network, to, ids, batch, taken, fill, tokens: { bound, portal } };
}

describe.each([
  ["bound", "laptop"],
  ["portal", "mine"],
])("a %s token", (kind, own) => {
  it("finds nothing of another's behind any route, whatever it asks for", async () => {
    const { agent, network, ids, batch, taken, tokens } = await agentWithSecrets();
    const token = tokens[kind];
    const others = () =>
      Promise.all(["hidden-reader", "hidden-endpoint", "hidden-batch"].map((id) => agent.client.getConsumer({ id })));
    const [before, sentBefore] = [await others(), network.requests.length];
    const rights = await clientFor(token).me();
    const filters = ["pending", "delivered", "failed", "skipped", "retrying", "backlog"].map((status) => ({ status }));
    const asked = {
      listDeliveries: [{}, { q: "hidden" }, { q: "text" }, { webhook: "hidden-in" }, { eventType: "*" }, ...filters],
      backfill: [{}, { q: "hidden" }, { webhook: "hidden-in" }, ...filters],
      listBackfills: [{ finished: true }],
      trace: [ids.shared, ids.hidden, batch.id, `att_${taken.receipt}`].map((id) => ({ id })),
      signDelivery: [{ url: "http://localhost/" }],
      ack: [{ receipts: [taken.receipt] }],
      nack: [{ receipts: [taken.receipt], final: true }],
      working: [{ receipts: [taken.receipt] }],
      snooze: [{ receipts: [taken.receipt], until: "1h" }],
      putWait: [{ since: "1h" }],
      createConsumer: [{ id: "new", url: "https://mine.test/" }],
      updateConsumer: [{ filter: null }, { filter: { webhooks: [] } }],
      pollEvents: [{ cursor: "c0" }, { cursor: "c0", arguments: { webhooks: ["hidden-in"], transform: "none" } }],
      testConsumer: [{ eventType: "shared" }],
    };
    const takesConsumer = ["listDeliveries", "backfill", "getBody", "signDelivery", "replayDelivery"];

    let answers = 0;
    const routes = Object.entries(ROUTES).filter(
      ([name, { path, answer }]) => path.includes("{agent}") && answer !== "socket" && mayCall(rights, name),
    );
    for (const [name, { method, path }] of routes.sort(
      ([a], [b]) => Number(a === "deleteConsumer") - Number(b === "deleteConsumer"),
    )) {
      const targets = path.includes("/deliveries/")
        ? [ids.hidden, batch.id, ids.shared]
        : ["hidden-reader", "hidden-endpoint", own];
      for (const target of /\{(id|consumer)\}/.test(path) ? targets : [""])
        for (const consumer of takesConsumer.includes(name)
          ? [undefined, own, "hidden-reader", "hidden-batch"]
          : [undefined])
          for (const fields of asked[name] ?? [{}]) {
            const input = { ...fields, ...(consumer && { consumer }) };
            const url = path.replace("{agent}", agent.id).replace(/\{\w+\}/, target);
            const answer = await (method === "GET" || method === "DELETE"
              ? call(method, `${url}?${new URLSearchParams(input)}`, { token })
              : call(method, url, { token, body: input }));
            const what = `${name} ${target} ${JSON.stringify(input)}`;
            const isOthers = [target, consumer].some(
              (one) => one?.startsWith("hidden") || one === ids.hidden || one === batch.id,
            );
            // The ids of waits are the whole agent's, so one that is taken is refused.
            if (isOthers) expect(answer.status, what).toBeOneOf(name === "putWait" ? [409] : [403, 404]);
            // An error may repeat the name that the caller gave.
            else expect(answer.text, what).not.toMatch(new RegExp(`(?<!\\()hidden|${ids.hidden}|${batch.id}`));
            if (name === "backfill" && answer.status === 200)
              expect(answer.matched, what).toBeLessThanOrEqual(fields.q || fields.webhook ? 0 : 1);
            answers += Number(answer.status < 300);
          }
    }
    await quiet(agent);
    expect(answers).toBeGreaterThan(40);
    expect(await others()).toEqual(before);
    expect(JSON.stringify(network.requests.slice(sentBefore))).not.toContain("hidden");
    expect(idsOf((await agent.client.listDeliveries({ consumer: "laptop" })).data)).toEqual([ids.shared]);
  });

  it("sees its own event, with only its own status and attempts", async () => {
    const { ids, tokens } = await agentWithSecrets();
    const client = clientFor(tokens[kind]);
    const status = kind === "bound" ? "pending" : "failed";
    expect((await client.listDeliveries({ q: "text", status })).data).toMatchObject([
      { id: ids.shared, status, consumers: [{ consumer: own }] },
    ]);
    const { attempts } = await client.getDelivery({ id: ids.shared });
    expect(attempts.map(({ response }) => response)).toEqual(kind === "bound" ? [] : ["answer of mine.test"]);
    expect(new TextDecoder().decode(await client.getBody({ id: ids.shared }))).toContain("shared text");
    expect(idsOf((await client.listConsumers()).data)).toEqual([own]);
    expect((await client.replayDelivery({ id: ids.shared })).consumers).toEqual([own]);
  });

  it("is told nothing of another's over a socket", async () => {
    const { agent, to, ids, fill, tokens } = await agentWithSecrets();
    const headers = { authorization: `Bearer ${tokens[kind]}` };
    const watcher = await connect(`/v1/agents/${agent.id}/watch`, headers);
    const more = await fill();
    await agent.send("hidden", { to, secret: "wrong" });
    await quiet(agent);
    await agent.client.eraseDelivery({ id: ids.hidden, force: true });
    await watcher.flush();
    expect(watcher.texts.join()).toContain(more.shared);
    expect(watcher.texts.join()).not.toMatch(new RegExp(`hidden|rejections|${ids.hidden}|${more.hidden}`));
    await expect(agent.connect("?consumer=hidden-reader", tokens[kind])).rejects.toMatchObject({ status: 403 });
  });
});

describe("a bound token", () => {
  it("receives for its consumer, is told which that is, and has only its metrics", async () => {
    const { agent, ids, tokens } = await agentWithSecrets();
    const client = clientFor(tokens.bound);
    await expect(client.pull({ consumer: "default" })).rejects.toThrow(
      'opens only the consumer "laptop", and not "default"',
    );
    expect(idsOf(await (await agent.connect("?consumer=laptop", tokens.bound)).received(1))).toEqual([ids.shared]);
    const samples = (await client.getMetrics()).split("\n").filter((line) => /^hookhold/.test(line));
    expect(samples).toContain(`hookhold_consumer_pending{agent="${agent.id}",consumer="laptop"} 1`);
    expect(samples.filter((line) => !line.includes('consumer="laptop"'))).toEqual([]);
  });

  it("cannot backfill an event that passes its filter but came before it", async () => {
    const agent = await newAgent();
    await agent.sendAll("earlier");
    await agent.client.createConsumer({ id: "laptop" });
    const client = clientFor((await agent.client.createToken({ consumers: ["Laptop "] })).token);
    expect(await client.backfill({ consumer: "laptop" })).toMatchObject({ matched: 0 });
    expect(await agent.client.backfill({ consumer: "laptop" })).toMatchObject({ matched: 1 });
  });

  it.each([
    [{ consumers: ["nobody"] }, 'no consumer "nobody"'],
    [{ consumers: [] }, "consumers:"],
    [{ scope: "manage", consumers: ["default"] }, 'only for the scope "consume"'],
  ])("is not made from %j", async (settings, message) => {
    await expect((await newAgent()).client.createToken(settings)).rejects.toThrow(message);
  });
});

describe("a customer's endpoint", () => {
  async function customer(answer?) {
    freezeClock();
    const network = fakeNetwork((request) => echoChallenge(request, answer?.()));
    const agent = await newAgent({ defaultConsumer: false });
    const portal = clientFor((await agent.client.createPortalLink()).token);
    const add = async (id, settings?) => {
      const endpoint = await portal.createConsumer({ id, url: `https://${id}.test/in`, ...settings });
      await quiet(agent);
      network.requests.length = 0;
      return endpoint;
    };
    return { agent, network, portal, add };
  }

  it("takes only published events, and is never a socket consumer", async () => {
    const { agent, network, portal, add } = await customer();
    expect(await add("e", { filter: { eventTypes: ["*"] } })).toMatchObject({
      filter: { ...PUBLISHED, eventTypes: ["*"] },
    });
    await expect(add("f", { filter: { webhooks: ["in"] } })).rejects.toMatchObject({ status: 403 });
    await expect(portal.createConsumer({ id: "socket" })).rejects.toThrow("url: is required");
    const [id] = await agent.sendAll("from a webhook");
    await expect(agent.client.replayDelivery({ id, consumer: "e" })).rejects.toThrow("only published events");
    await agent.client.publish({ type: "a", data: 1 });
    await quiet(agent);
    expect(network.requests.map(({ text }) => JSON.parse(text).type)).toEqual(["a"]);
  });

  it.each([[{}], [{ batch: {} }], [{ batch: { keep: "last" } }]])(
    "gets no webhook's event that was queued before the customer moved it: %j",
    async (settings) => {
      const { agent, network, portal } = await customer();
      await addEndpoint(agent, { enabled: false, ...settings });
      await agent.client.publish({ type: "first", data: 1 });
      const [id] = await agent.sendAll("from a webhook");
      await agent.client.publish({ type: "last", data: 1 });
      await agent.client.updateConsumer({ id: "e", portal: true });
      await portal.updateConsumer({ id: "e", url: "https://theirs.test/", enabled: true });
      await quiet(agent);
      expect(JSON.stringify(network.requests)).toContain("last");
      expect(JSON.stringify(network.requests)).not.toMatch(new RegExp(`from a webhook|${id}`));
      expect(await agent.delivery(id)).toMatchObject({
        status: "failed",
        attempts: [{ error: expect.stringContaining("customer's") }],
      });
    },
  );

  it("cannot read such an event through the error of an order key", async () => {
    const { agent, portal } = await customer();
    await addEndpoint(agent, { enabled: false });
    await agent.sendAll({ card: "hidden-4242" });
    await agent.client.updateConsumer({ id: "e", portal: true });
    const key = { expr: 'string(timestamp("2020-01-01T00:00:00Z").getHours(body.card))' };
    const { health } = await agent.client.updateConsumer({ id: "e", order: { key } });
    expect(health.lastError).toContain("customer's");
    expect(JSON.stringify(await portal.listConsumers())).not.toContain("hidden");
  });

  it("is in the portal by its setting, and never by its filter", async () => {
    const { agent, portal, add } = await customer();
    await add("e");
    await addEndpoint(agent, { filter: PUBLISHED }, "operators");
    expect(await agent.client.updateConsumer({ id: "e", filter: null })).toMatchObject({
      portal: true,
      filter: PUBLISHED,
    });
    await expect(agent.client.updateConsumer({ id: "e", filter: { webhooks: ["in"] } })).rejects.toThrow(
      "only published",
    );
    expect(idsOf((await portal.listConsumers()).data)).toEqual(["e"]);

    const { data: records } = await admin.exportAgent({ agent: agent.id });
    await admin.deleteAgent({ agent: agent.id });
    await admin.importAgent({ agent: agent.id, records });
    expect(idsOf((await portal.listConsumers()).data)).toEqual(["e"]);
    expect((await agent.client.updateConsumer({ id: "e", portal: false })).warning).toContain("left the portal");
    expect((await portal.listConsumers()).data).toEqual([]);
  });

  it("takes from a customer only its URL, event types, email, secret and switch", async () => {
    const { agent, portal } = await customer();
    const filter = { where: "body.data.public", eventTypes: ["a"] };
    await addEndpoint(agent, { portal: true, filter, transform: { select: ["data"] } });
    const closed = {
      ...{ verify: false, transform: "summary", policy: { delaysMs: [0] }, batch: {}, order: "strict", portal: false },
      ...{ headers: { a: "b" }, signing: "stripe", maxConcurrency: 64, ratePerSecond: 1, bestEffort: true },
      ...{ maxAgeSeconds: 1, expiresAfterIdleSeconds: 1, forwardedHeaders: false, filter: { where: "true" } },
    };
    for (const [name, value] of Object.entries(closed)) {
      const refusal = { status: 403, message: expect.stringMatching(new RegExp(`^${name}`)) };
      await expect(portal.updateConsumer({ id: "e", [name]: value })).rejects.toMatchObject(refusal);
      await expect(portal.createConsumer({ id: "f", url: "https://f.test/", [name]: value })).rejects.toMatchObject(
        refusal,
      );
    }

    const shown = await portal.updateConsumer({
      id: "e",
      filter: { eventTypes: ["b"] },
      secret: "their-own",
      enabled: false,
    });
    expect(JSON.stringify(shown)).not.toMatch(/public|select/);
    await portal.updateConsumer({ id: "e", filter: null });
    expect((await agent.client.getConsumer({ id: "e" })).filter).toEqual({ ...PUBLISHED, where: filter.where });
  });

  it("never sends the operator's headers to a URL that the customer chose", async () => {
    const { agent, network, portal } = await customer();
    const headers = { authorization: "Bearer operators-key" };
    await addEndpoint(agent, { portal: true, verify: true, headers });
    const keysAt = async (host) => {
      await agent.client.publish({ type: "a", data: 1 });
      await quiet(agent);
      return network.to(host).map((request) => request.headers.authorization);
    };
    expect(await keysAt("e.test")).toEqual([headers.authorization, headers.authorization]);

    expect((await portal.updateConsumer({ id: "e", url: "https://theirs.test/" })).warning).toContain("removed");
    await expect(agent.client.updateConsumer({ id: "e", headers })).rejects.toThrow("a customer chose");
    expect(await keysAt("theirs.test")).toEqual([undefined, undefined]);
    await agent.client.updateConsumer({ id: "e", url: "https://ours.test/", headers });
    expect(await keysAt("ours.test")).toEqual([headers.authorization, headers.authorization]);
  });

  it("keeps its attempts in the portal after it is deleted", async () => {
    const { agent, portal, add } = await customer();
    await add("e");
    const { deliveryId: id } = await agent.client.publish({ type: "a", data: 1 });
    await quiet(agent);
    await portal.deleteConsumer({ id: "e" });
    const kept = { status: "delivered", attempts: [{ consumer: "e", deleted: true }] };
    expect(await portal.getDelivery({ id })).toMatchObject(kept);

    const { data: records } = await admin.exportAgent({ agent: agent.id });
    await admin.deleteAgent({ agent: agent.id });
    await admin.importAgent({ agent: agent.id, records });
    expect(await portal.getDelivery({ id })).toMatchObject(kept);
  });

  it("gets a test event alone, with the catalogue's example to the digit, and no recovery sends that to another", async () => {
    const { agent, network, portal, add } = await customer();
    await call("POST", "/v1/event-types", { body: '{"name":"Invoice.paid","example":{"id":12345678901234567890}}' });
    await add("e", { filter: { eventTypes: ["other"] } });
    await add("f");
    await portal.testConsumer({ id: "e", eventType: "invoice.PAID" });
    expect(await portal.backfill({ consumer: "f" })).toMatchObject({ matched: 0 });
    await quiet(agent);
    expect(network.requests).toMatchObject([
      {
        host: "e.test",
        text: expect.stringMatching(/"Invoice.paid".*"test":true,"data":\{"id":12345678901234567890\}/),
      },
    ]);

    await expect(portal.testConsumer({ id: "e", eventType: "unknown" })).rejects.toMatchObject({
      code: "event_type_not_found",
    });
    await portal.updateConsumer({ id: "e", enabled: false });
    await expect(portal.testConsumer({ id: "e", eventType: "invoice.paid" })).rejects.toThrow("is disabled");
    await admin.deleteEventType({ name: "invoice.paid" });
  });

  it("has its contact emailed when it is disabled, in the operator's name, and a failure to do so shows", async () => {
    const { agent, portal, add } = await customer(() => 410);
    expect((await add("e", { notifyEmail: "dev@customer.example" })).warning).toContain("not set up to send email");
    const emails: any[] = [];
    const send = async (email) => {
      if (emails.push(email) === 1) throw new Error("not verified");
    };
    await agent.hibernate({ EMAIL: { send }, EMAIL_FROM: "hooks@shop.example", PORTAL_NAME: "The Shop" });
    await agent.client.publish({ type: "a", data: 1 });
    await until(async () => (await agent.client.getAgent()).noticeError === "to an endpoint's contact: not verified");
    await agent.pass(2000);
    await quiet(agent);
    expect(emails[1]).toMatchObject({ to: "dev@customer.example", subject: "The Shop: endpoint disabled" });
    expect(emails[1].text).toMatch(/^We stopped sending to your webhook endpoint "e": it answered 410\./);
    expect(emails[1].text).not.toMatch(/agent|consumer|hookhold/);
    expect([
      (await agent.client.getAgent()).noticeError,
      (await portal.getConsumer({ id: "e" })).autoDisabledReason,
    ]).toEqual([null, "gone: it answered 410"]);
  });
});

it("a read token is shown no URL that is a credential", async () => {
  fakeNetwork();
  const agent = await newAgent({ notify: { url: "https://chat.test/services/secret-part?key=secret-too" } });
  const { url } = await agent.client.createWebhook({ id: "open", provider: "none" });
  const reader = clientFor((await agent.client.createToken({ scope: "read" })).token);
  const [shown, one, all] = [
    await reader.getAgent(),
    await reader.getWebhook({ id: "open" }),
    await reader.listWebhooks(),
  ];
  expect(JSON.stringify([shown, one, all])).not.toMatch(new RegExp(`secret-|${url.split("/").at(-1)}`));
  expect([shown.notify.url, one.url]).toEqual([
    "https://chat.test/(hidden)",
    expect.stringMatching(/open\/\(hidden\)$/),
  ]);
  expect((await agent.client.getAgent()).notify.url).toContain("secret-part");
});
