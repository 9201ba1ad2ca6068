import { inspectRoutes } from "hono/dev";
import { describe, expect, it } from "vitest";
import { app } from "../../../src/app";
import { ROUTES } from "../../../src/protocol/routes";
import { ADMIN, admin, call, direct, freezeClock, newAgent, SECOND, skipAhead } from "../support/relay";

// Written out apart from the route table, so that opening a route takes a change in two places.
const words = (text) => text.trim().split(/\s+/);
const PUBLIC = words("health openapi");
const ANY_TOKEN = words("me listProviders listEventTypes getAuthorization");
const ADMIN_ONLY = words(`createAgent listAgents exportAgent importAgent getRelay updateRelay testRelayNotice
  getAllMetrics createEventType deleteEventType reportDowntime exportRelay importRelay createRelayToken listRelayTokens
  deleteRelayToken createBroadcast listBroadcasts getBroadcast`);
const RELAY_PUBLISHER = words("me publish publishEvents createBroadcast listBroadcasts getBroadcast");
const HISTORY = "listDeliveries trace getDelivery getBody watch";
const RECEIVING = "connect pull ack nack working snooze signDelivery getMetrics putWait getWait listWaits deleteWait";
const OWN_CONSUMERS = "listConsumers getConsumer listChanges replayDelivery backfill listBackfills cancelBackfill";
const OPENS = {
  consume: words(
    `${HISTORY} ${RECEIVING} pollEvents createEphemeralConsumer deleteEphemeralConsumer subscribe unsubscribe`,
  ),
  bound: words(`${HISTORY} ${RECEIVING} ${OWN_CONSUMERS} pollEvents`),
  read: words(`${HISTORY} getAgent getStats getMetrics listTokens listWebhooks getWebhook listRejections listConsumers
    getConsumer listChanges listBackfills preview pollEvents listWaits`),
  publish: words("publish publishEvents"),
  portal: words(`${HISTORY} ${OWN_CONSUMERS} createConsumer updateConsumer deleteConsumer rotateConsumer
    endConsumerOverlap retryConsumer testConsumer`),
};

describe("access", () => {
  it("to every route is right for every kind of token", async () => {
    freezeClock();
    const [own, other] = [await newAgent(), await newAgent()];
    const make = async (settings) => (await own.client.createToken(settings)).token;
    const revoked = await own.client.createToken({ scope: "manage" });
    await own.client.deleteToken({ id: revoked.id });
    const expired = await make({ scope: "manage", expiresInSeconds: 1 });
    skipAhead(SECOND);
    const publisher = (await admin.createRelayToken({ scope: "publish" })).token;
    const narrow = {
      consume: await make({ scope: "consume" }),
      bound: await make({ consumers: ["default"] }),
      read: await make({ scope: "read" }),
      publish: await make({ scope: "publish" }),
      portal: (await own.client.createPortalLink()).token,
    };

    // Deleting the agent comes last, and ends its tokens.
    const routes = Object.entries(ROUTES).sort(([a], [b]) => Number(a === "deleteAgent") - Number(b === "deleteAgent"));
    for (const [name, route] of routes) {
      const [open, any] = [PUBLIC.includes(name), ANY_TOKEN.includes(name)];
      const expected = [
        ["none", null, open || 401],
        ["garbage", "nonsense", open || 401],
        ["revoked", revoked.token, open || 401],
        ["expired", expired, open || 401],
        ["another's secret under this name", other.token.replace(other.id, own.id), open || 401],
        ["another's", other.token, open || any || name === "publishEvents" || 403],
        ["the relay's", publisher, open || RELAY_PUBLISHER.includes(name) || 403],
        ...Object.entries(narrow).map(([kind, token]) => [
          kind,
          token,
          open || any || OPENS[kind].includes(name) || 403,
        ]),
        ["manage", own.token, !ADMIN_ONLY.includes(name) || 403],
        ["admin", ADMIN, true],
      ];
      const id = name.endsWith("Consumer") && route.method === "GET" ? "default" : "x";
      const path = route.path.replace("{agent}", own.id).replace("{id}", id).replace("{consumer}", "default");
      for (const [kind, token, outcome] of expected) {
        const { status } = await call(route.method, path, { token });
        expect([name, kind, status === 401 || status === 403 ? status : status < 500]).toEqual([name, kind, outcome]);
      }
    }
  });

  it("leaves no route outside the table but the senders', MCP, OAuth and the dashboard's files", async () => {
    const listed = Object.values(ROUTES).map(({ method, path }) => `${method} ${path.replace(/\{(\w+)\}/g, ":$1")}`);
    const others = inspectRoutes(app)
      .filter(({ isMiddleware }) => !isMiddleware)
      .map(({ method, path }) => `${method} ${path}`)
      .filter((one) => !listed.includes(one));
    expect(others).toEqual([
      "GET /",
      "GET /assets/*",
      "GET /portal",
      "ALL /hooks/*",
      "ALL //hooks/*",
      "OPTIONS /*",
      "ALL /mcp",
      "GET /.well-known/oauth-protected-resource",
      "GET /.well-known/oauth-protected-resource/mcp",
      "GET /.well-known/oauth-authorization-server",
      "POST /register",
      "POST /token",
      "POST /revoke",
      "GET /authorize",
    ]);
    expect((await call("POST", "/mcp", { token: null })).status).toBe(401);
  });

  it.each([undefined, "", " \n"])("is given to no admin call while ADMIN_TOKEN is %j", async (ADMIN_TOKEN) => {
    for (const authorization of ["Bearer ", "Bearer undefined", `Bearer ${ADMIN}`]) {
      expect((await direct("/v1/agents", { headers: { authorization } }, { ADMIN_TOKEN })).status).toBe(401);
    }
  });

  it("forgives a newline after the admin secret, and the scheme's letter case", async () => {
    const answer = await direct(
      "/v1/me",
      { headers: { authorization: "bearer  s3cret" } },
      { ADMIN_TOKEN: "s3cret\r\n" },
    );
    expect(answer.json).toEqual({ agent: null, scope: "admin" });
  });

  it("to one agent's delivery is not had through another's path", async () => {
    const [own, other] = [await newAgent(), await newAgent()];
    const [id] = await other.sendAll("private");
    await expect(own.client.getBody({ id })).rejects.toMatchObject({ status: 404 });
    const smuggled = await call("POST", `/v1/agents/${own.id}/tokens`, { token: own.token, body: { agent: other.id } });
    expect(smuggled.status).toBe(400);
  });
});
