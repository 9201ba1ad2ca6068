import { describe, expect, it } from "vitest";
import { portalOrigins } from "../../../src/protocol/portal";
import { admin, clientFor, connect, direct, freezeClock, HOUR, MINUTE, newAgent, skipAhead } from "../support/relay";

describe("a token that expires", () => {
  it("has its sockets closed by the alarm, across hibernation, and leaves the list", async () => {
    freezeClock();
    const agent = await newAgent();
    const { token, expiresAt } = await agent.client.createToken({ expiresInSeconds: 60 });
    expect(await clientFor(token).me()).toEqual({ agent: agent.id, scope: "consume", expiresAt });
    const peers = [
      await agent.connect("", token),
      await connect(`/v1/agents/${agent.id}/watch`, { authorization: `Bearer ${token}` }),
    ];
    await agent.hibernate();
    await agent.pass(MINUTE);
    for (const peer of peers) expect(await peer.closed()).toBe(4401);
    await expect(clientFor(token).me()).rejects.toThrow("has expired");
    expect((await agent.client.listTokens()).data).toHaveLength(1);
    expect((await agent.client.listTokens({ expired: true })).data).toMatchObject([{ scope: "consume", expiresAt }]);
  });

  it("is sent no event while the alarm is late", async () => {
    freezeClock();
    const agent = await newAgent();
    const peer = await agent.connect("", (await agent.client.createToken({ expiresInSeconds: 60 })).token);
    skipAhead(MINUTE);
    await agent.sendAll("late");
    expect([await peer.closed(), peer.events]).toEqual([4401, []]);
    expect(await agent.pull()).toMatchObject([{ attempt: 1 }]);
  });

  it("makes no token or link that outlives it", async () => {
    const agent = await newAgent();
    const { token, expiresAt } = await agent.client.createToken({ scope: "manage", expiresInSeconds: 60 });
    const cut = { expiresAt, warning: "It expires with the token that made it." };
    expect(await clientFor(token).createToken({ scope: "manage" })).toMatchObject(cut);
    expect(await clientFor(token).createPortalLink()).toMatchObject(cut);
  });

  it("still expires, and is still bound, after an export and an import", async () => {
    freezeClock();
    const agent = await newAgent();
    const { token } = await agent.client.createToken({ consumers: ["default"], expiresInSeconds: 60 });
    const { data: records } = await admin.exportAgent({ agent: agent.id });
    await admin.deleteAgent({ agent: agent.id });
    await admin.importAgent({ agent: agent.id, records });
    expect(await clientFor(token).me()).toMatchObject({ consumers: ["default"] });
    const peer = await agent.connect("", token);
    await agent.pass(MINUTE);
    expect(await peer.closed()).toBe(4401);
  });
});

describe("a link to the portal", () => {
  it("lasts an hour, and has its token where no server sees it", async () => {
    freezeClock();
    const agent = await newAgent();
    const { url, token, expiresAt } = await agent.client.createPortalLink();
    expect([url, Date.parse(expiresAt)]).toEqual([`https://relay.test/portal#${token}`, Date.now() + HOUR]);
    const me = await direct(
      "/v1/me",
      { headers: { authorization: `Bearer ${token}` } },
      { PORTAL_NAME: " The Shop\n" },
    );
    expect(me.json).toEqual({ agent: agent.id, scope: "portal", expiresAt, operator: "The Shop" });
  });

  it("can always be made, in the place of the one that is next to expire, and takes no place of a token's", async () => {
    freezeClock();
    const { client } = await newAgent();
    const first = await client.createPortalLink({ expiresInSeconds: 60 });
    const second = await client.createPortalLink();
    for (let count = 2; count < 100; count++) await client.createPortalLink();
    expect((await client.createPortalLink()).warning).toContain("has ended");
    await expect(clientFor(first.token).me()).rejects.toMatchObject({ status: 401 });
    expect(await clientFor(second.token).me()).toMatchObject({ scope: "portal" });
    expect(await client.createToken()).toMatchObject({ scope: "consume" });
  });

  it.each([
    [undefined, []],
    [
      "https://App.example.com/, http://localhost:3000/settings?a#b\r\n",
      ["https://app.example.com", "http://localhost:3000"],
    ],
    ['["app.example.com", "https://*.example.org"]', ["https://app.example.com", "https://*.example.org"]],
  ])("may be framed by the origins in %j", (typed, origins) => {
    expect(portalOrigins(typed)).toEqual({ origins });
  });

  it("says which entry of PORTAL_ORIGINS is no origin", async () => {
    const agent = await newAgent();
    await agent.hibernate({ PORTAL_ORIGINS: "https://good.example *" });
    expect((await agent.client.createPortalLink()).warning).toMatch(/^PORTAL_ORIGINS: "\*" is not an origin/);
  });
});

it("a repeated idempotency key leaves one token, and only its own maker's", async () => {
  const { id: agent, client } = await newAgent();
  const admins = await admin.createToken({ agent, idempotencyKey: "k" });
  const [lost, kept] = [
    await client.createToken({ idempotencyKey: "k" }),
    await client.createToken({ idempotencyKey: "k" }),
  ];
  await expect(clientFor(lost.token).me()).rejects.toMatchObject({ status: 401 });
  for (const { token } of [admins, kept]) expect(await clientFor(token).me()).toMatchObject({ agent });
  expect((await client.listTokens()).data.map(({ name }) => name)).toEqual([null, null, "First token"]);
});
