import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { has, MAIN, recordingServer, start, startRelay, tempFolder } from "../../support/index.mjs";

const relay = await startRelay();

const HOSTILE = "=1+1\u001b]0;title\u0007\u009b2J\r\u202e";
const CONTROLS = /[^\P{Cc}\n\t]|\u202e/u;

test("a piped list has every match, and --limit and the filters narrow it", async () => {
  const agent = await relay.newAgent();
  await Promise.all(
    Array.from({ length: 60 }, (_, n) => agent.client.publish({ type: `kind.${n % 2}`, data: `item-${n}!` })),
  );
  const count = async (...flags) => (await agent.cli(["deliveries", "list", "--json", ...flags])).json.length;
  expect(
    await Promise.all([
      count(),
      count("--limit", "3"),
      count("--event-type", "kind.1", "--status", "PENDING"),
      count("-q", "ITEM-7!"),
      count("--until", "2020/1/1"),
    ]),
  ).toEqual([60, 3, 30, 1, 0]);
  expect((await agent.cli(["deliveries", "replay", "--dry-run"])).stdout).toBe("Would queue 60 deliveries.\n");
});

test("publish keeps every digit, and its id is an idempotency key", async () => {
  const agent = await relay.newAgent();
  const publish = () =>
    agent.cli(["publish", "paid", "--id", "k", "--data", "@-", "--json"], {
      input: '\uFEFF{"n":9007199254740993}\r\n',
    });
  const { deliveryId } = (await publish()).json;
  expect((await publish()).json.duplicate).toBe(true);
  expect(Buffer.from(await agent.client.getBody({ id: deliveryId })).toString()).toContain('{"n":9007199254740993}');
});

test("a sender's text reaches no pipe as a control character or a formula, and JSON keeps its meaning", async () => {
  const agent = await relay.newAgent();
  const { deliveryId } = await agent.client.publish({ type: HOSTILE, data: HOSTILE, id: HOSTILE });
  const [list, json, show] = await Promise.all([
    agent.cli(["deliveries", "list"]),
    agent.cli(["deliveries", "list", "--json"]),
    agent.cli(["deliveries", "show", deliveryId]),
  ]);
  for (const { stdout } of [list, json, show]) expect(stdout).not.toMatch(CONTROLS);
  expect(list.stdout).toContain("\t'=1+1\\u001b");
  expect(json.json[0].eventType).toBe(HOSTILE);
});

test.runIf(has("script", "-qec", "true", "/dev/null"))(
  "a terminal gets tables and colour, none with NO_COLOR, and no sender's escapes",
  async () => {
    const agent = await relay.newAgent();
    const { deliveryId } = await agent.send(JSON.stringify({ type: HOSTILE }) + HOSTILE);
    const onTerminal = async (line, env = {}) => {
      const command = `"${process.execPath}" "${MAIN}" ${line}`;
      const run = await start("script", ["-qec", command, "/dev/null"], {
        env: { ...agent.env, TERM: "xterm", ...env },
      }).done;
      return run.stdout.replaceAll("\r\n", "\n");
    };
    expect(await onTerminal("deliveries list")).toContain("\u001b[33mpending\u001b[0m");
    const plain = { NO_COLOR: "1" };
    expect(await onTerminal("deliveries list", plain)).toMatch(/^ID +RECEIVED AT +WEBHOOK +STATUS/);
    for (const line of [`deliveries body ${deliveryId}`, "listen --count 1"]) {
      const shown = await onTerminal(line, plain);
      expect(shown).toContain("\\u001b]0;title");
      expect(shown).not.toMatch(CONTROLS);
    }
  },
);

test.runIf(has("curl", "--version"))("--curl prints a command that repeats the request exactly", async () => {
  const agent = await relay.newAgent();
  const target = await recordingServer();
  const cwd = tempFolder();
  const repeat = async (id, ...where) => {
    const { stdout } = await agent.cli(["deliveries", "show", id, "--curl", ...where]);
    expect(stdout).not.toMatch(CONTROLS);
    return start("sh", ["-c", stdout], { cwd }).done;
  };
  const headers = { "x-note": "it's $(touch ran)", "content-type": "text/x-test" };
  const bodies = [Buffer.from("@file 'quoted' $(touch ran)\n"), Buffer.from([0, 255, 27, 13, 10])];
  let id = "";
  for (const body of bodies) {
    id = (await agent.send(body, { headers, method: "PUT", path: "/more?a[]={1}" })).deliveryId;
    await repeat(id, target.url);
  }
  expect(target.requests).toMatchObject(bodies.map((body) => ({ method: "PUT", url: "/more?a[]={1}", headers, body })));
  expect(existsSync(join(cwd, "ran"))).toBe(false);
  expect((await repeat(id)).json).toMatchObject({ received: true });
});

test("send says so when a given body leaves no place for --event-type", async () => {
  const agent = await relay.newAgent();
  for (const provider of ["stripe", "github"]) await agent.client.createWebhook({ id: provider, provider });
  const send = (id) => agent.cli(["send", id, "--event-type", "issues", "--data", '{"action":"opened"}']);
  const [inBody, inHeader] = await Promise.all([send("stripe"), send("github")]);
  expect(inBody).toMatchObject({ code: 0, stderr: expect.stringContaining("has no type") });
  expect(inHeader).toMatchObject({ code: 0, stderr: "" });
});

test("a sender's identifier is traced and shown, and the log says who changed what", async () => {
  const agent = await relay.newAgent();
  const guid = crypto.randomUUID();
  await agent.client.updateConsumer({ id: "default", filter: { match: { kind: "a" } } });
  const { deliveryId } = await agent.send(JSON.stringify({ kind: HOSTILE }), { headers: { "idempotency-key": guid } });
  const [everywhere, missing, shown, changes] = await Promise.all([
    relay.cli(["trace", guid.toUpperCase(), "--all-agents"]),
    agent.cli(["trace", "lost"]).catch((failure) => failure),
    agent.cli(["deliveries", "show", guid, "--json"]),
    agent.cli(["changes", "--consumer", "default", "--limit", "1"]),
  ]);
  expect(everywhere.stdout).toMatch(
    RegExp(`^Agent ${agent.id}\\n.*stored as ${deliveryId}.*\\n.*default: Skipped by the filter`),
  );
  expect(everywhere.stdout).not.toMatch(CONTROLS);
  expect(missing).toMatchObject({ code: 1, stdout: expect.stringMatching(/^Never arrived/) });
  expect(shown.json.id).toBe(deliveryId);
  expect(changes.stdout).toMatch(/ updated the consumer "default"\n {4}filter\.match\.kind: unset → "a"\n$/);
});
