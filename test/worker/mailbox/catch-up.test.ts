// Catching up by itself, over hours and days. test/senders has the commands, against fuller mocks.
import { createHmac } from "node:crypto";
import { expect, it } from "vitest";
import { fakeNetwork, quiet } from "../support/network";
import {
  clientFor,
  DAY,
  freezeClock,
  HOUR,
  MINUTE,
  mailboxOf,
  newAgent,
  ORIGIN,
  relayFetch,
  SECOND,
} from "../support/relay";

const SOURCE = { target: "octo/app", apiUrl: "http://127.0.0.1:1" };
const TOKEN = { token: "narrow-0123456789" };

/** A sender whose log is `rows`. What it is asked for, it sends at the next `pass`. */
async function setUp({ provider = "github", limits = {}, ...settings }: any = {}) {
  freezeClock();
  const agent = await newAgent({ limits });
  const source = provider === "stripe" ? { apiUrl: SOURCE.apiUrl } : SOURCE;
  const [url, secret] = [`${ORIGIN}/hooks/${agent.id}/w`, "the-right-secret"];
  const rows: any[] = [];
  const queued: string[] = [];
  const sender = { secret, isDown: false, asked: [] as { id: string; at: number }[], answer: undefined as any };

  async function send(id: string) {
    const body = JSON.stringify({ id });
    const signature = `sha256=${createHmac("sha256", sender.secret).update(body).digest("hex")}`;
    const github = { "x-github-delivery": id, "x-github-event": "push", "x-hub-signature-256": signature };
    const headers = provider === "github" ? github : { "idempotency-key": id, "x-gitlab-token": sender.secret };
    const status = sender.isDown ? 0 : (await relayFetch(url, { method: "POST", body, headers })).status;
    const at = new Date(Date.now()).toISOString();
    rows.unshift({
      ...{
        id: rows.length,
        guid: id,
        delivered_at: at,
        status_code: status,
        redelivery: rows.some(({ guid }) => guid === id),
      },
      ...{ created_at: at, request_headers: { "Idempotency-Key": id }, response_status: status },
    });
    return status;
  }
  const network = fakeNetwork((request) => {
    const { pathname, searchParams } = new URL(request.url);
    const own = sender.answer?.(request);
    if (own) return own;
    if (pathname.endsWith("/hooks"))
      return Response.json([
        { id: 1, url, active: true, events: [], config: { url }, created_at: "2020-01-01T00:00:00Z" },
      ]);
    if (request.method === "GET") return Response.json(searchParams.get("page") === "2" ? [] : rows);
    const { guid } = rows.find(({ id }) => String(id) === pathname.split("/").at(-2));
    sender.asked.push({ id: guid, at: Date.now() });
    queued.push(guid);
    return 202;
  });
  await agent.client.createWebhook({ id: "w", provider, secret, source, ...settings });
  return {
    ...{ agent, sender, network, send },
    webhook: () => agent.client.getWebhook({ id: "w" }),
    update: (changes) => agent.client.updateWebhook({ id: "w", ...changes }),
    async miss(...ids: string[]) {
      sender.isDown = true;
      for (const id of ids) await send(id);
      sender.isDown = false;
    },
    async pass(ms: number, times = 1) {
      for (let time = 0; time < times; time++) {
        await agent.pass(ms);
        await quiet(agent);
        for (const id of queued.splice(0)) await send(id);
      }
    },
    stored: async () => (await agent.client.listDeliveries()).data.map(({ externalId }) => externalId).sort(),
  };
}

it("sweeps every hour, and no more often while nothing is missing", async () => {
  const { network, miss, pass, stored, webhook } = await setUp({ catchUp: TOKEN });
  await pass(SECOND);
  await miss("a");
  network.requests.length = 0;
  await pass(59 * MINUTE);
  expect(network.requests).toEqual([]);
  await pass(MINUTE);
  expect(await stored()).toEqual(["a"]);
  await pass(MINUTE);
  expect((await webhook()).lastCatchUp).toMatchObject({ listed: 1, missing: 1, requested: 1, lost: 0, error: null });
  network.requests.length = 0;
  await pass(10 * MINUTE, 18);
  expect(network.requests).toHaveLength(3 * 2);
});

