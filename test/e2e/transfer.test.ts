import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Readable } from "node:stream";
import { gunzipSync } from "node:zlib";
import { createClient, listen, paginate } from "hookhold";
import { beforeAll, describe, expect, test } from "vitest";
import { readPieces } from "../../src/cli/transfer/read";
import { MAIN, recordingServer, start, startCli, startRelay, tempFolder, until } from "../support/index.mjs";

const [from, to] = await Promise.all([startRelay(), startRelay()]);

// These come first, as they need a relay that is empty.
describe("backup and restore", async () => {
  const file = join(tempFolder(), "relay.ndjson.gz");
  const FAILING = { error: { code: "unavailable", message: "The mailbox did not confirm this." } };

  /** The flags that lead a command through a proxy. `before(request, response)` may answer in the relay's place. */
  async function through(relay, before) {
    const proxy = await recordingServer(async (request, response) => {
      await before(request, response);
      if (response.headersSent || response.destroyed) return;
      const { method, url, headers, body } = request;
      const sent = { authorization: headers.authorization, "content-type": "application/json" };
      const answer = await fetch(relay.url + url, { method, headers: sent, body: body.length > 0 ? body : undefined });
      response.writeHead(answer.status).end(await answer.text());
    });
    return ["--url", proxy.url, "--token", relay.adminToken];
  }

  async function all(list, input = {}) {
    const items: any[] = [];
    for await (const item of paginate(list, input)) items.push(item);
    return items;
  }
  /** As text, to see each number as it is spelt. With a body, it adds that event type. */
  async function catalogueOf({ url, adminToken }, body?) {
    const headers = { authorization: `Bearer ${adminToken}` };
    return (await fetch(`${url}/v1/event-types`, { method: body ? "POST" : "GET", headers, body })).text();
  }
  const idsOf = (items) => items.map(({ id }) => id);

  // About 15 such events fill a page of an export.
  const padded = (text) => text.padEnd(100_000);
  const shop = await from.newAgent("shop");
  const small: any[] = [];
  const accepted = new Map<string, string>();

  test("a backup under traffic ends though senders outpace it, and has every event from before it began", async () => {
    await shop.client.createConsumer({ id: "away" });
    const doomed = await from.newAgent("doomed");
    await doomed.send(randomBytes(3_000_000));
    for (const name of "z y x c b a m n o p".split(" ")) small.push(await from.newAgent(name));
    for (const agent of small) await agent.send(agent.id);

    const notices = await recordingServer();
    await from.client.updateRelay({ notify: { url: notices.url } });
    await from.client.createEventType({ name: "order.placed" });
    await catalogueOf(
      from,
      '{"name":"invoice.paid","description":"Paid","example":{"id":9007199254740993,"sum":1.50}}',
    );
    await shop.client.createToken({ consumers: ["away"], expiresInSeconds: 3600 });
    const { token: link } = await shop.client.createPortalLink();

    const listener = listen({ url: shop.url, token: shop.token }, () => {});
    const sendSome = (count) =>
      Promise.all(
        Array.from({ length: count }, async () => {
          const text = randomBytes(8).toString("hex");
          accepted.set((await shop.send(padded(text))).deliveryId, text);
        }),
      );
    await sendSome(40);
    const before = new Map(accepted);

    let isDone = false;
    const churn = (async () => {
      while (!isDone) {
        await from.client.createAgent({ id: "brief" });
        await shop.client.createWebhook({ id: "brief" });
        await shop.client.createConsumer({ id: "brief" });
        await shop.send(randomBytes(8));
        await from.client.deleteAgent({ agent: "brief" });
        await shop.client.deleteWebhook({ id: "brief" });
        await shop.client.deleteConsumer({ id: "brief" });
      }
    })();
    let hasFailed = false;
    const flags = await through(from, async ({ url }, response) => {
      if (url.includes("/shop/export?cursor")) await sendSome(17);
      if (url.includes("/doomed/export?cursor")) await from.client.deleteAgent({ agent: "doomed" });
      if (url.includes("/x/export") && !hasFailed) hasFailed = Boolean(response.destroy());
    });
    writeFileSync(file, "an older file that anyone may read", { mode: 0o644 });
    const backup = await from.cli(["backup", file, "--json", ...flags]);
    isDone = true;
    await Promise.all([churn, listener.close()]);
    expect(backup.json.deleted).toContain("doomed");
    expect(accepted.size).toBeGreaterThanOrEqual(before.size + 34);
    expect(statSync(file).mode & 0o777).toBe(0o600);

    // The first restore is killed between two calls for one agent, and the second one finishes its work.
    let calls = 0;
    const cut = await through(to, ({ url }) => url.includes("/shop/import") && ++calls === 3 && first.kill("SIGKILL"));
    const first = startCli(["restore", file, ...cut]);
    expect((await first.done).code).toBe("SIGKILL");
    expect(await to.cli(["restore", file])).toMatchObject({ code: 0, stdout: expect.stringContaining("agent doomed") });

    const lasting = async ({ client }) => idsOf(await all(client.listAgents)).filter((id) => id !== "brief");
    expect(await lasting(to)).toEqual(await lasting(from));
    const restored = createClient({ url: to.url, token: shop.token });
    expect(await restored.listTokens()).toEqual(await shop.client.listTokens());
    expect(await createClient({ url: to.url, token: link }).me()).toMatchObject({ scope: "portal" });
    expect((await to.client.getRelay()).notify).toEqual({ url: `${notices.url}/` });
    expect(await catalogueOf(to)).toContain('{"id":9007199254740993,"sum":1.50}');
    expect(await catalogueOf(to)).toBe(await catalogueOf(from));
    expect(idsOf(await all(restored.listDeliveries, { consumer: "away", status: "pending" }))).toEqual(
      expect.arrayContaining([...before.keys()]),
    );
    for (const [id, text] of before) expect(Buffer.from(await restored.getBody({ id })).toString()).toBe(padded(text));
    for (const agent of small) {
      const webhook = { ...agent.webhook, url: agent.webhook.url.replace(from.url, to.url) };
      await agent.send("new", { to: webhook });
      const { events } = await createClient({ url: to.url, token: agent.token }).pull({ consumer: "default", max: 9 });
      expect(events.map(({ body }) => body)).toEqual([agent.id, "new"]);
    }
  });

  const smallFile = join(tempFolder(), "small.ndjson");

  test("into a live relay, a restore says what it skipped and what it could not do, and goes on", async () => {
    await small[2].send("since the first backup");
    expect((await from.cli(["backup", smallFile, "--except", "Shop"])).stdout).toMatch(
      /^Wrote 10 agents, .* 11 deliveries/,
    );
    await to.client.deleteWebhook({ agent: "z", id: "in" });
    await to.client.deleteAgent({ agent: "y" });
    await to.client.createAgent({ id: "y" });

    const input = Buffer.from(`\uFEFF${readFileSync(smallFile, "utf8").replaceAll("\n", "\r\n")}`, "utf16le");
    const { code, lines, stderr } = await to.cli(["restore", "-"], { input });
    expect(lines.slice(0, 8)).toEqual([
      "skipped  the relay's notices: the relay has its own",
      "skipped  event type order.placed: the relay has its own",
      "skipped  event type invoice.paid: the relay has its own",
      "skipped  agent z: it exists, and keeps its limits, notices and tokens",
      "skipped  consumer z/default: it exists, and keeps its settings",
      "skipped  webhook z/in: it was deleted after the backup",
      "skipped  1 delivery of z: it has had them already",
      "failed   agent y: Another agent has this name. To replace it, run `hookhold agents delete y`, and restore again.",
    ]);
    expect(lines.at(-1)).toBe("Restored 0 agents, 0 webhooks, 0 consumers and 1 delivery.");
    expect(stderr).toMatch(/without these agents: shop.*refused 1 part/s);
    expect(code).toBe(1);

    const { added, omitted } = (await to.cli(["restore", smallFile, "--agent", "z", "--restore-deleted", "--json"]))
      .json;
    expect([added.webhook, omitted.agents.length, omitted.relay]).toEqual([1, 1, []]);
  });

  test("a file that is cut, changed or of the other kind is refused before anything is stored", async () => {
    await to.client.deleteAgent({ agent: "z" });
    const whole = readFileSync(smallFile, "utf8");
    const lines = whole.trimEnd().split("\n");
    const exported = lines.slice(lines.findIndex((line) => line.startsWith('{"type":"agent"')));
    const cases: ["backup" | "export", string | Buffer, RegExp][] = [
      ["backup", lines.slice(0, -1).join("\n"), /cut short/],
      ["backup", readFileSync(file).subarray(0, -4), /cut short/],
      ["backup", whole.replace(`"body":"${btoa("p")}"`, `"body":"${btoa("q")}"`), /checksum/],
      ["backup", exported.join("\n"), /hookhold import/],
      ["export", gunzipSync(readFileSync(file)).subarray(0, 9999), /hookhold restore/],
    ];
    const bad = `${smallFile}.bad`;
    for (const [kind, contents, cause] of cases) {
      writeFileSync(bad, contents);
      await expect(Readable.from(readPieces(bad, kind)).toArray()).rejects.toThrow(cause);
    }
    writeFileSync(bad, cases[0][1]);
    expect((await to.cli(["restore", bad])).code).toBe(1);
    await expect(to.client.getAgent({ agent: "z" })).rejects.toMatchObject({ status: 404 });
  });

  test("a failing mailbox, a full disk and Ctrl-C each leave the last backup as it was, and nothing else", async () => {
    const kept = join(tempFolder(), "relay.ndjson");
    writeFileSync(kept, "the last backup");
    const backUp = ["backup", kept, "--except", "shop"];

    const failing = await through(from, ({ url }, response) => {
      if (url.includes("/m/export")) response.writeHead(502).end(JSON.stringify(FAILING));
    });
    const held = await through(from, ({ url }) => url.includes("/p/export") && new Promise(() => {}));
    const limited = ["-c", 'ulimit -f 1; exec "$@"', "sh", process.execPath, MAIN, ...backUp];
    const interrupted = startCli([...backUp, ...held]);
    await until(() => readdirSync(dirname(kept)).length === 2);
    const ended = await Promise.all([
      interrupted.kill("SIGINT"),
      from.cli([...backUp, ...failing]),
      start("sh", limited, { env: { HOOKHOLD_URL: from.url, HOOKHOLD_TOKEN: from.adminToken } }).done,
    ]);
    expect(ended.map(({ code, stderr }) => [code, stderr])).toEqual([
      [130, ""],
      [1, expect.stringMatching(/failed at the agent m: .* --except m/)],
      [1, expect.stringMatching(/Cannot write .*: the file is larger/)],
    ]);
    expect(readdirSync(dirname(kept))).toEqual(["relay.ndjson"]);
    expect(readFileSync(kept, "utf8")).toBe("the last backup");
  });
});

