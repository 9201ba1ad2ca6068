// Sending under the operator's own name: an endpoint's format, the relay's defaults, agents' names, and schemas.
import { createHmac } from "node:crypto";
import { afterEach, describe, expect, it } from "vitest";
import { countingCalls } from "../support/meter";
import { addEndpoint, fakeNetwork, quiet } from "../support/network";
import {
  ADMIN,
  admin,
  call,
  clientFor,
  direct,
  env,
  HOUR,
  newAgent,
  relayFetch,
  skipAhead,
  until,
} from "../support/relay";

const ACME = { headerPrefix: "X-Acme-", userAgent: "Acme/2", envelope: false, idFrom: "sender" } as const;
const OWN = "event-id attempt-id attempt event webhook received-at replay test via timestamp signature challenge";
const hmac = (secret, text) => createHmac("sha256", secret).update(text).digest("hex");
const echo = (request, otherwise = 200) =>
  request.text.includes("webhook.verification") ? new Response(request.text) : otherwise;
const refusal = (promise) =>
  promise.then(
    () => "accepted",
    ({ status, message }) => `${status} ${message}`,
  );

afterEach(async () => {
  await admin.updateRelay({ endpointDefaults: null });
  for (const { name } of (await admin.listEventTypes()).data) await admin.deleteEventType({ name });
});

