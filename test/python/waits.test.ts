import { describe, expect, test } from "vitest";
import { PLACES } from "../../src/protocol/limits";
import { startRelay, until } from "../support/index.mjs";
import { hasPython, recordingProxy, startProgram } from "./support";

describe.runIf(hasPython)("waits", async () => {
  const relay = await startRelay();
  const isLongPoll = ({ url }) => /waitMs=[1-9]/.test(url);

  test("one wait outlasts a SIGKILL of Python, a tunnel that is down and a SIGKILL of the relay", async () => {
    const agent = await relay.newAgent();
    const proxy = await recordingProxy(relay.url);
    const env = { ...agent.env, HOOKHOLD_URL: proxy.url };
    const settings = { webhook: "in", match: { id: 42 }, exclude: { state: "queued" }, since: "10m", timeout: "6h" };
    const run = () => startProgram("waiting.wait_for", env, "ci-42", settings);
    const killed = run();
    await until(() => proxy.requests.some(isLongPoll));
    await killed.kill("SIGKILL");

    const running = run();
    await until(() => proxy.requests.filter(isLongPoll).length === 2);
    proxy.refusals.push(404);
    await relay.kill();
    await running.waitFor(/answered 404.*Trying again.*Cannot reach/s);
    await relay.start();
    await agent.send('{"id":41}');
    await agent.send('{"id":42,"state":"queued"}');
    const body = JSON.stringify({ id: 42, log: "a".repeat(1_100_000) });
    const expected = [{ id: (await agent.send(body)).deliveryId, size: body.length }];
    expect(await running.result()).toEqual(expected);
    expect(await run().result()).toEqual(expected);
    const [wait, ...others] = (await agent.client.listWaits()).data;
    expect([Date.parse(wait.expiresAt) - Date.parse(wait.createdAt), others]).toEqual([6 * 3_600_000, []]);
  });

  test("`since` finds an event that came first, and without it the warning is passed on", async () => {
    const running = startProgram("waiting.came_first", (await relay.newAgent()).env);
    const [[found, earlier, warning, conflict]] = await running.result();
    expect(found).toEqual(Array(3).fill({ id: 42 }));
    expect(warning).toContain(`A matching event, ${earlier}, came before this wait`);
    expect(running.stderr).toContain(warning);
    expect(conflict).toBe("wait_exists");
  });

  test("a timeout is a TimeoutError", async () => {
    const running = startProgram("waiting.time_out", (await relay.newAgent()).env);
    expect(await running.result()).toEqual([["WaitTimeoutError", "timed_out"]]);
    expect(running.stderr).toContain("mistyped");
  });

  test("a wait with a callback is started by one process and joined by another, and notifies a listener", async () => {
    const agent = await relay.newAgent();
    const settings = { callback: true, notify: "default", context: { chat: 7 } };
    const [wait] = await startProgram("waiting.start", agent.env, "image:1", settings).result();
    expect(wait).toMatchObject({ status: "waiting", context: { chat: 7 }, event: null });
    const joined = startProgram("waiting.wait_for", agent.env, "image:1", {});
    expect(await fetch(wait.url, { method: "POST", body: "done" })).toMatchObject({ status: 200 });
    expect(await joined.result()).toMatchObject([{ size: 4 }]);
    expect(await startProgram("listening.drain", agent.env).result()).toMatchObject([
      { json: { id: "image:1", status: "matched", context: { chat: 7 } } },
    ]);
    expect(await startProgram("waiting.cancel_twice", agent.env, "image:1").result()).toEqual([[true, false]]);
  });

  test("a wait that is cancelled elsewhere ends `wait_for` with the cause", async () => {
    const agent = await relay.newAgent();
    const running = startProgram("waiting.wait_for", agent.env, "one", { webhook: "in" });
    await until(async () => (await agent.client.listWaits()).data.length > 0);
    await agent.client.deleteWait({ id: "one" });
    expect(await running.done).toMatchObject({ code: 1, stderr: expect.stringContaining("may have been cancelled") });
  });

  test("when the relay has no place for a long poll, plain polls get the event", async () => {
    const agent = await relay.newAgent();
    await agent.client.putWait({ id: "crowd", url: true });
    const polls = Array.from({ length: PLACES["long poll of a wait"].owner + 1 }, () =>
      agent.client.getWait({ id: "crowd", waitMs: 60_000 }).catch((error) => error.code),
    );
    expect(await Promise.race(polls)).toBe("limit_reached");
    const running = startProgram("waiting.wait_for", agent.env, "one", { webhook: "in" });
    await running.waitFor(/at most 1024 .* asking every/);
    const { deliveryId } = await agent.send("done");
    expect(await running.result()).toEqual([{ id: deliveryId, size: 4 }]);
    await relay.kill();
  });
});