describe("export and import", () => {
  const large = randomBytes(7_000_000);
  const repeat = { headers: { "idempotency-key": "once" } };
  let agent: any;
  let file: string;

  beforeAll(async () => {
    agent = await from.newAgent("moving");
    await agent.send("done", repeat);
    const { events } = await agent.client.pull({ consumer: "default" });
    await agent.client.ack({ consumer: "default", receipts: [events[0].receipt] });
    for (const body of ["waiting \u2028 é", large]) await agent.send(body);

    file = join(tempFolder(), "moving.ndjson");
    writeFileSync(file, "an older file that anyone may read", { mode: 0o644 });
    expect((await from.cli(["export", file, "--agent", "moving"])).code).toBe(0);
  });

  test("an agent moves to another relay with its token, secrets, identifiers and pending events", async () => {
    expect(statSync(file).mode & 0o777).toBe(0o600);
    for (let run = 0; run < 2; run++) expect((await to.cli(["import", file, "--json"])).json.agent).toBe("moving");

    const moved = { url: to.url, token: agent.token };
    const client = createClient(moved);
    expect((await client.listDeliveries()).data).toEqual((await agent.client.listDeliveries()).data);
    const webhook = { ...(await client.getWebhook({ id: "in" })), secret: agent.webhook.secret };
    expect(await agent.send("done", { ...repeat, to: webhook })).toMatchObject({ duplicate: true });

    const bodies: Buffer[] = [];
    const listener = listen(moved, async (event) => bodies.push(Buffer.from(await event.bytes())));
    await until(async () => (await client.getAgent()).pending === 0);
    await listener.close();
    expect(bodies).toHaveLength(2);
    expect(String(bodies[0])).toBe("waiting \u2028 é");
    expect(bodies[1].equals(large)).toBe(true);
  });

  test("a file that is cut short, damaged or foreign is refused before anything is stored", async () => {
    const whole = readFileSync(file, "utf8");
    const lines = whole.trimEnd().split("\n");
    const cases: [string, RegExp][] = [
      [lines.slice(0, -1).join("\n"), /cut short/],
      [whole.slice(0, whole.length / 2), /cut short/],
      [lines.with(2, "{oops").join("\n"), /line 3/],
      ['{"id":"whd_1"}\n', /not what `hookhold export` writes/],
    ];
    for (const [text, cause] of cases) {
      writeFileSync(`${file}.bad`, text);
      const run = await to.cli(["import", `${file}.bad`, "--agent", "partial"]);
      expect(run).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
    }
    await expect(to.client.getAgent({ agent: "partial" })).rejects.toMatchObject({ status: 404 });
  });

  test("an export that Windows saved again imports from stdin, under another name", async () => {
    const input = Buffer.from(`\uFEFF${readFileSync(file, "utf8").replaceAll("\n", "\r\n")}`, "utf16le");
    expect((await to.cli(["import", "-", "--agent", "copy", "--json"], { input })).json.agent).toBe("copy");
    expect(await to.client.getAgent({ agent: "copy" })).toMatchObject({ id: "copy", pending: 2 });
  });
});