it.each(["github", "gitlab"])(
  "asks %s for no event for ever, and says so until that is dismissed",
  async (provider) => {
    const { agent, sender, miss, pass, webhook } = await setUp({ provider, catchUp: TOKEN });
    await miss("a");
    sender.isDown = true;
    await pass(10 * MINUTE, 20);
    expect((await webhook()).lastCatchUp.lost).toBe(1);
    await agent.client.dismissGaps({ id: "w" });
    await pass(12 * HOUR, 20);
    expect(sender.asked).toHaveLength(3);
    expect((await webhook()).lastCatchUp.lost).toBe(0);
    expect(await agent.sql("SELECT id FROM records WHERE kind = 'wanted'")).toEqual([]);
  },
);

it("keeps to GitLab's five a minute, also through a restart", async () => {
  const { agent, sender, miss, pass, stored, update } = await setUp({ provider: "gitlab" });
  await miss(..."abcdefghijkl");
  await update({ catchUp: TOKEN });
  await pass(SECOND);
  await agent.hibernate();
  await pass(20 * SECOND, 10);
  expect(await stored()).toEqual([..."abcdefghijkl"]);
  expect(sender.asked.map(({ id }) => id)).toEqual([..."abcdefghijkl"]);
  for (const [index, { at }] of sender.asked.slice(5).entries())
    expect(at - sender.asked[index].at).toBeGreaterThan(MINUTE);
});

it("waits out a spent rate limit, shows it, and charges the event no try for it or for a missing permission", async () => {
  const { sender, network, miss, pass, stored, webhook, update } = await setUp();
  await miss("a");
  const headers = { "x-ratelimit-remaining": "0", "x-ratelimit-reset": String(Math.ceil(Date.now() / 1000) + 1800) };
  sender.answer = ({ method }) => method === "POST" && new Response("{}", { status: 403, headers });
  await update({ catchUp: TOKEN });
  await pass(10 * MINUTE, 2);
  expect(network.requests).toHaveLength(3);
  expect((await webhook()).lastCatchUp.error).toMatch(/rate limit is reached, for \d+m/);
  sender.answer = ({ method }) => method === "POST" && 403;
  await pass(HOUR, 5);
  expect((await webhook()).lastCatchUp.error).toContain("lacks a permission");
  sender.answer = undefined;
  await pass(HOUR);
  expect(await stored()).toEqual(["a"]);
});

it("catches up soon after a full mailbox has room, and asks for no more than fits", async () => {
  const { agent, sender, send, pass, webhook } = await setUp({ catchUp: TOKEN, limits: { maxPending: 2 } });
  await pass(SECOND);
  const statuses: number[] = [];
  for (const id of "abcdef") statuses.push(await send(id));
  expect(statuses).toEqual([200, 200, 502, 502, 502, 502]);
  await pass(MINUTE);
  expect([sender.asked, (await webhook()).gaps]).toMatchObject([[], [{ cause: "full" }]]);
  for (let round = 0; round < 4; round++) {
    await agent.ack(await agent.pull(10));
    await pass(5 * SECOND, 2);
  }
  expect(sender.asked.map(({ id }) => id)).toEqual([..."cdef"]);
  expect((await webhook()).gaps).toEqual([]);
});