describe("an endpoint's format", () => {
  it("renames the challenge and the attempt, and sends the data as written under the publisher's id", async () => {
    const network = fakeNetwork(echo);
    const agent = await newAgent();
    const headerNames = { "X-Hookhold-Attempt": null, attemptId: "X-Delivery" } as any;
    const { secret, attemptFormat } = await addEndpoint(agent, { ...ACME, headerNames, verify: true });
    const data = '{ "2": 12345678901234567890123, "1": 1.10,\n"é": "\\u00e9" }';
    const publish = (text) =>
      call("POST", `/v1/agents/${agent.id}/events`, { body: `\uFEFF{"data": ${text} ,"type":"a.b","id":" é1"}` });
    const { deliveryId } = await publish(data);
    await network.got(2);
    const [challenge, { headers, text }] = network.requests;
    expect(challenge.headers).toMatchObject({ "x-acme-event": "webhook.verification", "user-agent": "Acme/2" });
    expect(challenge.headers["x-acme-challenge"]).toBe(JSON.parse(challenge.text).challenge);
    expect(text).toBe(data);
    const time = headers["x-acme-timestamp"];
    expect(headers).toMatchObject({
      "x-acme-event-id": "%20%C3%A91",
      "x-delivery": expect.stringMatching(/^att_/),
      "x-acme-signature": `t=${time},v1=${hmac(secret, `${time}.%20%C3%A91.${data}`)}`,
    });
    expect(Object.keys(headers).join()).not.toMatch(/hookhold|x-acme-attempt/);
    expect(attemptFormat).toMatchObject({
      headers: { attempt: null, "attempt-id": "X-Delivery" },
      idHeader: "X-Acme-Event-Id",
      signatures: [{ header: "X-Acme-Signature", signed: "{ts}.{header:x-acme-event-id}.{body}" }],
      body: "data",
    });
    const bodyOf = async (asSent) =>
      new TextDecoder().decode(await agent.client.getBody({ id: deliveryId, consumer: "e", asSent }));
    expect(await bodyOf(false)).toBe(data);
    await quiet(agent);
    skipAhead(1000);
    await agent.client.updateConsumer({ id: "e", envelope: true });
    expect([await bodyOf(true), JSON.parse(await bodyOf(false)).type]).toEqual([data, "a.b"]);
    expect(await publish(data.replace(/\s/g, ""))).toEqual(expect.not.objectContaining({ warning: expect.anything() }));
  });

  it("signs by a custom scheme, with both secrets in a rotation, and lets no sender forge a header", async () => {
    const network = fakeNetwork();
    const agent = await newAgent();
    const signed = "{header:x-acme-attempt}:{header:x-tenant}:{header:x-id}:{body}";
    const signing = { signature: { in: "header:X-Sig", rotation: ";{sig}", signed }, eventId: "{header:x-id}" };
    const old = await addEndpoint(agent, { signing, headerPrefix: "X-Acme", headers: { "x-tenant": "7" } });
    const { secret } = await agent.client.rotateConsumer({ id: "e" });
    const { deliveryId } = await agent.send("hi", { headers: { "x-acme-test": "true" } });
    await network.got(1);
    const [{ headers }] = network.requests;
    expect(headers["x-sig"]).toBe([secret, old.secret].map((one) => hmac(one, `1:7:${deliveryId}:hi`)).join(";"));
    expect([headers["x-acme-test"], headers["user-agent"]]).toEqual([undefined, "Webhooks/1.0"]);
    expect(old.attemptFormat).toMatchObject({
      idHeader: "X-Id",
      signatures: [{ scheme: "custom" }, { scheme: "own" }],
    });
  });

  it("is described for every provider that can sign", async () => {
    const agent = await newAgent();
    const described: string[] = [];
    for (const { id } of (await admin.listProviders()).data) {
      const made = await addEndpoint(agent, { signing: id, dryRun: true }).catch((error) => {
        if (error.status !== 400) throw error;
        expect(error.message).not.toContain("which is the name of");
      });
      if (made) described.push(made.attemptFormat.signatures[0].scheme === id ? "ok" : id);
    }
    expect(new Set(described)).toEqual(new Set(["ok"]));
  });

  it("refuses names that collide or that HTTP needs, in an endpoint and in the defaults", async () => {
    const agent = await newAgent();
    const scheme = (signature) => ({ signing: { signature } });
    for (const [settings, problem] of [
      [{ headerPrefix: "X Acme\r\n:" }, /headerPrefix: use letters/],
      [{ headerPrefix: "Content-" }, /headerPrefix: Content-Event-Id is reserved/],
      ...["Host", "content-length", "Transfer-Encoding", "Authorization", "CF-Ray"].map((name) => [
        { headerNames: { event: name } },
        /headerNames.event: .* is reserved/,
      ]),
      [{ headerNames: { event: "a: b" } }, /headerNames.event: is not a header name/],
      [{ headerNames: { colour: "X-A" } }, /headerNames.colour: is not one of the relay's headers/],
      [{ headerNames: { event: "X-A", "X-Hookhold-Event": "X-B" } }, /is given twice/],
      [{ headerNames: { event: "X-A", via: "x-a" } }, /name of both event and via/],
      [{ headerPrefix: "X-A-", headerNames: { event: "X-A-Test" } }, /name of both event and test/],
      [{ signing: "svix", headerNames: { via: "Svix-Id" } }, /signing: sets svix-id, which is the name of the via/],
      [{ userAgent: "a\nb" }, /userAgent: use printable ASCII/],
      [scheme({ in: "header:Host" }), /signing: would set host/],
      [scheme({ in: "header:x-s", signed: "{header:host}{body}" }), /signed: cannot cover host/],
      [scheme({ in: "header:x-s", signed: "{header:x-hookhold-test}{body}" }), /signed: cannot cover x-hookhold-test/],
      [scheme({ in: "query:sig" }), /signing.signature: can use only headers/],
      [scheme({ in: "header:x-s", algorithm: "token" }), /signing.signature: must be an HMAC/],
      [{ transform: { expr: "body." } }, /transform.expr: /],
    ] as any) {
      expect(await refusal(addEndpoint(agent, settings))).toMatch(problem);
      expect(await refusal(admin.updateRelay({ endpointDefaults: settings }))).toMatch(problem);
    }
    const extra = { headerPrefix: "X-A-", headers: { "X-A-Via": "x" } };
    expect(await refusal(addEndpoint(agent, extra))).toMatch(/^400 headers.x-a-via: is set by the relay/);
    expect((await addEndpoint(agent, { headerNames: { signature: null } })).warning).toContain("cannot be verified");
  });

  it.each([
    ["renamed", { headerPrefix: "X-Acme-", headerNames: { via: "X-Path" } }],
    ["dropped", { headerNames: Object.fromEntries(OWN.split(" ").map((name) => [name, null])) }],
  ])("stops a loop with every header %s", async (_, naming) => {
    const statuses: number[] = [];
    const network = fakeNetwork(async ({ url, headers, text }) => {
      statuses.push((await relayFetch(url, { method: "POST", headers, body: text })).status);
      return 200;
    });
    const [one, other] = [await newAgent(), await newAgent()];
    const [back, on] = await Promise.all([one, other].map((agent) => agent.client.createWebhook({ provider: "none" })));
    await addEndpoint(one, { ...naming, url: on.url });
    await addEndpoint(other, { headerPrefix: "X-Other-", url: back.url });
    await relayFetch(back.url, { method: "POST", body: "{}" });
    await until(() => statuses.length === 2);
    expect(statuses.sort()).toEqual([200, 508]);

    const publisher = await newAgent();
    const url = `https://relay.test/v1/agents/${publisher.id}/events`;
    await addEndpoint(publisher, { ...naming, url, envelope: false, headers: { authorization: `Bearer ${ADMIN}` } });
    await publisher.client.publish({ type: "a", data: { type: "a", data: 1 } });
    await until(() => statuses.length === 3);
    expect(statuses[2]).toBe(508);
    expect(JSON.stringify(network.requests.map(({ headers }) => headers))).not.toMatch(/hookhold/i);
  });
});

describe("the relay's defaults", () => {
  it("go to each new endpoint of published events, which keeps them", async () => {
    const agent = await newAgent();
    await addEndpoint(agent, { portal: true }, "earlier");
    await admin.updateRelay({ endpointDefaults: { ...ACME, signing: "Svix" } });
    const { endpointDefaults } = await admin.updateRelay({ endpointDefaults: { policy: "aly", verify: false } });
    expect(endpointDefaults).toEqual({ ...ACME, signing: "svix", policy: "aly", verify: false });
    const portal = clientFor((await agent.client.createPortalLink()).token);
    const url = "https://e.test/";
    expect(await portal.createConsumer({ id: "a", url })).toMatchObject(endpointDefaults);
    const filter = { webhooks: ["_published"] };
    expect(await agent.client.createConsumer({ id: "b", url, filter })).toMatchObject(endpointDefaults);
    const own = await addEndpoint(agent, { portal: true, signing: null, envelope: true, userAgent: "Mine" }, "c");
    expect(own).toMatchObject({ headerPrefix: "X-Acme-", signing: null, envelope: true, userAgent: "Mine" });
    expect(await addEndpoint(agent, {}, "forwarder")).toMatchObject({ headerPrefix: null, envelope: true });

    await admin.updateRelay({ endpointDefaults: { headerPrefix: "X-Later-" } });
    const resets = { headerPrefix: null, signing: null, envelope: null, userAgent: null };
    const changes = ["a", "earlier", "c"].map(
      async (id) => (await agent.client.updateConsumer({ id, ...resets })).changed,
    );
    expect(await Promise.all(changes)).toEqual([[], [], ["userAgent"]]);
    expect((await agent.client.getConsumer({ id: "c" })).userAgent).toBe("Acme/2");
    expect(await refusal(portal.updateConsumer({ id: "a", headerPrefix: null }))).toMatch(/^403/);
  });

  it("keep our name from a customer: in requests, batches, the portal's answers and errors, and email", async () => {
    let status = 200;
    const network = fakeNetwork((request) => echo(request, status));
    await admin.updateRelay({ endpointDefaults: { headerPrefix: "X-Acme-", envelope: false } });
    await admin.createEventType({ name: "paid", example: { cents: 1 } });
    const agent = await newAgent({ defaultConsumer: false });
    const emails: object[] = [];
    const send = async (email) => {
      await env.LOCAL_EMAIL.send(email);
      emails.push(email);
    };
    await agent.hibernate({ EMAIL: { send }, EMAIL_FROM: "hooks@acme.example", PORTAL_NAME: "Acme" });
    const { token } = await agent.client.createPortalLink();
    const seen: unknown[] = [];
    const ask = async (method, path, body?, as = token) => {
      const answer = await call(method, `/v1/agents/${agent.id}${path}`, { token: as, body });
      seen.push(answer.text, answer.headers instanceof Headers && [...answer.headers]);
      return answer.json;
    };
    await ask("POST", "/consumers", { id: "e", url: "https://e.test/", notifyEmail: "dev@customer.example" });
    await quiet(agent);
    const tested = await ask("POST", "/consumers/e/test", { eventType: "paid" });
    await network.got(2);
    await agent.client.updateConsumer({ id: "e", batch: {} });
    await ask("POST", "/consumers/e/test", { eventType: "paid" });
    await network.got(3);
    const [, single, batch] = network.requests;
    expect([single.text, single.headers["x-acme-test"]]).toEqual(['{"cents":1}', "true"]);
    expect(batch.headers).toMatchObject({ "x-acme-test": "true", "x-acme-event": "batch" });
    expect(JSON.parse(batch.text)).toMatchObject([{ test: true, body: { cents: 1 } }]);

    status = 410;
    const { deliveryId } = await agent.client.publish({ type: "paid", data: {} });
    await until(() => emails.length > 0);
    expect(emails).toMatchObject([{ to: "dev@customer.example", subject: "Acme: endpoint disabled" }]);
    for (const path of ["/consumers", "/consumers/e", "/deliveries", `/deliveries/${tested.deliveryId}`, "/webhooks"])
      await ask("GET", path);
    expect((await ask("POST", "/consumers/e/retry")).warning).toBe(
      '"e" is disabled, so its events wait until you enable it.',
    );
    expect((await ask("GET", `/trace?id=${tested.deliveryId}`)).deliveries).toHaveLength(1);
    await ask("POST", `/deliveries/${deliveryId}/replay`, { consumer: "e" });
    await ask("POST", "/consumers/e/test", { eventType: "paid" });
    await ask("POST", "/consumers", { id: "f", url: "ftp://e.test/" });
    await ask("GET", "/consumers", undefined, `${token}x`);
    const requests = network.requests.map(({ headers, text }) => [headers, text]);
    expect(JSON.stringify([seen, emails, requests])).not.toMatch(/hookhold/i);
  });
});

it("an agent keeps its capitals, name and metadata, and any case reaches it", async () => {
  const agent = await newAgent({ id: "Org_7Kq", name: "Ärzte Nord", metadata: { plan: "Gold" } });
  expect(await refusal(admin.createAgent({ id: "ORG_7kq" }))).toMatch(/^409/);
  expect(await admin.getAgent({ agent: "org_7KQ" })).toMatchObject({ id: "Org_7Kq", name: "Ärzte Nord" });
  const to = { ...agent.webhook, url: agent.webhook.url.replace("org_7kq", "ORG_7Kq") };
  expect((await agent.send({}, { to })).status).toBe(200);
  const found = async (q) => (await admin.listAgents({ q, brief: true })).data.map(({ id, name }) => `${id} ${name}`);
  for (const q of ["7kQ", "ärzte", "GOLD"]) expect(await found(q)).toEqual(["Org_7Kq Ärzte Nord"]);
  expect((await admin.updateAgent({ agent: agent.id, name: "Süd", metadata: null })).changed).toEqual([
    "name",
    "metadata",
  ]);
  expect([await found("gold"), await found("SÜD")]).toEqual([[], ["Org_7Kq Süd"]]);
  expect(await refusal(admin.updateAgent({ agent: agent.id, metadata: { a: "x".repeat(5000) } }))).toMatch(
    /^400 metadata: .*4 KiB/,
  );

  const { data: records } = await admin.exportAgent({ agent: agent.id });
  await admin.deleteAgent({ agent: "ORG_7KQ" });
  expect(await found("7kq")).toEqual([]);
  await admin.importAgent({ agent: "org_7kq", records });
  expect(await agent.client.getAgent()).toMatchObject({ id: "Org_7Kq", name: "Süd", pending: 1 });
});

describe("an event type", () => {
  const lines = { type: "array", items: { $ref: "#/$defs/line" } };
  const line = {
    type: "object",
    required: ["sku"],
    properties: { sku: { type: "string", pattern: "^[\\u0041-Z]+$" } },
  };
  const schema = { properties: { lines, "a/b é": { type: "integer" } }, additionalProperties: false, $defs: { line } };

  it("is not replaced by a name that differs only in case", async () => {
    const type = await admin.createEventType({ name: "invoice.paid", description: "Paid", example: { a: 1 } });
    expect(await refusal(admin.createEventType({ name: "Invoice.Paid" }))).toMatch(/^409 .*"invoice.paid"/);
    expect((await admin.listEventTypes()).data).toEqual([type]);
  });

  it("refuses a bad schema, or an example that fails it", async () => {
    for (const [input, problem] of [
      [{ schema: "object" }, /^400 schema: use a schema/],
      [{ schema: { properties: { a: { type: "strng" } } } }, /^400 schema.properties.a.type: use one of/],
      [{ schema: { required: "a" } }, /^400 schema.required: /],
      [{ schema: { items: { $ref: "https://example.com/a" } } }, /^400 schema: The \$ref .* is not within/],
      [{ schema: { $ref: "#" } }, /^400 schema: It refers to itself/],
      [{ schema: { pattern: "(?=a)" } }, /^400 schema: The pattern .* is not RE2/],
      [{ schema: { title: "a".repeat(70_000) } }, /^400 schema: may have at most 64 KiB/],
      [{ schema, example: { lines: [{}] } }, /^400 example.lines.0: .*"sku"/],
    ] as any)
      expect(await refusal(admin.createEventType({ name: "a", ...input }))).toMatch(problem);
    expect((await admin.listEventTypes()).data).toEqual([]);
  });

  it("refuses data that fails its schema, with the path, and stores none of it", async () => {
    const agent = await newAgent();
    await admin.createEventType({ name: "order", schema });
    const publish = (data, more = {}) => refusal(agent.client.publish({ type: "order", data, ...more }));
    expect(await publish({ lines: [{ sku: "A" }, { sku: "b" }] })).toMatch(/^400 data.lines.1.sku: does not fit/);
    expect(await publish({ "a/b é": 1.5 }, { type: "ORDER", deliverAt: "1h" })).toMatch(/^400 data.a\/b é: /);
    expect(await publish({ other: 1 })).toMatch(/^400 data.other: .*not allowed/);
    expect(await publish({ lines: [{ sku: "A" }] })).toBe("accepted");
    const portal = clientFor((await agent.client.createPortalLink()).token);
    expect((await portal.listEventTypes()).data[0].schema).toEqual(schema);
    await admin.createEventType({ name: "order" });
    expect(await publish({ other: 1 })).toBe("accepted");
    expect((await agent.client.getAgent()).pending).toBe(2);
  });

  it("bounds the work of a check", async () => {
    const agent = await newAgent();
    const publish = async (schema, data) => {
      await admin.createEventType({ name: "a", schema });
      return refusal(agent.client.publish({ type: "a", data }));
    };
    const text = `${"a".repeat(100)}!`;
    expect(await publish({ pattern: "^(a+)+$" }, text)).toMatch(/^400 data: does not fit/);
    expect(await publish({ patternProperties: { "^(a+)+$": false } }, { [text]: 1 })).toBe("accepted");
    expect(await publish({ uniqueItems: true }, [...Array(100_000).keys()])).toMatch(/^400 data: cannot be checked/);
    const twice = (next) => ({ allOf: [0, 1].map(() => ({ $ref: `#/$defs/${next}` })) });
    const $defs = { ...Array.from({ length: 40 }, (_, index) => twice(index + 1)), 40: true };
    expect(await publish({ items: twice(0), $defs }, [1])).toMatch(/^400 data: cannot be checked .* steps/);
  });

  it("is checked with no call to the directory, and through its outage", async () => {
    const agent = await newAgent();
    await admin.createEventType({ name: "a", schema: { type: "number" } });
    const headers = { authorization: `Bearer ${ADMIN}` };
    const publish = async (data, bindings) => {
      const body = JSON.stringify({ type: "a", data });
      const answer = await direct(`/v1/agents/${agent.id}/events`, { method: "POST", headers, body }, bindings);
      await answer.finished();
      return answer.status;
    };
    const { calls, bindings } = countingCalls(env);
    expect([await publish(1, bindings), await publish("1", bindings), calls]).toEqual([200, 400, { accept: 1 }]);

    skipAhead(HOUR);
    const DIRECTORY = { getByName: () => ({ eventSchemas: () => Promise.reject(new Error("Away")) }) };
    expect([await publish(1, { DIRECTORY }), await publish("1", { DIRECTORY })]).toEqual([200, 400]);

    // As another isolate would change it.
    await env.DIRECTORY.getByName("agents").putEventType({
      name: "a",
      description: null,
      example: "1",
      schema: "true",
    });
    skipAhead(HOUR);
    expect(await publish("1", {})).toBe(200);
  });
});
