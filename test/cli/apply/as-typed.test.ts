// A settings file means what was typed, or is refused with the line and the remedy.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "hookhold";
import { expect, test, vi } from "vitest";
import { readSettings } from "../../../src/cli/apply/file";
import { startRelay, tempFolder } from "../../support/index.mjs";

const relay = await startRelay();
const path = join(tempFolder(), "hookhold.yaml");
vi.stubEnv("S", "from-$HOME");

/** The tests write ¤ for $, because a linter takes `${…}` in quotes for a slip. */
function read(text): Promise<any> {
  writeFileSync(path, text.replaceAll("¤", "$"));
  return readSettings(path);
}
/** In both, the given line is the fourth. */
const inFilter = (line) => read(`consumers:\n  c:\n    filter:\n      ${line}\n    order: strict\n`);
const asSecret = (text) => read(`webhooks:\n  - id: w\n    provider: github\n    secret: ${text}\n`);

test.each([
  ...["where: !body.draft && body.ok", "where: !body.draft", "where: ! body.draft", "where: !!body.draft"],
  ...["where: !(body.a || body.b)", 'where: !has(body.a) && body.b == "c"', "where: body.a ? true : false"],
  ...['where: body.title == "fix #12"', "where: body.title == 'a # b'"],
  ...['where: "a" in body.labels', "eventTypes: [*.paid]", "eventTypes: [*]", "match: { tag: &new feature }"],
  ...["match: { user: @ann }", "match: { draft: True }", "match: { state: NULL }", "match: { a: !!int 5 }"],
])("`%s` is refused: add quotes", async (line) => {
  await expect(inFilter(line)).rejects.toThrow(/line 4: .*add quotes/);
});

test.each([
  ["match:\n        title: Fix #12", /line 5: .*comment.*add quotes/],
  ["match:\n        channel: #general", /line 5: .*add quotes/],
  ["match:\n        channel:", /line 5: a field has no value/],
  ["match: { amount: 1,000 }", /line 4: a field has no value/],
  ["match: { team: ¤TEAM }", /line 4: .*no variable/],
  ['match: { team: "¤{?TEAM}" }', /line 4: .*only for a secret/],
  ["wher: body.ok", /line 4: consumers\.c\.filter\.wher: is not a known field/],
])("`%s` is refused", async (line, message) => {
  await expect(inFilter(line)).rejects.toThrow(message);
});

test.each([
  "01234",
  "1.0",
  "1.50",
  "1e3",
  "0x1F",
  "0o17",
  "+4912345",
  "-0",
  ".5",
  ".inf",
  "12345678901234567890",
  "no",
  "12:30",
])("%s stays as it was typed, as a value and as a key", async (typed) => {
  const { consumers } = await inFilter(`{ match: { ${typed}: ${typed} }, except: { a: [${typed}] } }`);
  expect(consumers[0].filter).toEqual({ match: { [typed]: typed }, except: { a: [typed] } });
});

test("an apostrophe in a value and another in its comment are no quotes", async () => {
  const { consumers } = await inFilter("match:\n        name: O'Brien # the owner's account");
  expect(consumers[0].filter.match).toEqual({ name: "O'Brien" });
});

test("what YAML and a filter agree on stays a number, a boolean or null, and anchors work", async () => {
  const filter = { match: { a: [5, 1.5, true, null, "007", "$5", "$pageview", "$HOME", "$\u007bS}", "from-$HOME"] } };
  const values = '[5, 1.5, true, null, !!str 007, ¤5, ¤pageview, ¤¤HOME, "¤¤{S}", "¤{S}"]';
  const text = `%YAML 1.1\n---\nconsumers:\n  007: &same\n    filter: { match: { a: ${values} } } # why\n  no:\n    <<: *same\n`;
  expect((await read(text)).consumers).toEqual([
    { id: "007", filter },
    { id: "no", filter },
  ]);
});

test.each([
  ...[
    "¤{env:S}",
    "¤{S:=x}",
    "¤{ S }",
    "¤{S",
    "¤{}",
    "¤{{ secrets.S }}",
    "¤S",
    "¤secret",
    "¤(cat s)",
    "¤env:S",
    "whsec_¤{S.x}",
  ],
  ...['"%S_1%"', '"{{ S }}"', '"{env:S}"', "<your-secret>", "env:S", "process.env.S", "op://vault/item/s"],
  ...["whsec_¤STRIPE_SECRET", "¤webhook_secret2", "¤Secret1", "bot¤TOKEN", "a?key=¤token", '<%= ENV["S"] %>'],
  ...['"#{S}#"', '"%(S)s"', "__SECRET__", '"@secret.txt"', "ref+vault://a#b", "ENC[AES256_GCM,data:x]"],
  ...["a?k={token}&b", "a?k=%TOKEN%&b", "a/__TOKEN__/b", "/bot¤token/b", '"%{S}"', 'ENV["S"]', "¤[S]", "ssm:/a/b"],
])("the secret %s is refused", async (typed) => {
  await expect(asSecret(typed)).rejects.toThrow(/line 4: .*Write \$\{NAME\} for an environment variable/);
});

test.each([
  "pa¤¤WORD",
  "a¤B9",
  "100%sure%x",
  "a#b",
  "k3y{x",
  "p¤ssw0rd",
  "h@7k2",
  "a?¤filter=x",
  "a/¤batch",
  "a%EF%BB%BFb",
])("the secret %s is kept", async (typed) => {
  expect((await asSecret(typed)).webhooks[0].secret).toBe(typed.replaceAll("¤", "$"));
});

