// Handlers that know nothing of the relay answer their own senders, and get transformed events that they can verify.

import { createServer } from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { verify } from "@octokit/webhooks-methods";
import { listen } from "hookhold";
import { beforeAll, expect, test } from "vitest";
import { secretsOf, sent } from "../providers/senders";
import { gate, ROOT, recordingServer, serveOn, startRelay } from "../support/index.mjs";

const load = createRequire(join(ROOT, "test", "providers", "package.json"));
const REPLY = ["--reply", "default", "--reply-wait", "25s"];

let relay: any;
beforeAll(async () => {
  relay = await startRelay();
});

async function webhookOf(agent, provider, ...flags) {
  const created = await agent.cli([
    "webhooks",
    "create",
    "--provider",
    provider,
    "--secret",
    secretsOf(provider)[0],
    "--json",
    ...flags,
  ]);
  return async (fields) => {
    const request = sent(provider, { url: created.json.url, body: String(new URLSearchParams(fields)) });
    const headers: any = { ...request.headers, "content-type": "application/x-www-form-urlencoded" };
    if (provider === "twilio")
      headers["x-twilio-signature"] = load("twilio").getExpectedTwilioSignature(
        secretsOf(provider)[0],
        created.json.url,
        fields,
      );
    const response = await fetch(created.json.url, { ...request, headers } as any);
    return { status: response.status, type: response.headers.get("content-type"), text: await response.text() };
  };
}

async function listening(agent, ...flags) {
  const listener = agent.startCli(["listen", ...flags]);
  await listener.waitFor(/Listening as/);
  return listener;
}

test("a Bolt app answers a slash command, and gets the one that came while it was away", async () => {
  const { App, HTTPReceiver } = load("@slack/bolt");
  const receiver = new HTTPReceiver({ signingSecret: secretsOf("slack")[0] });
  const app = new App({ receiver, authorize: async () => ({ botToken: "xoxb-unused", botId: "B1" }) });
  const seen: string[] = [];
  app.command("/deploy", async ({ command, ack }) => {
    seen.push(command.text);
    await ack({ response_type: "in_channel", text: `Deploying ${command.text}` });
  });
  const server = await serveOn(createServer(receiver.requestListener));
  const agent = await relay.newAgent();
  const post = await webhookOf(agent, "slack", ...REPLY, "--reply-fallback", "Queued for later");
  const command = (text) => post({ command: "/deploy", text, team_id: "T1", user_id: "U1", trigger_id: text });

  expect(await command("early")).toMatchObject({ status: 200, text: "Queued for later" });
  const listener = await listening(agent, "--forward", `${server.url}/slack/events`);
  const answer = await command("café");
  expect([answer.type, JSON.parse(answer.text)]).toEqual([
    "application/json",
    { response_type: "in_channel", text: "Deploying café" },
  ]);
  expect(seen).toEqual(["early", "café"]);
  await listener.kill();
});

test("a Twilio app behind its own signature check answers a call with TwiML", async () => {
  const [express, twilio] = [load("express"), load("twilio")];
  const app = express().use(express.urlencoded({ extended: false }));
  app.post("/voice", twilio.webhook(secretsOf("twilio")[0]), (request, response) => {
    const twiml = new twilio.twiml.VoiceResponse();
    twiml.say(`Hello ${request.body.From}`);
    response.cookie("session", "1").type("text/xml").send(twiml.toString());
  });
  const server = await serveOn(createServer(app));
  const agent = await relay.newAgent();
  const post = await webhookOf(agent, "twilio", ...REPLY);
  const listener = await listening(agent, "--forward", `${server.url}/voice`);
  expect(await post({ CallSid: "CA1", From: "+15550100" })).toEqual({
    status: 200,
    type: "text/xml; charset=utf-8",
    text: '<?xml version="1.0" encoding="UTF-8"?><Response><Say>Hello +15550100</Say></Response>',
  });
  await listener.kill();
  expect((await post({ CallSid: "CA2", From: "+15550100" })).text).toMatch(/<Response\s*\/>|<Response><\/Response>/);
});

test("--exec passes on stdout with its type, and a command that fails gives the fallback", async () => {
  const agent = await relay.newAgent();
  const post = await webhookOf(agent, "slack", ...REPLY, "--reply-fallback", '{"status":202}');
  const listener = await listening(agent, "--exec", `grep -q ok && echo '{"text":"done"}'`);
  expect(await post({ text: "ok" })).toEqual({ status: 200, type: "application/json", text: '{"text":"done"}\n' });
  expect(await post({ text: "no" })).toMatchObject({ status: 202, text: "" });
  await listener.kill();
  expect(listener.stdout).toBe('{"text":"done"}\n');
});

