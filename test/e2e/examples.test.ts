import { generateKeyPairSync } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { sign } from "@octokit/webhooks-methods";
import { describe, expect, test } from "vitest";
import { hasPython, startPython } from "../python/support";
import { freePort, ROOT, recordingServer, start, startRelay, tempFolder, until } from "../support/index.mjs";

const example = (name) => join(ROOT, "examples", name);

const relay = await startRelay();

test("the GitHub agent triages an issue that was opened while it was away", async () => {
  const agent = await relay.newAgent();
  await agent.client.createWebhook({ id: "github", provider: "github" });
  const { examples } = createRequire(import.meta.url)("@octokit/webhooks-examples").find(
    ({ name }) => name === "issues",
  );
  const opened = examples.find(({ action }) => action === "opened");
  await agent.cli(["send", "github", "--event-type", "ping"]);
  await agent.cli(["send", "github", "--event-type", "issues", "--data", "@-"], { input: JSON.stringify(opened) });

  const running = start(process.execPath, [example("github-agent.mjs")], { env: agent.env });
  await agent.drained();
  expect((await running.kill("SIGINT")).json).toEqual({
    issue: `${opened.repository.full_name}#${opened.issue.number}`,
    label: "bug",
  });
});

test("the settings file sets up what the Stripe handler needs behind --forward", async () => {
  const agent = await relay.newAgent();
  const env = { STRIPE_WEBHOOK_SECRET: "whsec_example", GITHUB_WEBHOOK_SECRET: "example", PORT: "0" };
  expect((await agent.cli(["apply", example("hookhold.yaml")], { env })).code).toBe(0);
  await agent.cli(["send", "stripe", "--data", '{"id":"evt_1","type":"invoice.paid","data":{"object":{"id":"in_1"}}}']);

  const handler = start(process.execPath, [example("stripe-handler.mjs")], { env });
  const [, port] = await handler.waitFor(/port (\d+)/);
  const forwarded = await agent.cli([
    "listen",
    "--consumer",
    "billing",
    "--forward",
    `localhost:${port}`,
    "--count",
    "1",
  ]);
  expect(forwarded.stdout).toMatch(/invoice\.paid +200 /);
  await handler.waitFor(/Invoice in_1 is paid/);
});

test.runIf(hasPython)("the Python agent takes text, binary and large bodies", async () => {
  const agent = await relay.newAgent();
  const expected: string[] = [];
  for (const body of [Buffer.from("é"), Buffer.from([255, 0, 1]), Buffer.alloc(1_100_000, "a")]) {
    expected.push(`${(await agent.send(body)).deliveryId} ${body.length} bytes`);
  }
  const running = startPython([example("python-agent.py")], agent.env);
  await until(() => running.lines.length === 3 || running.code !== undefined);
  expect(running.lines, running.stderr).toEqual(expected);
  await agent.drained();
});

// On Probot itself. Only GitHub's API is a stand-in.
describe("the Probot recipe", () => {
  const PROBOT = join(ROOT, "test", "providers", "node_modules", "probot", "bin", "probot.js");
  const EXAMPLE = example("probot-app.mjs");
  const SECRET = "the-app's-secret";

  test("the recipe shows the example's code", () => {
    const code = readFileSync(EXAMPLE, "utf8").replace(/^\/\/.*\n/gm, "");
    expect(readFileSync(join(ROOT, "docs", "recipes.md"), "utf8")).toContain(`\`\`\`js\n${code}\`\`\``);
  });

  test("an event waits for Probot, stays pending while its handler runs, and comes again when that fails", async () => {
    const agent = await relay.newAgent();
    const { client } = agent;
    const { url } = await client.createWebhook({ id: "app", provider: "github", secret: SECRET });
    await client.createConsumer({ id: "probot", filter: { webhooks: ["app"] }, policy: { delaysMs: [0] } });
    const { examples } = createRequire(import.meta.url)("@octokit/webhooks-examples").find(
      ({ name }) => name === "issues",
    );
    const opened = { ...examples.find(({ action }) => action === "opened"), installation: { id: 1 } };
    const body = JSON.stringify(opened);
    const headers = {
      "content-type": "application/json",
      "x-github-event": "issues",
      "x-github-delivery": "first",
      "x-hub-signature-256": await sign(SECRET, body),
    };
    const { deliveryId: id } = await (await fetch(url, { method: "POST", headers, body })).json();

    const calls: any[] = [];
    const github = await recordingServer((request, response) => {
      response.setHeader("content-type", "application/json");
      if (request.url.endsWith("/access_tokens")) response.end('{"token":"ghs_1","expires_at":"2999-01-01T00:00:00Z"}');
      else calls.push({ request, response });
    });
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const settings = {
      APP_ID: 1,
      PRIVATE_KEY: btoa(privateKey.export({ type: "pkcs1", format: "pem" }) as string),
      WEBHOOK_SECRET: SECRET,
      GHE_HOST: `127.0.0.1:${github.port}`,
      GHE_PROTOCOL: "http",
      HOST: "127.0.0.1",
      PORT: await freePort(),
      HOOKHOLD_URL: agent.url,
      HOOKHOLD_TOKEN: (await client.createToken({ scope: "consume" })).token,
    };
    const cwd = tempFolder();
    const lines = Object.entries(settings).map(([name, value]) => `${name}="${value}"\n`);
    writeFileSync(join(cwd, ".env"), lines.join(""));
    const probot = start(process.execPath, [PROBOT, "run", EXAMPLE], { cwd });
    const call = (index) => until(() => calls[index] ?? (probot.code !== undefined && expect.fail(probot.stderr)));

    const first = await call(0);
    expect(first.request.url).toBe(`/api/v3/repos/${opened.repository.full_name}/issues/${opened.issue.number}/labels`);
    expect(await client.getConsumer({ id: "probot" })).toMatchObject({ pending: 1 });
    first.response.writeHead(422).end('{"message":"No such label"}');
    (await call(1)).response.end("[]");
    await until(async () => (await client.getConsumer({ id: "probot" })).pending === 0);
    expect((await client.getDelivery({ id })).attempts).toMatchObject([
      { consumer: "probot", error: expect.stringContaining("No such label") },
      { consumer: "probot", outcome: "delivered" },
    ]);
  });
});