it.each(["here", "there"])("catches up soon after a secret is mended %s", async (where) => {
  const { sender, send, pass, stored, webhook, update } = await setUp({ catchUp: TOKEN });
  await pass(SECOND);
  sender.secret = "another";
  expect(await send("a")).toBe(401);
  await pass(MINUTE);
  expect([sender.asked, (await webhook()).gaps]).toMatchObject([[], [{ cause: "refused" }]]);
  if (where === "here") await update({ secret: "another" });
  else sender.secret = "the-right-secret";
  await send("b");
  await pass(5 * SECOND, 2);
  expect([await stored(), (await webhook()).gaps]).toEqual([["a", "b"], []]);
});

it("asks for nothing that was erased, has left history, or came while it was disabled", async () => {
  const { agent, sender, send, pass, update } = await setUp({ limits: { retentionDays: 1 } });
  await send("old");
  await agent.ack(await agent.pull());
  await send("erased");
  await agent.client.erase({ q: "erased", force: true });
  await update({ enabled: false });
  await send("unwanted");
  await pass(2 * DAY);
  await update({ enabled: true, catchUp: TOKEN });
  expect((await agent.client.listDeliveries()).data).toEqual([]);
  await pass(HOUR, 3);
  expect(sender.asked).toEqual([]);
  await agent.client.catchUp({ id: "w", includeDisabled: true });
  await pass(SECOND);
  expect(sender.asked).toMatchObject([{ id: "unwanted" }]);
});

it("an event of Stripe's from before the oldest identifier is never called missing", async () => {
  const { agent, pass } = await setUp({ provider: "stripe" });
  await pass(20 * DAY);
  const events = [10, 1].map((days) => ({ id: `${days} days`, at: Date.now() - days * DAY, isDelivered: false }));
  expect(await agent.client.findMissing({ id: "w", events })).toMatchObject({
    missing: ["1 days"],
    tooOld: ["10 days"],
  });
});

it("shows a fault of the storage as a gap, and keeps one that is older than the sender's memory", async () => {
  const { agent, send, pass, webhook, update } = await setUp();
  await pass(SECOND);
  await mailboxOf(agent.id).noteFault("hook", "Exceeded allowed rows written in Durable Objects free tier.");
  await pass(2 * DAY);
  await mailboxOf(agent.id).noteFault("hook", "Exceeded allowed rows written in Durable Objects free tier.");
  await send("a");
  await pass(2 * DAY);
  expect((await webhook()).gaps).toMatchObject([
    { cause: "fault", reach: "none" },
    { cause: "fault", reach: "all" },
  ]);
  await update({ catchUp: TOKEN });
  await pass(SECOND);
  expect((await webhook()).gaps).toMatchObject([{ cause: "fault", reach: "none" }]);
});

it("keeps the token from the Worker's settings and from every view, and refuses settings that cannot hold", async () => {
  const { agent, update } = await setUp({ catchUp: TOKEN });
  const reader = clientFor((await agent.client.createToken({ scope: "read" })).token);
  const seen = [
    await mailboxOf(agent.id).webhooks(),
    await agent.client.listWebhooks(),
    await reader.getWebhook({ id: "w" }),
  ];
  expect(JSON.stringify(seen)).not.toContain(TOKEN.token);
  expect(seen[2]).toMatchObject({ catchesUp: true, source: { target: "octo/app" }, gaps: [] });
  await expect(update({ source: null })).rejects.toThrow("needs a source");
  await expect(update({ dedupe: false })).rejects.toThrow("cannot both be set");
  await expect(update({ provider: "gitlab", source: SOURCE })).rejects.toThrow("given for another API");
  await expect(update({ provider: "gitea", source: SOURCE, catchUp: TOKEN })).rejects.toThrow("cannot list or resend");
  await expect(update({ provider: "slack" })).rejects.toThrow("only for the providers");
});

it("a webhook with neither setting gets no record and no request", async () => {
  const { agent, network, send, pass } = await setUp({ source: undefined });
  await send("a");
  await pass(HOUR, 2);
  expect(network.requests).toEqual([]);
  expect(await agent.sql("SELECT kind FROM records WHERE kind IN ('gaps', 'sweep', 'wanted')")).toEqual([]);
});
