// Waits, snoozes and schedules as a user meets them: the command line and the library, against a relay that is killed.
import { createRequire } from "node:module";
import { sign } from "@octokit/webhooks-methods";
import { events, listen, Snooze, WaitTimeout, waitFor } from "hookhold";
import { describe, expect, it } from "vitest";
import { startRelay, until } from "../../support/index.mjs";

const relay = await startRelay();
const RUN = createRequire(import.meta.url)("@octokit/webhooks-examples")
  .find(({ name }) => name === "workflow_run")
  .examples.find(({ action }) => action === "completed");
const WAIT =
  "wait ci-42 --webhook github --event-type workflow_run.completed --match workflow_run.id=42 --since 10m --timeout 6h".split(
    " ",
  );

async function withGitHub(to = relay) {
  const agent = await to.newAgent();
  const { url, secret } = await agent.client.createWebhook({ id: "github", provider: "github" });
  const finish = async (id) => {
    const body = JSON.stringify({ ...RUN, workflow_run: { ...RUN.workflow_run, id } });
    const headers = {
      "x-github-event": "workflow_run",
      "x-github-delivery": crypto.randomUUID(),
      "x-hub-signature-256": await sign(secret, body),
    };
    expect((await fetch(url, { method: "POST", body, headers })).status).toBe(200);
  };
  return { ...agent, finish };
}

describe("hookhold wait", () => {
  it("prints an event that came first, as often as it is run", async () => {
    const agent = await withGitHub();
    for (const id of [41, 42, 43]) await agent.finish(id);
    const [first, again, byId] = [await agent.cli(WAIT), await agent.cli(WAIT), await agent.cli(["wait", "CI-42"])];
    expect(JSON.parse(first.json.body).workflow_run.id).toBe(42);
    expect([again.json, byId.json, first.stderr]).toEqual([first.json, first.json, ""]);
  });

  it("outlasts a kill of itself and of the relay", async () => {
    const own = await startRelay();
    const agent = await withGitHub(own);
    const killed = agent.startCli(WAIT);
    await killed.waitFor(/Waiting until/);
    await killed.kill("SIGKILL");
    const second = agent.startCli(WAIT);
    await second.waitFor(/Waiting until/);
    await own.kill();
    await second.waitFor(/Not connected/);
    await own.start();
    await agent.finish(42);
    expect(JSON.parse((await second.done).json.body).workflow_run.id).toBe(42);
  });

  it("with its id alone waits for a relay that is down, and doctor names a wait that cannot end well", async () => {
    const own = await startRelay();
    const agent = await withGitHub(own);
    await agent.cli([...WAIT, "--no-wait"]);
    await agent.client.putWait({ id: "typo", filter: { webhooks: ["gihub"] } });
    expect((await agent.cli(["doctor"])).stdout).toMatch(/typo: .*no webhook \\?"gihub/);
    await own.kill();
    const waiting = agent.startCli(["wait", "ci-42"]);
    await waiting.waitFor(/Not connected/);
    await own.start();
    await agent.finish(42);
    expect(JSON.parse((await waiting.done).json.body).workflow_run.id).toBe(42);
  });

  it("exits with 124 on a timeout, and names what is wrong otherwise", async () => {
    const agent = await withGitHub();
    const late = await agent.cli(["wait", "late", "--webhook", "gihub", "--timeout", "1s"]);
    expect(late).toMatchObject({
      code: 124,
      stdout: "",
      stderr: expect.stringMatching(/no webhook "gihub".*timed out/s),
    });
    expect(await agent.cli(["wait", "late", "--webhook", "github"])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/another filter and timeoutSeconds/),
    });
    expect(await agent.cli(["wait", "typo"])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/no wait "typo".*--callback/),
    });
    const refused = await agent.cli([...WAIT, "--token", `${agent.token}x`]);
    expect([refused.code, refused.stderr]).toEqual([1, expect.stringMatching(/token/)]);
  });

  it("gives a script a URL, and then the large body that came to it", async () => {
    const agent = await relay.newAgent();
    const made = await agent.cli(["wait", "image", "--callback", "--no-wait", "--context", '{"id":9007199254740993}']);
    const waiting = agent.startCli(["wait", "image"]);
    await waiting.waitFor(/for a request to http/);
    expect((await agent.cli(["waits", "list"])).stdout).toMatch(/^image\twaiting\t.*A request to its own URL$/m);
    await fetch(made.stdout.trim(), { method: "POST", body: "x".repeat(2_000_000) });
    expect((await waiting.done).json.body).toHaveLength(2_000_000);
    const listed = await fetch(`${agent.url}/v1/agents/${agent.id}/waits`, {
      headers: { authorization: `Bearer ${agent.token}` },
    });
    expect(await listed.text()).toContain('"id":9007199254740993');
  });

  it("leaves a named wait at Ctrl-C, cancels one with no name, and ends when its wait is cancelled", async () => {
    const agent = await relay.newAgent();
    const all = [["named"], [], ["cancelled"]].map((id) => agent.startCli(["wait", ...id, "--webhook", "in"]));
    for (const one of all) await one.waitFor(/Waiting until/);
    await agent.cli(["waits", "cancel", "cancelled"]);
    const ended = await Promise.all([all[0].kill("SIGINT"), all[1].kill("SIGINT"), all[2].done]);
    expect(ended.map(({ code }) => code)).toEqual([130, 130, 1]);
    expect((await agent.client.listWaits()).data.map(({ id }) => id)).toEqual(["named"]);
  });
});

