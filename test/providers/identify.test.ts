import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { claimsOf, inspect, providerInfos, sample, typeNames } from "../../src/providers";
import { HOOK_URL, sent } from "./senders";
import { request, settingsFor, textOf, verdictOn, withHeaders } from "./support";

const idOf = async (...given: Parameters<typeof verdictOn>) => (await verdictOn(...given)).externalId;

test("the webhook's own rule comes first, then the provider's, then a recognised header", async () => {
  const event = withHeaders(sent("stripe", { body: '{"id":"evt","data":{"n":7}}' }), {
    "x-mine": "mine",
    "idempotency-key": "known",
  });
  expect(await idOf(event, "stripe", { dedupe: { header: "X-Mine" } })).toBe("mine");
  expect(await idOf(event, "stripe", { dedupe: { field: "data.n" } })).toBe("7");
  expect(await idOf(event, "stripe", { dedupe: { field: "absent" } })).toBe("evt");
  expect(await idOf(event, "stripe", { dedupe: false })).toBeNull();
  expect(await idOf(withHeaders(sent("stripe", { body: '{"id":""}' }), { "idempotency-key": "known" }), "stripe")).toBe(
    "known",
  );
});

test.each([
  "x-github-delivery",
  "svix-id",
  "webhook-id",
  "idempotency-key",
  "x-slack-request-id",
  "i-twilio-idempotency-token",
  "x-amz-sns-message-id",
  "ce-id",
  "x-alvys-event-id",
  "x-aly-event-id",
  "x-allison-event-id",
  "x-hookhold-event-id",
  "x-shopify-webhook-id",
  "stripe-signature",
])("%s identifies, unless it is empty", async (name) => {
  expect(await idOf(request({ headers: { [name]: "1" } }), "none")).toBe("1");
  expect(await idOf(request({ headers: { [name]: "" } }), "none")).toBeNull();
});

test("ids of requests and attempts, a body's id, and credentials do not identify", async () => {
  const headers = { "x-request-id": "1", "x-aly-delivery-id": "1", "x-alvys-delivery": "1", authorization: "secret" };
  for (const dedupe of [undefined, { header: "Authorization" }, { header: "constructor" }]) {
    expect(await verdictOn(request({ headers, body: '{"id":"1"}' }), "none", { dedupe })).toMatchObject({
      externalId: null,
      identity: null,
    });
  }
});

test("ce-id counts per source", async () => {
  const identity = async (source: string, id: string) =>
    (await verdictOn(request({ headers: { "ce-source": source, "ce-id": id } }), "none")).identity;
  expect(new Set([await identity("a", "1"), await identity("a", "1"), await identity("b", "1")]).size).toBe(2);
});

test("long numbers and very long ids stay distinct, and gzip is seen through", async () => {
  const verdict = (body: string | Uint8Array, headers = {}) =>
    verdictOn(request({ body, headers }), "none", { dedupe: { field: "id" } });
  expect((await verdict('{"id":9007199254740993}')).externalId).toBe("9007199254740993");
  expect((await verdict(gzipSync('{"id":"z1"}'), { "content-encoding": "gzip" })).externalId).toBe("z1");
  const [first, second] = await Promise.all(
    ["1", "2"].map((end) => verdict(JSON.stringify({ id: "a".repeat(100_000) + end }))),
  );
  expect(first.identity).not.toBe(second.identity);
});

test("GitHub's type has its action, from JSON or from a form, and a filter may leave the action out", async () => {
  const typeOf = async (body: string, contentType: string) =>
    (
      await verdictOn(
        withHeaders(sent("github", { body }), { "x-github-event": "issues", "content-type": contentType }),
        "github",
      )
    ).eventType;
  expect(await typeOf("payload=%7B%22action%22%3A%22opened%22%7D", "application/x-www-form-urlencoded")).toBe(
    "issues.opened",
  );
  expect(await typeOf('{"a":{"action":"inner"},"action":"opened"}', "application/json")).toBe("issues.opened");
  expect(await typeOf("{}", "application/json")).toBe("issues");
  expect(typeNames("github", "issues.opened")).toEqual(["issues.opened", "issues"]);
  expect(typeNames("stripe", "charge.failed")).toEqual(["charge.failed"]);
});

test.each([
  ["github", "issues.opened"],
  ["github", "push"],
  ["stripe", "a.b.c"],
  ["slack", "message"],
  ["twilio", "failed"],
  ["generic", "注文"],
  ["meta", "page.feed"],
])("a test event of %s can have the type %s", async (provider, eventType) => {
  const secret = "the-right-secret";
  const event = sample({ provider, secret, url: HOOK_URL, now: Date.now(), eventType });
  expect(await verdictOn(event, provider, { secret })).toMatchObject({ eventType });
});

test.each(["generic", "github"])(
  "a test event of %s keeps the given body, and still has the given type",
  async (provider) => {
    const event = sample({
      provider,
      secret: "the-right-secret",
      url: HOOK_URL,
      now: 0,
      eventType: "order.paid",
      body: '{ "n": 1.50 }',
    });
    expect(textOf(event)).toBe('{ "n": 1.50 }');
    expect(await verdictOn(event, provider)).toMatchObject({ eventType: "order.paid" });
  },
);