test("the library passes on a Response, reads a payload form as JSON, and acks without a reply that is too large", async () => {
  const agent = await relay.newAgent();
  const post = await webhookOf(agent, "slack", ...REPLY, "--reply-fallback", "later");
  const [connected, errors] = [gate(), [] as string[]];
  const options = {
    url: agent.url,
    token: agent.token,
    onConnect: connected.open,
    onError: ({ message }) => errors.push(message),
  };
  const listener = listen(
    options as any,
    async (event) => new Response("x".repeat((await event.json<any>()).length), { status: 201 }),
  );
  await connected.opened;
  expect(await post({ payload: '{"length":3}' })).toMatchObject({ status: 201, text: "xxx" });
  expect(await post({ payload: '{"length":262145}' })).toMatchObject({ status: 200, text: "later" });
  await listener.close();
  expect(errors).toEqual(["A reply was left out: it has 262145 bytes, and the limit is 256 KiB."]);
  expect((await agent.client.getAgent()).pending).toBe(0);
});

test("GitHub's library verifies a transformed event and a batch, from --forward and from an endpoint", async () => {
  const agent = await relay.newAgent();
  const server = await recordingServer();
  const transform = ["--transform", '{"text": "Action: " + body.action}'];
  const endpoint = (id, ...flags) =>
    agent.cli(["consumers", "create", id, "--endpoint", `${server.url}/${id}`, "--no-verify", ...transform, ...flags]);
  const { secret } = await agent.client.createWebhook({ id: "github", provider: "github" });
  await agent.cli(["consumers", "update", "default", ...transform]);
  await agent.cli(["consumers", "create", "groups", "--batch", ...transform]);
  await Promise.all([endpoint("signed", "--signing", "original"), endpoint("chat")]);
  await agent.cli(["send", "github", "--event-type", "issues.opened"]);
  for (const consumer of ["default", "groups"])
    expect(
      (await agent.cli(["listen", "--consumer", consumer, "--until-empty", "--forward", `${server.url}/${consumer}`]))
        .code,
    ).toBe(0);

  const seen = {};
  for (const { url, body, headers } of await server.received(4)) {
    const signature = headers["x-hub-signature-256"];
    const json = JSON.parse(body);
    seen[url] = [
      json[0]?.body ?? json,
      headers["content-type"],
      signature && (await verify(secret, String(body), signature)),
    ];
  }
  const result = [{ text: "Action: opened" }, "application/json"];
  expect(seen).toEqual({
    "/default": [...result, true],
    "/groups": [...result, true],
    "/signed": [...result, true],
    "/chat": [...result, undefined],
  });
});

test("a model gets the transform's result and a batch through MCP, and can read the rest of either", async () => {
  const agent = await relay.newAgent();
  await agent.client.updateConsumer({ id: "default", transform: { select: ["text"] } });
  await agent.client.createConsumer({ id: "groups", batch: { key: "key" } });
  const text = `${"x".repeat(20_000)}END`;
  await agent.send(JSON.stringify({ text, key: "k" }));
  const client = new Client({ name: "test", version: "1" });
  const requestInit = { headers: { authorization: `Bearer ${agent.token}` } };
  await client.connect(new StreamableHTTPClientTransport(new URL("/mcp", agent.url), { requestInit }));
  const use = async (name, input) =>
    JSON.parse(((await client.callTool({ name, arguments: input })) as any).content[0].text);
  const whole = async (consumer) => {
    const [event] = (await use("wait_for_events", { consumer })).events;
    let { body } = event.untrusted;
    for (let offset = event.nextOffset; offset !== undefined; ) {
      const rest = await use("read_body", { id: event.id, offset, consumer: event.transformed && consumer });
      body += rest.untrusted.body;
      offset = rest.nextOffset;
    }
    return { ...event, json: JSON.parse(body) };
  };
  expect((await whole("default")).json).toEqual({ text });
  expect(await whole("groups")).toMatchObject({
    batchSize: 1,
    untrusted: { batchKey: "k" },
    json: [{ body: { text, key: "k" } }],
  });
  await client.close();
});
