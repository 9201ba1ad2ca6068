import { Client as FirstClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport as FirstStdio } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport as FirstHttp } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { describe, expect, test } from "vitest";
import { startRelay, until } from "../support/index.mjs";
import { connect, MODERN, newClient, overHttp, overStdio } from "./support";

const relay = await startRelay();
const firstClient = () => new FirstClient({ name: "test", version: "1" });

test.each([
  ["SDK 1 over HTTP", (token) => overHttp(relay.url, token, FirstHttp), firstClient, undefined],
  ["SDK 1 over stdio", (token) => overStdio(relay.url, token, [], FirstStdio), firstClient, undefined],
  ["SDK 2 on 2025-11-25", (token) => overHttp(relay.url, token), () => newClient("legacy"), "2025-11-25"],
  ["SDK 2 over HTTP", (token) => overHttp(relay.url, token), newClient, MODERN],
  ["SDK 2 over stdio", (token) => overStdio(relay.url, token), () => newClient({ pin: MODERN }), MODERN],
])("%s lists the tools, waits for an event and acks it", async (_, transport, makeClient, version) => {
  const agent = await relay.newAgent();
  const { client, call, tools } = await connect(transport(agent.token), makeClient());
  expect(client.getNegotiatedProtocolVersion?.()).toBe(version);
  expect(client.getInstructions()).toContain("wait_for_events");
  expect(await tools()).toContain("wait_for_events");

  const waiting = call("wait_for_events");
  await until(async () => (await agent.client.getAgent()).online);
  const { deliveryId: id } = await agent.send("{}");
  const { events } = await waiting;
  await call("ack_events", { receipts: [events[0].receipt] });
  expect(await agent.client.getDelivery({ id })).toMatchObject({ status: "delivered" });
});

test.each(["legacy", "auto"])("a wait whose %s client has hung up takes no event", async (mode) => {
  const { client, token, send } = await relay.newAgent();
  const transport = overHttp(relay.url, token);
  const { call } = await connect(transport, newClient(mode));
  const waiting = call("wait_for_events", { waitSeconds: 50 }).catch(() => {});
  await until(async () => (await client.getAgent()).online);
  await transport.close();
  await waiting;
  // The event comes before the relay has had a reason to notice the hang-up.
  await send("{}");
  await until(async () => !(await client.getAgent()).online);
  expect((await client.pull({ consumer: "default" })).events).toMatchObject([{ attempt: 1 }]);
});

test("a bad token opens no session", async () => {
  await expect(connect(overHttp(relay.url, "hh.nobody.wrong"))).rejects.toMatchObject({ status: 401 });
});

