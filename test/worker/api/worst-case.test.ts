// Each narrow token does its worst with random calls, while a sender and the owner's listener go on.
import fc from "fast-check";
import { expect, it } from "vitest";
import { mayCall } from "../../../src/protocol/access";
import { ROUTES } from "../../../src/protocol/routes";
import { addEndpoint, fakeNetwork, quiet } from "../support/network";
import { admin, clientFor, connect, freezeClock, idsOf, newAgent, SECOND } from "../support/relay";

const CALLS = 400;
const ROOM = 20;
const secret = `whsec_${btoa("s".repeat(32))}`;

/** By route: inputs that cost the relay or its owner the most. `pick` chooses among values, and `seen` has real ids. */
const INPUTS = {
  createConsumer: (pick, _, n) => ({ id: `c${n}`, url: "https://theirs.test/", ...pick([{}, {}, { verify: false }]) }),
  updateConsumer: (pick, seen, n) => ({
    id: pick(seen.consumers),
    ...pick([
      { enabled: true },
      { enabled: false },
      { url: `https://theirs.test/${n}` },
      { filter: null },
      { policy: { delaysMs: [0, 0] } },
    ]),
  }),
  testConsumer: (pick, seen) => ({ id: pick(seen.consumers), eventType: "example" }),
  replayDelivery: (pick, seen) => ({ id: pick(seen.deliveries), consumer: pick([undefined, ...seen.consumers]) }),
  backfill: (pick, seen) => ({ consumer: pick([undefined, ...seen.consumers]) }),
  cancelBackfill: (pick, seen) => ({ id: pick(seen.backfills) }),
  signDelivery: (pick, seen) => ({
    id: pick(seen.deliveries),
    url: "http://localhost/",
    consumer: pick(seen.consumers),
  }),
  subscribe: (pick, _, n) => ({
    url: "https://theirs.test/",
    secret,
    cursor: pick([null, "c0"]),
    arguments: { except: { n } },
  }),
  unsubscribe: (_, __, n) => ({ url: "https://theirs.test/", arguments: { except: { n: n - 1 } } }),
  createEphemeralConsumer: (pick, seen) => ({ copyOf: pick([undefined, ...seen.consumers]) }),
  pollEvents: () => ({ cursor: "c0" }),
};

it.each([
  ["read", { scope: "read" }],
  ["consume", { scope: "consume" }],
  ["bound", { consumers: ["theirs"] }],
  ["portal", { scope: "portal" }],
  ["publish", { scope: "publish" }],
])("a %s token harms neither", async (_, settings) => {
  freezeClock();
  const network = fakeNetwork(({ text }) => {
    const { challenge } = JSON.parse(text);
    return challenge ? Response.json({ challenge }) : 503;
  });
  await admin.createEventType({ name: "example" });
  const agent = await newAgent({ limits: { maxPending: ROOM } });
  const owner = agent.client;
  const published = { webhooks: ["_published"] };
  await owner.updateConsumer({ id: "default", filter: { webhooks: ["in"] } });
  await owner.createConsumer({ id: "theirs", filter: published });
  const seen = { consumers: ["default", "theirs", "operators"], deliveries: [] as string[], backfills: ["none"] };
  for (let n = 0; n < 3 * ROOM; n++) {
    seen.deliveries.push((await owner.publish({ type: "example", data: n })).deliveryId);
    await agent.ack(await agent.pull(1, "theirs"), "theirs");
  }
  await addEndpoint(agent, { filter: { eventTypes: ["none"] }, headers: { authorization: "operators" } }, "operators");
  const { token } = await owner.createToken(settings);
  const client = clientFor(token);
  const rights = await client.me();
  const settingsOf = async () =>
    Promise.all(
      ["default", "theirs", "operators"].map(async (id) => {
        const { enabled, url, filter, policy, headerNames } = await owner.getConsumer({ id });
        return { enabled, url, filter, policy, headerNames };
      }),
    );
  const before = await settingsOf();

  // Publishing is sending, and a `consume` token may take any consumer's events. Each is what its token is for.
  const names = Object.keys(ROUTES).filter(
    (name) => mayCall(rights, name as any) && !name.startsWith("publish") && name !== "openapi",
  );
  const weighted = [...names, ...names.filter((name) => name in INPUTS).flatMap((name) => [name, name, name])];
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed: 25, numRuns: 10 * CALLS });
  const pick = (values) => values[(numbers.pop() as number) % values.length];
  const listener = await agent.connect();
  const sent: string[] = [];
  let allowed = 0;
  for (let n = 0; n < CALLS; n++) {
    const name = pick(weighted);
    const { path, answer } = ROUTES[name];
    const consumer = pick(seen.consumers.filter((id) => id !== "default"));
    const input = INPUTS[name]?.(pick, seen, n) ?? {
      ...(path.includes("{id}") && { id: pick(path.includes("/deliveries/") ? seen.deliveries : seen.consumers) }),
      ...(path.includes("{consumer}") && { consumer, ...(name !== "pull" && { receipts: [] }) }),
    };
    const result = await (answer === "socket"
      ? connect(`${path.replace("{agent}", agent.id)}?consumer=${name === "watch" ? "" : consumer}`, {
          authorization: `Bearer ${token}`,
        })
      : client[name](input)
    ).catch((error) => void expect(error.status, `${name}: ${error.message}`).toBeLessThan(500));
    allowed += Number(result !== undefined);
    if (/^(create\w*Consumer|subscribe)$/.test(name) && result) seen.consumers.push(result.id);
    if (name === "backfill" && result?.id) seen.backfills.push(result.id);
    if (n % 80 !== 79) continue;

    await agent.pass(SECOND);
    for (let count = 0; count < ROOM; count++) sent.push((await agent.send({ n, count })).deliveryId);
    await listener.ack((await listener.received(sent.length)).slice(-ROOM));
  }

  await quiet(agent);
  expect(allowed).toBeGreaterThan(CALLS / 4);
  expect([idsOf(listener.events), listener.closedWith]).toEqual([sent, null]);
  expect([await settingsOf(), network.to("operators.test")]).toEqual([before, []]);
  // Beside its copies of new events: 60 rationed calls and 20 test events, and retries of the few that it has room for.
  const caused = network.requests.filter(({ text }) => !/"webhook":"in"/.test(text));
  expect(caused.length).toBeLessThan(rights.scope === "consume" ? 20 * 3 * ROOM : 100);
  await Promise.all([
    owner.createConsumer({ id: "more" }),
    owner.createEphemeralConsumer(),
    owner.backfill({ consumer: "default" }),
    agent.connect(),
  ]);
  expect((await owner.getAgent()).fault).toBeNull();
});
