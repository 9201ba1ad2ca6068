// What the commands show and set about consumers in trouble.
import { expect, test } from "vitest";
import { recordingServer, startRelay, until } from "../../support/index.mjs";

const relay = await startRelay();

const words = (line) => line.split(" ");

test("each isolation setting is set, kept by another change, and put back", async () => {
  const [agent, { url }] = await Promise.all([relay.newAgent(), recordingServer()]);
  const json = async (line) => (await agent.cli(words(`consumers ${line} --json`))).json;
  const flags = "--best-effort --expires-after-idle 2h --no-hold-retries --no-forwarded-headers --concurrency 64";
  const set = {
    bestEffort: true,
    expiresAfterIdleSeconds: 7200,
    effectivePolicy: { holdRetries: false },
    forwardedHeaders: false,
    maxConcurrency: 64,
  };
  expect(await json(`create out --endpoint ${url} --no-verify ${flags}`)).toMatchObject(set);
  expect(await json("update out --timeout 3s")).toMatchObject({ ...set, changed: ["policy"] });
  expect(
    await json("update out --no-best-effort --hold-retries --forwarded-headers --unset expires-after-idle"),
  ).toMatchObject({
    bestEffort: false,
    expiresAfterIdleSeconds: null,
    effectivePolicy: { holdRetries: true, timeoutMs: 3000 },
    forwardedHeaders: true,
  });
});

test("a failing endpoint shows in list, show and doctor, until `retry` finds it mended", async () => {
  const [agent, server] = await Promise.all([relay.newAgent(), recordingServer(() => 503)]);
  await agent.client.createConsumer({ id: "out", url: server.url, verify: false, policy: { delaysMs: [3_600_000] } });
  const view = () => agent.client.getConsumer({ id: "out" });
  await agent.send("x");
  await until(async () => (await view()).health.status === "failing");

  const [list, show, doctor] = await Promise.all(
    ["consumers list", "consumers show out", "doctor"].map((line) => agent.cli(words(line))),
  );
  expect(list.lines).toContain(["out", "http", "connected", 1, `${server.url}/`, "failing", 0, 0].join("\t"));
  expect(show.stdout).toMatch(/^health +failing since 20\S+ \(.*503.*\)$/m);
  expect(show.stdout).not.toMatch(/missed|bestEffort|ephemeral/);
  expect(doctor).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/warning +consumer +out is failing.*consumers retry out/),
  });
  expect(doctor.stdout).not.toMatch(/usage/);

  server.respond = () => 200;
  expect((await agent.cli(words("consumers retry out"))).code).toBe(0);
  await until(async () => (await view()).pending === 0);
  expect((await view()).health.status).toBe("ok");
});

test("doctor advises replay and not retry when a failing consumer has no retry waiting", async () => {
  const [agent, { url }] = await Promise.all([relay.newAgent(), recordingServer()]);
  await agent.cli(words(`consumers create out --endpoint ${url} --no-verify --transform body.absent`));
  await agent.send("{}");
  await until(async () => (await agent.client.getConsumer({ id: "out" })).failed === 1);

  const { stdout } = await agent.cli(["doctor"]);
  expect(stdout).toMatch(/warning +consumer +out is failing.*absent/);
  expect(stdout).toContain("deliveries replay --consumer out --status failed");
  expect(stdout).not.toContain("consumers retry");
});

test("a best-effort consumer's missed events show in show, doctor and listen", async () => {
  const agent = await relay.newAgent();
  await agent.client.updateAgent({ limits: { maxPending: 5 } });
  await agent.client.updateConsumer({ id: "default", bestEffort: true });
  for (let sent = 0; sent < 12; sent++) await agent.send(`${sent}`);
  const { missed } = await agent.client.getConsumer({ id: "default" });
  const [show, doctor, listen] = await Promise.all(
    ["consumers show default", "doctor", "listen --count 1"].map((line) => agent.cli(words(line))),
  );
  expect(show.stdout).toMatch(new RegExp(`^missed +${missed}$`, "m"));
  expect(doctor.stdout).toMatch(new RegExp(`warning +consumer +default has missed ${missed} events`));
  expect(listen.stderr).toContain(`has missed ${missed} events`);
});

test("a backfill says that it is paused, and then how many matches it missed", async () => {
  const agent = await relay.newAgent();
  await agent.client.deleteConsumer({ id: "default" });
  for (let sent = 0; sent < 30; sent++) await agent.send(`${sent}`);
  await agent.client.updateAgent({ limits: { maxPending: 10 } });
  await agent.client.createConsumer({ id: "late" });
  const replay = agent.startCli(words("deliveries replay --all"));
  await replay.waitFor(/paused while room is short/);
  expect((await agent.cli(words("deliveries backfills"))).stdout).toMatch(/^bf_\w+\tpaused\t30\t\d+\t\t/);

  const [{ queued }] = (await agent.client.listBackfills()).data;
  await agent.client.updateAgent({ limits: { retentionDays: 1e-8 } });
  await until(async () => (await agent.client.listDeliveries()).data.length === queued);
  await agent.client.updateAgent({ limits: { maxPending: 1000, retentionDays: 30 } });
  expect(await replay.done).toMatchObject({
    code: 0,
    stdout: `Queued ${queued} deliveries.\n`,
    stderr: expect.stringContaining(`Missed ${30 - queued} matches`),
  });
  expect((await agent.cli(words("deliveries backfills"))).stdout).toContain(
    `\tfinished\t30\t${queued}\t${30 - queued}\t`,
  );
});

test("rejections and recover say how many refused requests were not kept", async () => {
  const agent = await relay.newAgent();
  await agent.client.updateAgent({ limits: { maxBytes: 200_000 } });
  const to = { ...agent.webhook, secret: "the sender's secret" };
  for (const letter of "abcde") await expect(agent.send(letter.repeat(20_000), { to })).rejects.toThrow(/401/);
  await until(async () => (await agent.client.listRejections({ id: "in" })).dropped === 3);
  await agent.client.updateWebhook({ id: "in", secret: to.secret });
  for (const command of ["rejections", "recover"]) {
    expect((await agent.cli(["webhooks", command, "in"])).stderr).toMatch(/^Warning: .*not kept.* 3 signed/);
  }
});