it("waitFor hands over the URL, gives the event, and throws at the timeout", async () => {
  const { url, token } = await relay.newAgent();
  const onWaiting = (wait) => fetch(wait.url, { method: "POST", body: '{"done":true}' });
  expect(await (await waitFor({ url, token, onWaiting }, { url: true })).json()).toEqual({ done: true });
  await expect(waitFor({ url, token }, { timeoutSeconds: 1 })).rejects.toBeInstanceOf(WaitTimeout);
});

describe("snoozing", () => {
  const outcomesOf = async ({ client }, id) =>
    (await client.getDelivery({ id })).attempts.map(({ outcome, error }) => error ?? outcome);

  it("from a handler is no error, and one that the relay refuses is a failure with the cause", async () => {
    const agent = await relay.newAgent();
    await agent.client.updateConsumer({ id: "default", policy: { delaysMs: [0] } });
    const { deliveryId } = await agent.send("{}");
    const [untils, errors] = [["100ms", "yesterday"], [] as any[]];
    const listener = listen({ ...agent, onError: (error) => errors.push(error) }, () => {
      if (untils.length > 0) throw new Snooze(untils.shift());
    });
    await agent.drained();
    await listener.close();
    expect(await outcomesOf(agent, deliveryId)).toEqual([
      "snoozed",
      expect.stringMatching(/refused a snooze: until: is not a time/),
      "delivered",
    ]);
    expect(errors).toHaveLength(1);
  });

  it("works in a loop over events", async () => {
    const agent = await relay.newAgent();
    await agent.send("{}");
    for await (const event of events(agent)) {
      event.snooze(new Date(Date.now() + 3_600_000));
      break;
    }
    expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({
      snoozed: 1,
      health: { status: "unknown" },
    });
  });

  it("from --exec takes a time in the machine's zone", async () => {
    const agent = await relay.newAgent();
    const ids = [(await agent.send("tomorrow 9:00\r\n")).deliveryId, (await agent.send("someday")).deliveryId];
    const run = await agent.cli(["listen", "--until-empty", "--exec", 'cat > "$HOOKHOLD_SNOOZE"'], {
      env: { TZ: "Asia/Kolkata" },
    });
    expect(run.stderr).toMatch(/snoozed: .*T03:30:00/);
    expect((await agent.client.getDelivery({ id: ids[0] })).consumers[0].nextAttemptAt).toMatch(/T03:30:00/);
    expect(await outcomesOf(agent, ids[1])).toEqual([expect.stringMatching(/HOOKHOLD_SNOOZE: is not a time/)]);
  });
});

it("publish --at and --cron hold events through a kill, and a digest takes the place of a quiet time", async () => {
  const own = await startRelay();
  const agent = await own.newAgent();
  await agent.cli(["consumers", "create", "digest", "--quiet-for", "1h"]);
  const changed = await agent.cli([
    "consumers",
    "update",
    "digest",
    "--cron",
    "* * * * * *",
    "--time-zone",
    "Asia/Kolkata",
    "--json",
  ]);
  expect(changed.json.batch).toEqual({ cron: "* * * * * *", timeZone: "Asia/Kolkata" });
  expect((await agent.cli(["publish", "remind", "--at", "1/2/2027 9:00"])).stderr).toMatch(/--at: is ambiguous/);
  const { deliveryId, deliverAt } = (await agent.cli(["publish", "remind", "--at", "in 2s", "--json"])).json;
  await own.restart();
  for (const consumer of ["default", "digest"])
    await until(async () => (await agent.client.pull({ consumer, waitMs: 5000 })).events[0]);
  const { attempts } = await agent.client.getDelivery({ id: deliveryId });
  expect(attempts.map(({ at }) => at >= deliverAt)).toEqual([true, true]);
});
