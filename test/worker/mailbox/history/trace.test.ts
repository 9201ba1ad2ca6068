// "Where is my event?" and "Who changed this?"
import { describe, expect, test } from "vitest";
import { paginate } from "../../../../src/client/paginate";
import { storyOf } from "../../../../src/client/story";
import { traceFully } from "../../../../src/client/trace";
import { fakeNetwork } from "../../support/network";
import { admin, clientFor, DAY, freezeClock, HOUR, newAgent, SECOND, skipAhead, until } from "../../support/relay";

const GUID = "72d3162e-cc78-11e3-81ab-4c9367dc0958";
const withId = (id, more = {}) => ({ headers: { "x-github-delivery": id, "x-github-event": "push" }, ...more });
const trace = (client, id) => traceFully(client, { id });
const told = async (client, id) =>
  storyOf(await trace(client, id))
    .map(({ text }) => text)
    .join("\n");
const accountOf = async (client, id, consumer) =>
  (await trace(client, id)).deliveries[0].accounts.find((one) => one.consumer === consumer);
const tokenFor = async (agent, settings) => clientFor((await agent.client.createToken(settings)).token);
const all = async (list, input = {}) => (await Array.fromAsync(paginate(list, input))) as any[];

describe("a trace", () => {
  test("finds an event by each id that anyone shows, however it is pasted, and reads few rows", async () => {
    const agent = await newAgent();
    await agent.fill(3000);
    const { deliveryId } = await agent.send({ n: 1 }, withId(GUID));
    await agent.send({ n: 1 }, withId(GUID));
    await agent.client.createConsumer({ id: "late" });
    await agent.client.replayDelivery({ id: deliveryId, consumer: "late" });
    const [event] = await agent.pull(1, "late");
    await agent.nack(event, { error: "no disk" }, "late");
    const { attempts } = await agent.delivery(deliveryId);
    const rowsRead = async () => (await agent.client.getStats()).usage.rowsRead;
    const before = await rowsRead();
    for (const id of [GUID, ` "${GUID.toUpperCase()}"\n`, deliveryId.toLowerCase(), attempts[0].id, event.receipt])
      expect(
        (await trace(agent.client, id)).deliveries.map((one) => one.id),
        id,
      ).toEqual([deliveryId]);
    expect((await trace(agent.client, "never-sent")).deliveries).toEqual([]);
    expect((await rowsRead()) - before).toBeLessThan(1000);
    expect(await told(agent.client, GUID)).toMatch(
      /^Arrived at the webhook "in".*\nCame again once.*\nNext: it waits until the consumer connects.*\nAttempt 1 .*failed, no disk.*\nNext: another attempt$/,
    );
  });

  test("reads few rows in a restored mailbox too, and follows `next` where it has to look through history", async () => {
    const agent = await newAgent();
    await agent.fill(300);
    const copy = { agent: "restored-copy" };
    await admin.importAgent({ ...copy, records: await all(admin.exportAgent, { agent: agent.id }) });
    const rowsRead = async () => (await admin.getStats(copy)).usage.rowsRead;
    const before = await rowsRead();
    await admin.trace({ ...copy, id: "never-sent" });
    expect((await rowsRead()) - before).toBeLessThan(100);
    await admin.deleteAgent(copy);

    const scoped = (id) => agent.send({}, { headers: { "ce-id": id, "ce-source": "/shop" } });
    const { deliveryId } = await scoped("early");
    await agent.sql(`
      WITH RECURSIVE counted(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < 20100)
      INSERT INTO deliveries (seq, id, key, webhook, provider, size, weight, method, path, query, via, headers)
      SELECT (SELECT max(seq) FROM deliveries) + n, '', n, 'in', '', 0, 0, '', '', '', '', '{}' FROM counted`);
    skipAhead(SECOND);
    await scoped("late");
    expect(await agent.client.trace({ id: "early" })).toMatchObject({ deliveries: [], next: expect.any(String) });
    expect(await trace(agent.client, "early")).toMatchObject({ deliveries: [{ id: deliveryId }], next: null });
  });

  test("finds a published event by the id that the relay gave it", async () => {
    const agent = await newAgent();
    const { deliveryId } = await agent.client.publish({ type: "a", data: 1 });
    const { id } = JSON.parse((await agent.pull())[0].body);
    expect((await trace(agent.client, id)).deliveries).toMatchObject([{ id: deliveryId }]);
  });

  test("finds what no key can: a scoped id, another dedupe setting, an accepted conflict, a deleted webhook, a restore", async () => {
    const agent = await newAgent();
    const found = async (id, client = agent.client) => (await trace(client, id)).deliveries.map((one) => one.id);
    const scoped = await agent.send({}, { headers: { "ce-id": "a1", "ce-source": "/shop" } });
    expect(await found("a1")).toEqual([scoped.deliveryId]);
    const to = await agent.client.createWebhook({ id: "other", dedupe: { body: true } });
    const byBody = await agent.send({}, withId(GUID, { to }));
    expect(await found(GUID)).toEqual([byBody.deliveryId]);

    const first = await agent.send({ n: 1 }, withId("twice"));
    await agent.send({ n: 2 }, withId("twice"));
    const [conflict] = (await trace(agent.client, "twice")).rejections;
    const accepted = await agent.client.acceptConflict({ id: "in", rejection: conflict.id });
    expect(await found("twice")).toEqual([first.deliveryId, accepted.deliveryId]);

    const last = await agent.send({}, withId("last"));
    await agent.client.deleteWebhook({ id: "in" });
    expect(await found("last")).toEqual([last.deliveryId]);
    await admin.importAgent({ agent: "traced-copy", records: await all(admin.exportAgent, { agent: agent.id }) });
    expect((await admin.trace({ agent: "traced-copy", id: "last" })).deliveries).toMatchObject([
      { id: last.deliveryId },
    ]);
    await admin.deleteAgent({ agent: "traced-copy" });
  });

  test("tells a refused event from one that never came, and from one that has been removed", async () => {
    const agent = await newAgent();
    await agent.send({}, withId(GUID, { secret: "wrong" }));
    const { rejections } = await trace(agent.client, GUID);
    expect(rejections).toMatchObject([{ webhook: "in", externalId: GUID, eventType: "push" }]);
    expect((await trace(agent.client, rejections[0].id)).rejections).toEqual(rejections);

    await agent.client.eraseDelivery({ id: (await agent.send({}, withId("erased"))).deliveryId, force: true });
    expect(await trace(agent.client, "erased")).toMatchObject({ deliveries: [], removed: ["in"] });

    const { createdAt } = await agent.client.getAgent();
    await agent.client.updateWebhook({ id: "in", enabled: false });
    expect(await trace(agent.client, "lost")).toMatchObject({
      ...{ deliveries: [], rejections: [], removed: [], since: { deliveries: createdAt, rejections: createdAt } },
      warning: expect.stringContaining('answers 404 and keeps nothing: "in"'),
    });
    expect(await told(agent.client, "lost")).toContain("Never arrived");
  });

  test("keeps the refusal of an event that was recovered", async () => {
    const agent = await newAgent();
    await agent.send({}, withId(GUID, { secret: "the sender's" }));
    const [{ id, at }] = (await trace(agent.client, GUID)).rejections;
    skipAhead(HOUR);
    await agent.client.updateWebhook({ id: "in", secret: "the sender's" });
    await agent.client.recoverWebhook({ id: "in" });
    for (const one of [GUID, id])
      expect((await trace(agent.client, one)).deliveries).toMatchObject([
        { refused: { rejection: id, refusedAt: at } },
      ]);
  });

  test("finds the ids that a receiver saw after a restore, percent-encoded, or of a batch that has changed", async () => {
    const agent = await newAgent({ defaultConsumer: false });
    await agent.client.createConsumer({ id: "gone" });
    await agent.client.deleteConsumer({ id: "gone" });
    await agent.client.createConsumer({ id: "default", transform: { select: ["data"] } });
    await agent.client.createConsumer({ id: "groups", batch: {} });
    await agent.client.publish({ type: "a", id: "my 1/é", data: 1 });
    const second = await agent.client.publish({ type: "a", data: 2 });
    const [[event], [batch]] = [await agent.pull(1), await agent.pull(1, "groups")];
    await agent.ack(event);
    await agent.ack(batch, "groups");
    await agent.client.eraseDelivery({ id: second.deliveryId, force: true });
    expect((await trace(agent.client, batch.id)).warning).toContain("no longer exists as it was sent");

    skipAhead(SECOND);
    const copy = { agent: "restored-ids" };
    await admin.importAgent({ ...copy, records: await all(admin.exportAgent, { agent: agent.id }) });
    for (const id of [`att_${event.receipt}`, "my 1/%C3%A9"])
      expect((await admin.trace({ ...copy, id })).deliveries).toMatchObject([
        { id: event.id, accounts: [{ sent: { excerpt: '{"data":1}' } }, {}] },
      ]);
    expect((await admin.listChanges({ ...copy, limit: 1 })).data).toMatchObject([{ action: "restored" }]);
    await admin.deleteAgent(copy);
  });

  test("does not claim to know of a time whose events are gone", async () => {
    const agent = await newAgent({ limits: { retentionDays: 1 } });
    skipAhead(SECOND);
    const { deliveryId } = await agent.send({}, withId(GUID));
    const { receivedAt } = await agent.delivery(deliveryId);
    await agent.ack(await agent.pull());
    await agent.pass(10 * DAY);
    await agent.pass(DAY);
    for (const id of [GUID, deliveryId]) {
      const { since, removed } = await trace(agent.client, id);
      expect([removed, since.deliveries > receivedAt]).toEqual([[], true]);
    }
  });

  test.each([
    [{ webhooks: ["other"] }, "webhooks", 'webhook is "other"', { webhook: ["in"] }],
    [{ eventTypes: ["issues.*"] }, "eventTypes", 'type is "issues.*"', { type: ["push"] }],
    [
      { match: { n: 5, "user.login": ["ann", "bo"] } },
      "match",
      'user.login is "ann" or "bo"',
      { "user.login": ["cy"] },
    ],
    [{ except: { n: 5 } }, "except", "n is not 5", { n: ["5"] }],
    [
      { where: 'body.n > 1 && (body.user.login == "ann" || body.n > 9)' },
      "where",
      'body.user.login == "ann" || body.n > 9',
      { "body.user.login": ["cy"], "body.n": ["5"] },
    ],
    [{ where: "body.drft" }, "where", "body.drft", { "body.drft": [] }],
  ])(
    "names the part of %j that excluded an event, also once the filter has changed",
    async (filter, part, condition, found) => {
      freezeClock();
      const agent = await newAgent();
      await agent.client.updateConsumer({ id: "default", filter });
      await agent.send({ n: 5, user: { login: "cy" } }, withId(GUID));
      await agent.client.updateConsumer({ id: "default", filter: null });
      const { skipped } = await accountOf(agent.client, GUID, "default");
      expect(skipped).toEqual({ reason: "filter", part, condition, found });
    },
  );

  test("shows a batch while it gathers, and then its id, its members and the body that was sent", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.updateConsumer({
      id: "default",
      batch: { key: "k", quietMs: 5000 },
      transform: { select: ["n"] },
    });
    const ids = await agent.sendAll({ k: "a", n: 1 }, { k: "a", n: 2 });
    await agent.send({ k: "b" });
    expect(await accountOf(agent.client, ids[1], "default")).toMatchObject({
      next: { waitsFor: "batch" },
      batch: { id: null, key: "a", ids },
    });

    await agent.pass(6 * SECOND);
    const [batch] = await agent.pull(1);
    await agent.ack(batch);
    skipAhead(SECOND);
    await agent.client.updateConsumer({ id: "default", transform: { select: ["k"] } });
    expect((await trace(agent.client, batch.id)).deliveries.map(({ id }) => id)).toEqual(ids);
    expect(await accountOf(agent.client, ids[1], "default")).toEqual({
      ...{ consumer: "default", status: "delivered", batch: { id: batch.id, key: "a", ids } },
      sent: { size: batch.size, excerpt: batch.body },
    });
    expect(Buffer.from(await agent.client.getBody({ id: batch.id, asSent: true })).toString()).toBe(batch.body);
  });

  test("shows what a transform sent, after the transform has changed and the consumer is gone", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", transform: { select: ["n"] } });
    const [id] = await agent.sendAll({ n: 1, k: 2 });
    await agent.ack(await agent.pull());
    skipAhead(SECOND);
    await agent.client.updateConsumer({ id: "default", transform: null });
    expect(Buffer.from(await agent.client.getBody({ id, consumer: "default", asSent: true })).toString()).toBe(
      '{"n":1}',
    );
    await agent.client.deleteConsumer({ id: "default" });
    expect(await accountOf(agent.client, id, "default")).toMatchObject({ deleted: true, sent: { excerpt: '{"n":1}' } });
  });

  test("shows a narrow token only its share", async () => {
    fakeNetwork();
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "mine", filter: { match: { mine: true } } });
    const endpoint = { url: "https://shop.test/in", verify: false, portal: true };
    await agent.client.createConsumer({ id: "shop", ...endpoint, filter: { where: 'body.data.tier == "gold"' } });
    await agent.send({ key: agent.webhook.secret, mine: agent.webhook.secret }, withId("others"));
    await agent.send({}, withId("refused", { secret: "wrong" }));
    await agent.client.publish({ type: "a", id: "published", data: { tier: "tin" } });
    const [bound, portal, consume, read] = [
      await tokenFor(agent, { consumers: ["mine"] }),
      await tokenFor(agent, { scope: "portal" }),
      await tokenFor(agent, {}),
      await tokenFor(agent, { scope: "read" }),
    ];
    const counts = async (client) => {
      const traces = await Promise.all(["others", "refused", "published"].map((id) => trace(client, id)));
      return traces.map(({ deliveries, rejections }) => deliveries.length + rejections.length);
    };
    expect(await Promise.all([bound, portal, consume, read].map(counts))).toEqual([
      [0, 0, 0],
      [0, 0, 1],
      [1, 0, 1],
      [1, 1, 1],
    ]);
    expect((await trace(portal, "published")).deliveries[0].accounts).toEqual([
      { consumer: "shop", status: "skipped", skipped: { reason: "filter" } },
    ]);
    expect((await accountOf(consume, "others", "mine")).skipped).toEqual({ reason: "filter" });
    expect((await accountOf(read, "others", "mine")).skipped.found).toEqual({ mine: ["(hidden)"] });
  });

  test("does not confirm a guess of a secret to a token from which it is hidden", async () => {
    fakeNetwork();
    const agent = await newAgent();
    const secret = "k3y-Of-The-Endpoint-9142";
    await agent.client.createConsumer({ id: "out", url: "https://out.test/", verify: false, secret, enabled: false });
    await agent.send({}, { headers: { "ce-id": "a1", "ce-source": "/shop", "x-echo": secret, "x-run": "run-12345" } });
    const { deliveryId } = await agent.send({}, withId(secret));
    await agent.send({}, withId(secret, { secret: "wrong" }));
    const read = await tokenFor(agent, { scope: "read" });
    const counts = async (client, id) => {
      const { deliveries, rejections, removed } = await trace(client, id);
      return [deliveries.length, rejections.length, removed.length];
    };
    // By the dedupe index, by looking through headers, and by the index once the id is decoded.
    const guesses = [secret, secret.toLowerCase(), secret.replace("k", "%6B")];
    const tried = (client) => Promise.all(guesses.map((guess) => counts(client, guess)));
    expect(await tried(agent.client)).toEqual([
      [1, 1, 0],
      [1, 1, 0],
      [1, 0, 0],
    ]);
    expect(await tried(read)).toEqual(guesses.map(() => [0, 0, 0]));
    await agent.client.eraseDelivery({ id: deliveryId, force: true });
    expect((await trace(agent.client, secret)).removed).toEqual(["in"]);
    expect(await tried(read)).toEqual(guesses.map(() => [0, 0, 0]));
    expect(await counts(read, "run-12345")).toEqual([1, 0, 0]);
  });
});