test.each([
  ["consumers:\n  c:\n    headers:\n      Authorization: Bearer ¤api_key2", /line 4: .*placeholder/],
  ["consumers:\n  c:\n    url: https://¤HOST/in", /line 3: .*no variable/],
  ["consumers:\n  c:\n    policy: { delaysMs: [1,000, 5,000] }", /line 3: a number starts with 0/],
  ["consumers:\n  c:\n    id: d", /line 3: consumers\.c\.id: differs/],
  ["webhooks:\n  w:\n    secret: &h7k2", /line 3: .*anchor/],
  ["webhooks:\n  w:\n    provider:\u00a0github\n    secret: abc", /Line 3 has a no-break space/],
])("%j is refused", async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test("what narrow tokens have made takes none of the file's places", async () => {
  const agent = await relay.newAgent();
  for (let made = 0; made < 100; made += 20) {
    const client = createClient({ url: relay.url, token: (await agent.client.createToken()).token });
    for (let count = 0; count < 20; count++) await client.createEphemeralConsumer();
  }
  const apply = (count) => {
    const consumers = Array.from({ length: count }, (_, index) => ({ id: `c${index}` }));
    return agent.cli(["apply", "-", "--dry-run"], { input: JSON.stringify({ consumers }) });
  };
  expect([(await apply(99)).code, (await apply(100)).stderr]).toEqual([0, expect.stringContaining("101 consumers")]);
});

test("an `=` within a quoted key is part of that key, on the command line too", async () => {
  const agent = await relay.newAgent();
  await agent.cli(["consumers", "update", "default", "--match", 'f["a=b"] = c=d']);
  expect((await agent.client.getConsumer({ id: "default" })).filter).toEqual({ match: { 'f["a=b"]': ["c=d"] } });
});

test("a filter on a zip code matches it", async () => {
  const agent = await relay.newAgent();
  await agent.cli(["apply", "-"], { input: "consumers: { default: { filter: { match: { zip: 01234 } } } }" });
  const [{ deliveryId }] = [await agent.send('{"zip":"01234"}'), await agent.send('{"zip":"1234"}')];
  expect((await agent.client.pull({ consumer: "default" })).events).toMatchObject([{ id: deliveryId }]);
});

test.each([
  ["b: { provider: gthub }", /webhook b: .*github/],
  ["b: { provider: discord, secret: not-a-key }", /webhook b: /],
  ["b: { dedupe: { key: { expr: body.. } } }", /webhook b: dedupe\.key\.expr/],
  ["b: { reply: { consumer: c } }", /webhook b: .*takes batches/],
])("the last entry `%s` stops apply before its first change", async (entry, message) => {
  const agent = await relay.newAgent();
  const input = `limits: { retentionDays: 3 }\nconsumers: { c: { batch: {} } }\nwebhooks: { a: {}, ${entry} }`;
  expect(await agent.cli(["apply", "-"], { input })).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
  expect((await agent.client.listConsumers()).data).toHaveLength(1);
});

test("a variable gives the kind of value that its field takes, and may have a default", async () => {
  for (const [name, value] of Object.entries({ N: "12", ON: "True", DELAYS: "[1000, 2000]", EMPTY: "" }))
    vi.stubEnv(name, value);
  const { consumers, limits, webhooks, eventTypes } = await read(`
webhooks: { w: { verifyToken: "¤{UNSET:-}" } }
eventTypes:
  a:
    schema:
      maximum: ¤{N}
      title: "¤{N}"
limits: { retentionDays: "¤{UNSET:-1.5}" }
consumers:
  - id: ¤{N}
    url: ¤{UNSET:-http://localhost:3000}/in
    maxConcurrency: ¤{N}
    ratePerSecond: ¤{UNSET:-}
    bestEffort: ¤{ON}
    verify: ¤{EMPTY:-false}
    headers: { X-N: "¤{N}" }
    policy: { delaysMs: "¤{DELAYS}", timeoutMs: "¤{N}", jitter: "¤{ON}" }
    filter: { eventTypes: ["¤{N}"], match: { n: "¤{N}" } }
`);
  expect(limits).toEqual({ retentionDays: 1.5 });
  expect([webhooks, eventTypes]).toEqual([[{ id: "w" }], [{ name: "a", schema: { maximum: 12, title: "12" } }]]);
  expect(consumers).toEqual([
    {
      ...{ id: "12", url: "http://localhost:3000/in", maxConcurrency: 12, bestEffort: true, verify: false },
      headers: { "x-n": "12" },
      policy: { delaysMs: [1000, 2000], timeoutMs: 12, jitter: true },
      filter: { eventTypes: ["12"], match: { n: "12" } },
    },
  ]);
});

test.each([
  ["maxConcurrency: ¤{S}", /line 3: .*must be a number\. Its value is from the variable S$/],
  ["maxConcurrency: ¤{UNSET:-010}", /line 3: .*must be a number\. Its value is from the variable UNSET$/],
  ["maxConcurrency: ¤{UNSET:-99999}", /line 3: .*must be at most .*variable UNSET$/],
  ["maxConcurrency: ¤{UNSET}", /needs these environment variables: UNSET/],
  ['filter: { eventTypes: ["¤{UNSET:-}"] }', /must not be empty/],
  ["secret: ¤{UNSET:-known-to-all}", /line 3: a signing secret takes no default/],
  ["url: ¤{UNSET:-¤{S}}", /line 3: .*plain text/],
])("`%s` is refused, with the cause", async (line, message) => {
  await expect(read(`consumers:\n  c:\n    ${line}\n`)).rejects.toThrow(message);
});
