import { createHash, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { genericSignature, startRelay, tempFolder, until } from "../support/index.mjs";
import { hasPython, recordingProxy, startProgram } from "./support";

describe.runIf(hasPython)("listen", async () => {
  const relay = await startRelay();

  /** An agent whose only consumer, `quick`, has this deadline, and a gate for the handlers of `hold`. */
  async function quickAgent(timeoutMs: number) {
    const agent = await relay.newAgent();
    await agent.client.deleteConsumer({ id: "default" });
    await agent.client.createConsumer({ id: "quick", policy: { timeoutMs, delaysMs: [0, 0, 0] } });
    const gate = join(tempFolder(), "gate");
    const attempts = async (id) => (await agent.client.getDelivery({ id })).attempts;
    return { ...agent, gate, attempts, open: () => writeFileSync(gate, "") };
  }

  test("bodies of any kind and size come exactly, and in order", async () => {
    const agent = await relay.newAgent();
    const bodies = [Buffer.from("\ufeffé\r\n"), Buffer.from([255, 0, 1]), Buffer.alloc(0), randomBytes(1_500_000)];
    for (const body of bodies) await agent.send(body);
    const hashes = bodies.map((body) => createHash("sha256").update(body).digest("hex"));
    expect(await startProgram("listening.hash_bodies", agent.env).result()).toEqual(hashes);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 0 });
  });

  test("json() reads what the JavaScript library reads", async () => {
    const agent = await relay.newAgent();
    const type = (name) => ({ headers: { "content-type": name } });
    const form = type("application/x-www-form-urlencoded");
    const part = '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\né\r\n--b--\r\n';
    await agent.send(gzipSync('\ufeff{"a":"é"}'));
    await agent.send(Buffer.from('{"a":"é"}', "latin1"), type("application/json; charset=ISO-8859-1"));
    await agent.send(`payload=${encodeURIComponent('{"a":"é"}')}`, form);
    await agent.send(part, type("multipart/form-data; boundary=b"));
    await agent.send("a[b]=1&c=2&c=3&d[]=", form);
    const seen = await startProgram("listening.drain", agent.env).result();
    expect(seen.map(({ json }) => json)).toEqual([
      ...Array(4).fill({ a: "é" }),
      { a: { b: "1" }, c: ["2", "3"], d: [""] },
    ]);
  });

  test("a batch comes as one event, and an item that is too large for it can be fetched", async () => {
    const agent = await relay.newAgent();
    await agent.client.createConsumer({ id: "digest", batch: { maxEvents: 2, maxWaitMs: 600_000 } });
    const ids = [(await agent.send('{"n":1}')).deliveryId, (await agent.send("a".repeat(1_100_000))).deliveryId];
    expect(await startProgram("listening.drain", agent.env, "digest").result()).toMatchObject([
      { batch: ids, json: [{ body: { n: 1 } }, { body: null }] },
    ]);
    expect(await startProgram("calling.get_body", agent.env, ids[1]).result()).toEqual([1_100_000]);
  });

  test("an error or a Nack fails the attempt, a Snooze does not, and a snooze that cannot be is nacked", async () => {
    const agent = await relay.newAgent();
    await agent.client.createConsumer({ id: "patient", policy: { delaysMs: [600_000], jitter: 0 } });
    const failed = (error: RegExp) => ({ outcome: "failed", error: expect.stringMatching(error) });
    const expected = {
      error: failed(/^KeyError: 'price'$/),
      final: { ...failed(/^No such order$/), statusCode: 404, response: "gone" },
      delay: failed(/^Nacked$/),
      timedelta: { outcome: "snoozed" },
      datetime: { outcome: "snoozed" },
      text: { outcome: "snoozed" },
      naive: failed(/until: the datetime has no time zone/),
      refused: failed(/refused the snooze: until: is ambiguous, as it has no time zone/),
    };
    const ids: Record<string, string> = {};
    for (const name of Object.keys(expected)) ids[name] = (await agent.send(name)).deliveryId;
    const running = startProgram("listening.answer_each", agent.env);
    await running.result();
    expect(running.stderr).toMatch(/Attempt 1 at whd_\w+ failed: 'price'\nTraceback/);

    const minutes: Record<string, number | string> = {};
    for (const [name, attempt] of Object.entries(expected)) {
      const delivery = await agent.client.getDelivery({ id: ids[name] });
      expect(delivery.attempts, name).toMatchObject([attempt]);
      const { status, nextAttemptAt } = delivery.consumers.find(({ consumer }) => consumer === "patient");
      minutes[name] = nextAttemptAt ? Math.round((Date.parse(nextAttemptAt) - Date.now()) / 600_000) * 10 : status;
    }
    expect(minutes).toMatchObject({ error: 10, final: "failed", delay: 60, timedelta: 120, datetime: 120, text: 120 });
  });

  test("a handler that blocks past its deadline keeps its event, and a stop waits for its ack", async () => {
    const agent = await quickAgent(2000);
    const proxy = await recordingProxy(relay.url);
    const [first, second] = [await agent.send("first"), await agent.send("second")];
    const running = startProgram("listening.hold", { ...agent.env, HOOKHOLD_URL: proxy.url }, agent.gate);
    // Each quarter of a deadline has one.
    await until(() => proxy.requests.filter(({ url }) => url.endsWith("/working")).length > 5);
    running.child.kill("SIGTERM");
    await running.waitFor(/stopping/);
    agent.open();
    expect(await running.result()).toEqual([["first", 1], "stopping"]);
    expect(await agent.attempts(first.deliveryId)).toMatchObject([{ outcome: "delivered" }]);
    expect(await agent.attempts(second.deliveryId)).toEqual([]);
  });

  test("no event is lost to a SIGKILL of the relay or of Python, and Ctrl-C gives the event back", async () => {
    const agent = await quickAgent(2000);
    await agent.send("one");
    const killed = startProgram("listening.hold", agent.env, agent.gate);
    await killed.waitFor(/"one", 1/);
    await killed.kill("SIGKILL");
    const interrupted = startProgram("listening.hold", agent.env, agent.gate);
    await interrupted.waitFor(/"one", 2/);
    expect((await interrupted.kill("SIGINT")).stderr).toMatch(/interrupted with this event.*KeyboardInterrupt/s);

    await agent.client.updateConsumer({ id: "quick", policy: { timeoutMs: 600_000 } });
    await agent.send("two");
    const running = startProgram("listening.hold", agent.env, agent.gate, 3);
    await until(() => running.lines.length === 2);
    await relay.kill();
    agent.open();
    await running.waitFor(/Cannot reach http:.*Trying again in/);
    await relay.start();
    await agent.send("three");
    await agent.drained();
    running.child.kill("SIGTERM");
    const handled = (await running.result()).filter((line) => line !== "stopping");
    expect(handled.map(([text]) => text).sort()).toEqual(["one", "three", "two"]);
    expect(running.stderr).toContain("answers again");
    expect(running.stderr).not.toContain(agent.token);
  });

  test("a handler's Reply reaches a sender that waits for it", async () => {
    const agent = await quickAgent(60_000);
    const { url, secret } = await agent.client.createWebhook({
      id: "ask",
      reply: { consumer: "quick", waitMs: 25_000 },
    });
    agent.open();
    const running = startProgram("listening.hold", agent.env, agent.gate);
    // A sender waits only while somebody listens.
    const answer = await until(async () => {
      const response = await fetch(url, { method: "POST", body: "?", headers: genericSignature(secret, "?") });
      const text = await response.text();
      return response.status === 201 && text;
    });
    expect(answer).toBe("é");
    expect(await running.kill()).toMatchObject({ code: 0 });
  });

  test("the plain client refuses an async handler, and acks nothing", async () => {
    const agent = await relay.newAgent();
    await agent.send("one");
    const [errors] = await startProgram("listening.async_handler_by_mistake", agent.env).result();
    expect(errors).toMatchObject(Array(2).fill({ type: "TypeError", text: expect.stringContaining("AsyncClient") }));
    expect(await agent.client.getAgent()).toMatchObject({ pending: 1 });
  });

  test("under asyncio, handlers run together, and nothing blocks the loop", async () => {
    const agent = await relay.newAgent();
    for (const body of ["a", "b", "c"]) await agent.send(body);
    const running = startProgram("listening.together", agent.env, 3);
    expect([await running.result(), running.stderr]).toEqual([[["a", "b", "c", "last"]], ""]);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 0 });
  });

  test("cancelling ends the handler and every thread, gives the event back, and leaves a wait", async () => {
    const agent = await relay.newAgent();
    const { deliveryId } = await agent.send("one");
    const running = startProgram("listening.cancel", agent.env);
    // Sooner than a poll would end by itself.
    await until(() => running.code !== undefined);
    expect(await running.result()).toEqual(["handler ended", [true, true], "waiting"]);
    const { events } = await agent.client.pull({ consumer: "default", waitMs: 30_000 });
    expect(events).toMatchObject([{ id: deliveryId, attempt: 2 }]);
  });
});
