import { describe, expect, it } from "vitest";
import { addEndpoint, fakeNetwork, quiet } from "../../support/network";
import { DAY, freezeClock, HOUR, MINUTE, newAgent, SECOND } from "../../support/relay";

async function owned(settings: any = {}, answer: any = () => 200) {
  freezeClock();
  const network = fakeNetwork(answer);
  const agent = await newAgent({ ...settings, notify: { url: "https://owner.test/", ...settings.notify } });
  const notices = async () => {
    await quiet(agent);
    return network.to("owner.test").map(({ text }) => JSON.parse(text));
  };
  return { agent, network, notices, kinds: async () => (await notices()).map(({ kind }) => kind) };
}

describe("the owner hears", () => {
  it("each time that an endpoint is disabled, with what to type", async () => {
    const { agent, notices } = await owned({}, ({ host }) => (host === "e.test" ? 410 : 200));
    await addEndpoint(agent);
    await agent.sendAll("1", "2");
    expect(await notices()).toMatchObject([
      { kind: "endpoint_disabled", agent: agent.id, text: expect.stringMatching(/410.*consumers enable e$/) },
    ]);
    await agent.client.updateConsumer({ id: "e", enabled: true });
    expect(await notices()).toHaveLength(2);
  });

  it("once of events that failed for good, however long that goes on, and again after a quiet spell", async () => {
    const { agent, kinds } = await owned();
    const failOne = async () => {
      await agent.sendAll("x");
      await agent.nack(await agent.pull(), { final: true });
    };
    for (let round = 0; round < 6; round++) {
      await failOne();
      await agent.pass(4 * HOUR);
      expect(await kinds()).toEqual(["events_failed"]);
    }
    await agent.pass(DAY);
    await failOne();
    expect(await kinds()).toHaveLength(2);
  });

  it("once that a webhook is refusing, in words that no sender chose", async () => {
    const { agent, notices } = await owned();
    for (const _ of [1, 2, 3])
      await agent.send("<!channel>", { secret: "wrong", headers: { "x-alfe-signature-256": "<!channel>" } });
    expect(await notices()).toMatchObject([{ kind: "webhook_refusing", text: expect.not.stringContaining("channel") }]);
  });

  it("once that the mailbox is nearly full, until it has emptied", async () => {
    const { agent, notices } = await owned({ limits: { maxPending: 10 } });
    await agent.fill(7);
    expect(await notices()).toEqual([]);
    for (const _ of [1, 2, 3]) {
      await agent.sendAll("x");
      await agent.ack(await agent.pull(1));
    }
    expect(await notices()).toMatchObject([
      { kind: "mailbox_nearly_full", text: expect.stringContaining('"default" holds 8') },
    ]);
    await agent.ack(await agent.pull());
    await agent.fill(8);
    expect(await notices()).toHaveLength(2);
  });

  it("once per backlog that events have waited too long", async () => {
    const { agent, kinds } = await owned({ notify: { backlogAfterSeconds: 600 } });
    for (const told of [0, 1]) {
      await agent.sendAll("x");
      await agent.pass(10 * MINUTE - 1);
      expect(await kinds()).toHaveLength(told);
      await agent.pass(1);
      await agent.sendAll("x");
      await agent.pass(DAY);
      expect(await kinds()).toEqual(Array(told + 1).fill("backlog_waiting"));
      await agent.ack(await agent.pull());
    }
  });
});

describe("a notice", () => {
  it("is tried until it arrives, across a restart, and then no more", async () => {
    const { agent, network, notices } = await owned({}, () => 503);
    await agent.send("x", { secret: "wrong" });
    expect(await notices()).toHaveLength(1);
    await agent.restart();
    await agent.pass(2 * SECOND);
    expect(await notices()).toHaveLength(2);
    network.answer = () => 200;
    for (const _ of [1, 2, 3]) {
      await agent.pass(HOUR);
      await quiet(agent);
    }
    const all = await notices();
    expect([all.length, new Set(all.map(({ id }) => id)).size]).toEqual([3, 1]);
  });

  it("goes by email too, once, even while the URL fails", async () => {
    const { agent, notices } = await owned({ notify: { email: "owner@example.com" } }, () => 500);
    expect((await agent.client.getAgent()).warning).toMatch(/no EMAIL binding/);
    const emails: any[] = [];
    await agent.hibernate({
      EMAIL: { send: async (message) => emails.push(message) },
      EMAIL_FROM: "relay@example.com",
    });
    await agent.send("x", { secret: "wrong" });
    for (const _ of [1, 2, 3]) {
      await quiet(agent);
      await agent.pass(MINUTE);
    }
    const [{ text }] = await notices();
    expect(emails).toEqual([
      {
        from: "relay@example.com",
        to: "owner@example.com",
        subject: expect.stringContaining("webhook refusing"),
        text,
      },
    ]);
  });
});
