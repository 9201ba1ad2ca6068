// What a socket may ask for among its subprotocols: binary frames, and a signature with each event.
import { describe, expect, it } from "vitest";
import { newAgent, signature } from "../../support/relay";

const MIB = 1024 * 1024;
const offering = (...offers) => ({ "sec-websocket-protocol": offers.join(", ") });
const BINARY = offering("hookhold.v1.binary", "hookhold.v1");
const signFor = (url) => offering("hookhold.v1", `sign-for.${encodeURIComponent(url)}`);

describe("binary frames", () => {
  it("carry the events of the JSON frames, with each body's own bytes", async () => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "text" });
    const bodies = ['{"a":"é\\n😀"}', "", "\ufeffmark", new Uint8Array([0xff, 0, 0xfe]), '"\\\u0000'];
    for (const body of bodies) await agent.send(body, { headers: { "x-odd": '"\\ é' } });
    const [binary, text] = [await agent.connect("", agent.token, BINARY), await agent.connect("?consumer=text")];
    expect(binary.response.headers.get("sec-websocket-protocol")).toBe("hookhold.v1.binary");

    const asBytes = ({ body, bodyEncoding, receipt, ...event }) => ({
      ...event,
      body: Buffer.from(body, bodyEncoding),
    });
    const events = await binary.received(bodies.length);
    expect(events.map(asBytes)).toEqual((await text.received(bodies.length)).map(asBytes));
    expect(events.map(({ body }) => body)).toEqual(bodies.map((body) => Buffer.from(body)));
    expect(text.texts.map((frame) => typeof frame)).not.toContain("object");

    await binary.ack(events);
    expect((await agent.client.getConsumer({ id: "default" })).pending).toBe(0);
  });

  it("stay within 1 MiB, and leave out a body that cannot fit", async () => {
    const agent = await newAgent();
    const sizes = [400_000, 400_000, 400_000, MIB - 2000, MIB - 200, 5, MIB + 1];
    await agent.sendAll(...sizes.map((size, index) => new Uint8Array(size).fill(0xf0 + index)));
    const peer = await agent.connect("", agent.token, BINARY);
    const events = await peer.received(sizes.length);
    expect(events.map(({ body }) => body && [body.length, body.at(-1)])).toEqual(
      sizes.map((size, index) => (size > MIB - 2000 ? null : [size, 0xf0 + index])),
    );
    const frames = peer.frames.filter(({ type }) => type === "events");
    expect(frames.filter(({ bytes, unread }) => bytes > MIB || unread !== 0)).toEqual([]);
  });

  it("go on after the mailbox has hibernated", async () => {
    const agent = await newAgent();
    const peer = await agent.connect("", agent.token, BINARY);
    await agent.hibernate();
    await agent.sendAll("later");
    expect(await peer.received(1)).toMatchObject([{ body: Buffer.from("later") }]);
  });
});

describe("sign-for", () => {
  it("gives each event the signature that the route `sign` gives, and other sockets none", async () => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "plain" });
    const to = await agent.client.createWebhook({ id: "open", provider: "none" });
    const url = "http://localhost:3000/in";
    const [peer, plain] = [await agent.connect("", agent.token, signFor(url)), await agent.connect("?consumer=plain")];
    await agent.hibernate();
    await agent.sendAll("signed");
    await agent.send("unsigned", { to, secret: "unused" });
    const events = await peer.received(2);
    const digest = signature(agent.webhook.secret, "signed")["x-alfe-signature-256"];
    expect(events[0].signature.headers).toEqual({ "x-alfe-signature-256": `sha256=${digest}` });
    for (const { id, signature } of events) expect(signature).toEqual(await agent.client.signDelivery({ id, url }));
    expect((await plain.received(2)).filter((event) => "signature" in event)).toEqual([]);
  });

  it("signs nothing that would pass at the webhook's own URL", async () => {
    const agent = await newAgent();
    const scheme = { signature: { in: "header:x-alfe-signature-256", signed: "{url}{body}" } };
    const to = await agent.client.createWebhook({ id: "own", provider: "custom", scheme });
    await agent.send("x", { to, headers: signature(to.secret, `${to.url}x`) });
    const [event] = await (await agent.connect("", agent.token, signFor(to.url))).received(1);
    expect(event).not.toHaveProperty("signature");
    await expect(agent.client.signDelivery({ id: event.id, url: to.url })).rejects.toThrow(/own path/);
  });

  it.each(["not a URL", `http://localhost/${"x".repeat(1024)}`])("refuses %.20s", async (url) => {
    const agent = await newAgent();
    await expect(agent.connect("", agent.token, signFor(url))).rejects.toThrow(/sign-for.*must be a URL/);
  });
});
