import { describe, expect, test } from "vitest";
import { freePort, has, namedProxy, recordingServer, selfSigned, startRelay, until } from "../support/index.mjs";
import { hasPython, startProgram } from "./support";

describe.runIf(hasPython)("calls", async () => {
  const relay = await startRelay();
  const run = async (name, env, ...args) => (await startProgram(`calling.${name}`, env, ...args).result())[0];

  test("a login as people type it works as a clean one does, and numbers stay exact", async () => {
    const agent = await relay.newAgent();
    const logins = [
      {},
      { url: ` ${relay.url}//\n`, token: `Bearer ${agent.token}\r\n` },
      { url: `127.0.0.1:${relay.port}/#token=1`, token: relay.adminToken, agent: ` ${agent.id.toUpperCase()}` },
    ];
    for (const [n, login] of logins.entries()) await run("publish", agent.env, login, `job-${n}`);
    const { events } = await agent.client.pull({ consumer: "default" });
    expect(events.map(({ externalId }) => externalId)).toEqual(["job-0", "job-1", "job-2"]);
    expect(events[0].body).toContain('{"big":18446744073709551616}');
  });

  test("an id is stored once, a conflict has a warning, and `deliver_at` holds an event", async () => {
    const agent = await relay.newAgent();
    expect(await run("repeat", agent.env)).toMatchObject([
      { duplicate: false, delivery_id: expect.stringMatching(/^whd_/), warning: null },
      { duplicate: true, warning: null },
      { duplicate: true, warning: expect.stringContaining("other data") },
    ]);
    const times = await run("schedule", { ...agent.env, TZ: "Asia/Kolkata" });
    expect(times.map((seconds) => Math.round((seconds - Date.now() / 1000) / 600))).toEqual([12, 12, 12]);
    expect((await agent.client.pull({ consumer: "default" })).events).toMatchObject([{ eventType: "job.done" }]);
  });

  test("a bad token or a wrong URL is an error at once, which names the cause and no secret", async () => {
    const agent = await relay.newAgent();
    const site = await recordingServer((_, response) => void response.end("<html>"));
    const moved = await recordingServer((_, response) => {
      response.writeHead(302, { location: `${site.url}/login?key=SECRET` }).end();
    });
    const noWorker = await recordingServer((_, response) => {
      response.writeHead(404, { "cf-ray": "1" }).end("error code: 1042");
    });
    const cases: [object, RegExp][] = [
      [{ token: `hh.${agent.id}.SECRET` }, /token/],
      [{ token: "hh.a.SECRET\nSECRET" }, /holds a line break/],
      [{ token: " " }, /set HOOKHOLD_TOKEN/],
      [{ token: relay.adminToken }, /pass agent=/],
      [{ url: agent.token }, /that is a token/],
      [{ url: `http://ann:SECRET@127.0.0.1:${relay.port}` }, /give the relay's address/],
      [{ url: `${agent.webhook.url}/SECRET` }, /that is a webhook's URL/],
      [{ url: `${relay.url}/v1` }, /route|not as a hookhold relay/i],
      [{ url: site.url }, /answered 200.*Is that the relay's address/],
      [{ url: site.url.replace("http", "https") }, /does not speak TLS/],
      [{ url: moved.url }, /redirects to http:.*\/login\./],
      [{ url: noWorker.url }, /No Worker answers/],
    ];
    const running = startProgram(
      "calling.refusals",
      agent.env,
      cases.map(([login]) => login),
    );
    const [errors] = await running.result();
    expect(errors).toMatchObject(cases.map(([, text]) => Array(2).fill({ text: expect.stringMatching(text) })));
    expect(errors[0][0]).toMatchObject({ type: "RelayError", code: "unauthorized" });
    expect(running.stderr).toBe("");
    for (const secret of ["SECRET", agent.token, relay.adminToken]) expect(running.stdout).not.toContain(secret);
  });

  test("a mistaken argument is refused with the cause", async () => {
    const causes = [
      /^deliver_at: the datetime has no time zone/,
      /is past/,
      /^id: is not an id/,
      /^event: is not a setting.*event_type/,
      /^event_type: is empty/,
      /^timeout: use seconds/,
      /no wait "unknown"/,
      /no consumer "unknown"/,
    ];
    expect(await run("mistakes", (await relay.newAgent()).env)).toEqual(
      causes.map((one) => expect.stringMatching(one)),
    );
  });

  test("publishing tries again while the relay is down, until `retry_for` has passed", async () => {
    const agent = await relay.newAgent();
    expect(await run("give_up", agent.env, `127.0.0.1:${await freePort()}`)).toMatchObject({ code: "unreachable" });
    await relay.kill();
    const running = startProgram("calling.publish", agent.env, {}, "job-1");
    await running.waitFor(/Cannot reach/);
    await relay.start();
    expect(await running.result()).toMatchObject([{ id: "job-1", duplicate: false }]);
  });

  test.runIf(has("openssl", "version"))("HTTPS goes through a proxy, and only to a trusted certificate", async () => {
    const agent = await relay.newAgent();
    const { file, tls } = selfSigned();
    const front = await recordingServer((_, response) => void response.end('{"received":true}'), { tls });
    const proxy = await namedProxy("relay.test", front.port);
    const env = { ...agent.env, HOOKHOLD_URL: "relay.test", https_proxy: proxy.url };
    expect(await run("refusals", env, [{}])).toMatchObject([Array(2).fill({ code: "tls_failed" })]);
    expect(front.requests).toEqual([]);
    await run("publish", { ...env, SSL_CERT_FILE: file }, {}, "job-1");
    expect(front.requests).toMatchObject([{ url: `/v1/agents/${agent.id}/events` }]);
    expect(proxy.asked).toContain("CONNECT relay.test:443");
  });

  test("an endpoint answers the relay's challenge, and verifies what the relay sends and nothing else", async () => {
    const agent = await relay.newAgent();
    const server = await recordingServer(async ({ headers }, response) => {
      const [answer] = await run("challenge", {}, [headers]);
      response.end(answer ? JSON.stringify(answer) : "");
    });
    const { secret: old } = await agent.client.createConsumer({ id: "out", url: server.url });
    const { secret } = await agent.client.rotateConsumer({ id: "out" });
    const { deliveryId: id } = await agent.send(Buffer.from([0xff, 0, 0xfe, 10]));
    const { headers, body } = await until(() =>
      server.requests.find((one) => one.headers["x-hookhold-event-id"] === id),
    );
    expect(await run("challenge", {}, [headers, server.requests[0].headers])).toEqual([
      null,
      { challenge: server.requests[0].headers["x-hookhold-challenge"] },
    ]);

    const real = { headers, body: body.toString("base64"), secret };
    const shouted = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toUpperCase(), value]));
    const cases: [object, unknown][] = [
      [{}, id],
      [{ secret: `${old}\n` }, id],
      [{ secret: [null, "another", secret], headers: shouted }, id],
      [{ secret: "another" }, "wrong_signature"],
      [{ body: body.subarray(0, -1).toString("base64") }, "wrong_signature"],
      [{ headers: { ...headers, "x-hookhold-event-id": "whd_other" } }, "wrong_signature"],
      [{ headers: { ...headers, "x-hookhold-signature": "t=1,v1=é" } }, "missing_signature"],
      [{ secret: "" }, expect.stringMatching(/^secret: is empty/)],
    ];
    const changed = cases.map(([change]) => ({ ...real, ...change }));
    expect(await run("verify", {}, changed)).toEqual(cases.map(([, outcome]) => outcome));
    await until(async () => (await run("verify", {}, [{ ...real, tolerance: 0 }]))[0] === "stale_signature");
  });
});