describe("the log of changes", () => {
  const latest = async (client, input = {}) => (await client.listChanges({ limit: 1, ...input })).data[0];
  const lines = (changes) => changes.map(({ actor, action, subject }) => `${actor.name} ${action} ${subject.kind}`);

  test("has who, what, before and after, and no secret", async () => {
    fakeNetwork();
    const agent = await newAgent();
    const { token, id } = await agent.client.createToken({ scope: "manage", name: "ci" });
    const ci = clientFor(token);
    await ci.updateConsumer({ id: "default", order: "strict" });
    await ci.updateConsumer({ id: "default", order: "strict" });
    await ci.updateConsumer({ id: "default", order: "none", dryRun: true });
    await expect(ci.updateConsumer({ id: "default", order: "none", filter: { where: "(" } })).rejects.toThrow();
    expect((await all(ci.listChanges, { kind: "consumer", id: "Default", limit: 1 })).length).toBe(2);
    expect(await latest(ci)).toEqual({
      ...{ at: expect.any(String), actor: { id, name: "ci" }, action: "updated" },
      ...{ subject: { kind: "consumer", id: "default" }, before: { order: null }, after: { order: "strict" } },
    });

    const endpoint = { id: "out", url: "https://out.test/in?key=planted-1", verify: false };
    await ci.createConsumer({ ...endpoint, secret: "planted-2", headers: { authorization: "planted-3" } });
    await ci.updateConsumer({ id: "out", headers: { authorization: "planted-4" } });
    expect((await latest(ci)).after).toEqual({ headers: { authorization: "(hidden)" } });
    await ci.rotateWebhook({ id: "in", secret: "planted-5" });
    await ci.updateWebhook({ id: "in", verifyToken: "planted-6" });
    await ci.updateAgent({ notify: { url: "https://chat.test/planted-7" } });
    await ci.deleteConsumer({ id: "out" });
    await admin.deleteToken({ agent: agent.id, id });
    expect(
      lines((await all(agent.client.listChanges)).filter(({ actor }) => actor.id !== "relay").slice(0, 2)),
    ).toEqual(["The admin token deleted token", "ci deleted consumer"]);
    expect(JSON.stringify(await agent.sql("SELECT * FROM changes"))).not.toMatch(/planted|hash/);
  });

  test("has what the relay does itself, and nothing for an event's way or a listener's own copy", async () => {
    fakeNetwork(() => 410);
    const agent = await newAgent();
    await agent.client.createConsumer({
      id: "out",
      url: "https://out.test/",
      verify: false,
      policy: { disableOn: { gone: true } },
    });
    await agent.client.createToken({ expiresInSeconds: 60 });
    await agent.send();
    await until(async () => !(await agent.client.getConsumer({ id: "out" })).enabled);
    expect(await latest(agent.client, { id: "out" })).toMatchObject({
      ...{ actor: { id: "relay" }, before: { enabled: true } },
      after: { enabled: false, autoDisabledReason: expect.any(String) },
    });
    await agent.ack(await agent.pull());
    await agent.pass(HOUR);
    const before = await all(agent.client.listChanges);
    expect(lines(before)[0]).toBe("The relay deleted token");
    await agent.client.createEphemeralConsumer();
    await agent.send();
    await agent.ack(await agent.pull());
    expect(await all(agent.client.listChanges)).toEqual(before);
  });

  test("has replays and erasures, and keeps no erased text", async () => {
    const agent = await newAgent();
    const anns = await tokenFor(agent, { scope: "manage", name: "ann@example.com" });
    await anns.updateConsumer({ id: "default", filter: { except: { email: "ann@example.com" } } });
    await agent.client.updateConsumer({ id: "default", filter: null });
    const [id] = await agent.sendAll({ email: "ann@example.com" });
    await agent.client.replayDelivery({ id });
    await agent.client.backfill({ q: "ann@example.com" });
    await agent.client.erase({ q: "ann@example.com", force: true, dryRun: true });
    await agent.client.erase({ q: "ann@example.com", force: true });
    expect((await agent.client.listChanges({ limit: 4 })).data).toMatchObject([
      { action: "erased", after: { q: "(hidden)", matched: 1 } },
      { action: "replayed", after: { matched: 1, consumers: ["default"] } },
      { action: "replayed", subject: { kind: "delivery", id } },
      { action: "updated", before: { filter: "(erased)" } },
    ]);
    expect(JSON.stringify(await agent.sql("SELECT * FROM changes"))).not.toContain("ann@");
  });

  test("shows a narrow token only its share, and not who else has a token", async () => {
    fakeNetwork();
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "mine", transform: "summary" });
    await agent.client.deleteConsumer({ id: "mine" });
    await agent.client.createConsumer({ id: "mine" });
    await agent.client.createConsumer({ id: "shop", url: "https://ours.test/", verify: false });
    await agent.client.updateConsumer({ id: "shop", url: "https://shop.test/", portal: true });
    await agent.client.updateConsumer({ id: "shop", transform: "summary" });
    const [bound, portal] = [
      await tokenFor(agent, { consumers: ["mine"] }),
      await tokenFor(agent, { scope: "portal", name: "shop" }),
    ];
    await portal.updateConsumer({ id: "shop", enabled: false });
    expect(lines(await all(bound.listChanges, { limit: 1 }))).toEqual(["The owner created consumer"]);
    expect(await all(portal.listChanges)).toMatchObject([{ actor: { name: "shop" }, after: { enabled: false } }]);
  });

  test("keeps the latest 10,000 through a backup, and a narrow token cannot push out the owner's", async () => {
    const agent = await newAgent();
    const [head, ...rest] = await all(admin.exportAgent, { agent: agent.id });
    const change = rest.find(({ type }) => type === "change");
    const fill = async (from, count, party) => {
      for (let seq = from; seq < from + count; seq += 1000) {
        const records = Array.from({ length: 1000 }, (_, index) => ({ ...change, seq: seq + index, party }));
        await admin.importAgent({ agent: agent.id, records });
      }
    };
    await fill(1, 4000, "owner");
    await fill(10_000, 7000, "customer");
    const counts = await agent.sql("SELECT isMinor, count(*) AS n, min(seq) AS first FROM changes GROUP BY isMinor");
    expect(counts).toMatchObject([{ first: 1 }, { first: 11_000, n: 6000 }]);
    const exported = await all(admin.exportAgent, { agent: head.id });
    expect(new Set(exported.filter(({ type }) => type === "change").map(({ seq }) => seq)).size).toBe(
      counts[0].n + 6000,
    );
  });

  test("a token's last use is exact to an hour, and a socket's counts for as long as it is open", async () => {
    freezeClock();
    const agent = await newAgent();
    const { id, token, lastUsedAt } = await agent.client.createToken();
    const hoursAgo = async () =>
      (Date.now() - Date.parse((await agent.client.listTokens()).data.find((one) => one.id === id).lastUsedAt)) / HOUR;
    expect(lastUsedAt).toBeNull();
    await clientFor(token).me();
    skipAhead(HOUR / 2);
    await clientFor(token).me();
    expect(await hoursAgo()).toBe(0.5);
    const socket = await agent.connect("", token);
    skipAhead(5 * HOUR);
    expect(await hoursAgo()).toBe(0);
    await socket.close();
    skipAhead(2 * HOUR);
    expect(await hoursAgo()).toBe(2);
  });
});