describe("a tool call over HTTP", () => {
  const toolCall = (params, more = {}) => ({ jsonrpc: "2.0", id: 1, method: "tools/call", params, ...more });
  const LIST = { name: "list_webhooks" };

  async function post(token, body, headers = {}) {
    const response = await fetch(`${relay.url}/mcp`, {
      method: "POST",
      body,
      headers: {
        authorization: `Bearer ${token}`,
        accept: "application/json, text/event-stream",
        "content-type": "application/json",
        ...headers,
      },
    });
    const text = await response.text();
    return { status: response.status, type: response.headers.get("content-type"), json: text && JSON.parse(text) };
  }

  // The SDK answers a batch of one as it would the message alone.
  test.each([
    ["no arguments", 200, toolCall(LIST)],
    ["a text id", 200, toolCall(LIST, { id: "a" })],
    ["the id 0", 200, toolCall(LIST, { id: 0 })],
    ["a progress token", 200, toolCall({ ...LIST, _meta: { progressToken: 1 } })],
    ["a wait", 200, toolCall({ name: "wait_for_events", arguments: { waitSeconds: 0.01 } })],
    ["an unknown tool", 200, toolCall({ name: "nothing" })],
    ["a wrong argument", 200, toolCall({ ...LIST, arguments: { cursor: 1 } })],
    ["no name", 200, toolCall({})],
    ["a task", 200, toolCall({ ...LIST, task: { ttl: 1 } })],
    ["no id", 202, toolCall(LIST, { id: undefined })],
    ["a null id", 400, toolCall(LIST, { id: null })],
    ["another JSON-RPC version", 400, toolCall(LIST, { jsonrpc: "1.0" })],
    ["a charset", 200, toolCall(LIST), { "content-type": "Application/JSON; charset=utf-8" }],
    ["another media type", 415, toolCall(LIST), { "content-type": "application/jsonl" }],
    ["no event stream accepted", 406, toolCall(LIST), { accept: "application/json" }],
    ["an older protocol version", 200, toolCall(LIST), { "mcp-protocol-version": "2025-03-26" }],
    ["an unknown protocol version", 400, toolCall(LIST), { "mcp-protocol-version": "1999-01-01" }],
  ])("with %s gets %i, alone or in a batch", async (_, status, message, headers = {}) => {
    const { token } = await relay.newAgent();
    const alone = await post(token, JSON.stringify(message), headers);
    expect(alone.status).toBe(status);
    const batched = await post(token, JSON.stringify([message]), headers);
    if (alone.json?.error?.code === -32600)
      expect(batched).toMatchObject({ status, json: { error: { code: -32600 } } });
    else expect(alone).toEqual(batched);
  });

  const envelope = (version = MODERN) => ({
    "io.modelcontextprotocol/protocolVersion": version,
    "io.modelcontextprotocol/clientCapabilities": {},
  });
  const MIRRORED = { "mcp-protocol-version": MODERN, "mcp-method": "tools/call", "mcp-name": LIST.name };
  const without = (name) => Object.fromEntries(Object.entries(MIRRORED).filter(([key]) => key !== name));

  test.each([LIST.name, "nothing"])(
    "of %s on 2026-07-28 may have an unknown parameter and an encoded Mcp-Name",
    async (name) => {
      const { token } = await relay.newAgent();
      const body = JSON.stringify(toolCall({ name, _meta: envelope() }));
      const plain = await post(token, body, { ...MIRRORED, "mcp-name": name });
      expect(plain).toMatchObject({ status: 200, json: { result: { resultType: "complete" } } });
      const unusual = JSON.stringify(toolCall({ name, _meta: envelope(), unusual: true }));
      expect(plain).toEqual(await post(token, unusual, { ...MIRRORED, "mcp-name": `=?base64?${btoa(name)}?=` }));
    },
  );

  test.each([
    [undefined, 200],
    ["other", 400],
  ])("of Events with the Mcp-Name %s gets %i", async (name, status) => {
    const params = { name: "webhook.received", delivery: { url: "https://host.example/" }, _meta: envelope() };
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "events/unsubscribe", params });
    const headers = { ...without("mcp-name"), "mcp-method": "events/unsubscribe", ...(name && { "mcp-name": name }) };
    const answer = await post((await relay.newAgent()).token, body, headers);
    expect([answer.status, "result" in answer.json]).toEqual([status, status === 200]);
  });

  test.each([
    ["no Mcp-Method", -32020, envelope(), without("mcp-method")],
    ["no Mcp-Name", -32020, envelope(), without("mcp-name")],
    ["no version header", -32020, envelope(), without("mcp-protocol-version")],
    ["another Mcp-Method", -32020, envelope(), { ...MIRRORED, "mcp-method": "tools/list" }],
    ["another Mcp-Name", -32020, envelope(), { ...MIRRORED, "mcp-name": "ack_events" }],
    ["another Mcp-Name in base64", -32020, envelope(), { ...MIRRORED, "mcp-name": `=?base64?${btoa("other")}?=` }],
    ["another version in its body", -32020, envelope("2027-01-01"), MIRRORED],
    ["a later version", -32022, envelope("2027-01-01"), { ...MIRRORED, "mcp-protocol-version": "2027-01-01" }],
    ["no version in its body", -32602, {}, MIRRORED],
  ])("on 2026-07-28 with %s gets the error %i", async (_, code, _meta, headers) => {
    const answer = await post(relay.adminToken, JSON.stringify(toolCall({ ...LIST, _meta })), headers);
    expect(answer).toMatchObject({ status: 400, json: { error: { code } } });
  });

  test.each([
    ["http://rebound.example", 403],
    ["http://localhost.rebound.example:8787", 403],
    ["http://127.0.0.1.rebound.example", 403],
    ["null", 403],
    ["https://app.example", 200],
    ["http://localhost:6274", 200],
    ["http://192.168.1.5:8787", 200],
    ["http://[::1]:3000", 200],
    ["vscode-webview://panel", 200],
  ])("from the origin %s gets %i", async (origin, status) => {
    expect(await post(relay.adminToken, JSON.stringify(toolCall(LIST)), { origin })).toMatchObject({ status });
  });

  test("may start with a byte-order mark, and is refused if it is cut short or too large", async () => {
    const { token } = await relay.newAgent();
    const text = JSON.stringify(toolCall(LIST));
    expect((await post(token, `\uFEFF${text}\r\n`)).json.result.content[0].text).toContain('"id":"in"');
    expect(await post(token, text.slice(0, -1))).toMatchObject({ status: 400, json: { error: { code: -32700 } } });
    expect(await post(token, text.padEnd(2 * 1024 * 1024))).toMatchObject({
      status: 413,
      json: { error: { message: expect.stringMatching(/over the limit/) } },
    });
  });
});