test("dedupe by body tells events apart by their bytes, or by their query where they have no body", async () => {
  const identity = async (given: object) =>
    (await verdictOn(request(given), "none", { dedupe: { body: true }, methods: ["POST", "GET"] })).identity;
  const headers = { "idempotency-key": "same" };
  expect(await identity({ body: "abc", headers })).toBe(
    "sha256:ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
  );
  expect(await identity({ method: "GET", query: "n=1" })).not.toBe(await identity({ method: "GET", query: "n=2" }));
  expect(await identity({ headers })).toBeNull();
});

test("dedupe by key sees no credential, and does not fall back on the provider's identifier", async () => {
  const verdict = (keyOf: any): Promise<any> =>
    inspect(sent("gitlab"), settingsFor("gitlab", { dedupe: { key: "note" } }), { now: 0, fetch, keyOf });
  const key = ({ content, headers, eventType }) => `${eventType} ${content.field("note")} ${headers["x-gitlab-token"]}`;
  expect((await verdict(key)).identity).toBe("a.b hello undefined");
  expect((await verdict(() => undefined)).identity).toBeNull();
});

describe("two events that share an identifier", () => {
  const withBody = (provider: string, fields: object) => sent(provider, { body: JSON.stringify(fields) });
  const forward = (connectionId: string) =>
    withHeaders(withBody("nango", { type: "forward", providerConfigKey: "github", connectionId }), {
      "x-github-delivery": "e-1",
    });
  const at = (provider: string, rest: string) => sent(provider, { url: HOOK_URL + rest });

  // biome-ignore format: one case a line reads as a table
  test.each([
    ["nango", forward],
    ["paypal", (event_type) => withBody("paypal", { id: "e-1", event_type })],
    ["trello", (id) => withBody("trello", { action: { id: "e-1" }, model: { id } })],
    ["telegram", (bot) => at("telegram", `/${bot}`)],
    ["telegram", (bot) => at("telegram", `?bot=${bot}`)],
    ["jira", (site) => at("jira", `/${site}`)],
  ])("are told apart for %s, and name the identity that they had before", async (provider, eventOf) => {
    const [first, retry, second] = await Promise.all(["a", "a", "b"].map((one) => verdictOn(eventOf(one), provider)));
    expect(first).toMatchObject({ externalId: "e-1", identity: retry.identity, formerIdentity: "e-1" });
    expect(second.identity).not.toBe(first.identity);
  });

  test("need no scope at a webhook's own URL", async () => {
    for (const rest of ["", "/"]) {
      const { identity, formerIdentity } = await verdictOn(at("telegram", rest), "telegram");
      expect([identity, formerIdentity]).toEqual(["e-1", undefined]);
    }
  });

  test("are told apart by type, for X", async () => {
    const verdict = (event_type: string) => verdictOn(withBody("x", { data: { event_uuid: "7", event_type } }), "x");
    const [created, deleted] = [await verdict("post.create"), await verdict("post.delete")];
    expect([created.externalId, created.identity === deleted.identity]).toEqual(["7", false]);
  });
});

test.each([
  ["stripe", true],
  ["intercom", true],
  ["github", false],
  ["mailgun", false],
  ["generic", false],
])("whether retries from %s may differ in body: %s", async (provider, retriesDiffer) => {
  expect(await verdictOn(sent(provider), provider)).toMatchObject({ retriesDiffer });
});

test("retries may differ only under the provider's own identifier", async () => {
  const event = sent("stripe", { body: '{"id":"evt_1","data":{"object":{"id":"pi_1"}}}' });
  const differs = async (field: string) => (await verdictOn(event, "stripe", { dedupe: { field } })).retriesDiffer;
  expect([await differs("id"), await differs("data.object.id")]).toEqual([true, false]);
});

test("a request with no body has its query as its fields, but for credentials", async () => {
  const paid = request({ method: "GET", query: "type=paid&order=7&token=the-right-secret" });
  const verdict = (field: string) => verdictOn(paid, "token", { methods: ["GET"], dedupe: { field } });
  expect(await verdict("order")).toMatchObject({ externalId: "7", eventType: "paid" });
  expect(await verdict("token")).toMatchObject({ externalId: null });
});

test("a request that does not verify still says what it claims, and junk in it throws under no provider", () => {
  const claims = (provider, body, headers) =>
    claimsOf(
      { method: "POST", url: "https://relay.test/in?a=%", headers, body: Buffer.from(body) },
      { provider, secret: "s" } as any,
      {} as any,
    );
  expect(claims("stripe", '{"id":"evt_1","type":"charge.failed"}', {})).toEqual({
    externalId: "evt_1",
    eventType: "charge.failed",
  });
  for (const { id } of providerInfos().filter((one) => one.id !== "custom"))
    for (const body of [
      "",
      "null",
      '{"id":{"a":[null]},"events":7,"signedPayload":"a.b.c","Message":3}',
      '{"data":"',
      "\x1f\x8b",
    ])
      expect(Object.keys(claims(id, body, { authorization: "Bearer a.b.c" })), id).toEqual(["externalId", "eventType"]);
});
