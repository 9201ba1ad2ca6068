// Whatever breaks, a sender gets a 502 or a true 200, and no job is left without an alarm.
import { describe, expect, it } from "vitest";
import { addEndpoint, fakeNetwork, quiet } from "../support/network";
import {
  admin,
  DAY,
  direct,
  env,
  freezeClock,
  idsOf,
  MINUTE,
  newAgent,
  realNow,
  SECOND,
  signature,
  skipAhead,
  until,
} from "../support/relay";
import { failStatements, failWrites, withEachStatementFailing } from "../support/storage-faults";

/** Sends through a Worker that has these bindings in place of the real ones. */
function sendWith(agent, overrides, key, body = "x") {
  const headers = { ...signature(agent.webhook.secret, body), "idempotency-key": key };
  return direct(`/hooks/${agent.id}/in`, { method: "POST", body, headers }, overrides);
}

/** The real mailbox, with `accept` going through `wrap`. */
function mailboxWith(wrap) {
  const getByName = (name) => {
    const real = env.MAILBOX.getByName(name);
    return {
      webhooks: () => real.webhooks(),
      noteRepeats: (all) => real.noteRepeats(all),
      accept: (...args) => wrap(() => real.accept(...args)),
    };
  };
  return { MAILBOX: { getByName } };
}

const failure = (flags) => Object.assign(new Error("The object failed."), flags);

describe("a storage error", () => {
  it("at any statement gives a 502 that stored nothing, or a true 200", async () => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "second", order: "strict" });
    const peer = await agent.connect();
    await sendWith(agent, {}, "warm");
    let sent = 1;
    const statuses = await withEachStatementFailing(async (fails, nth) => {
      const mend = await failStatements(agent, fails);
      const first = await sendWith(agent, {}, `key-${nth}`);
      mend();
      sent += 1;
      if (first.status === 502) expect(first.headers.get("retry-after")).toBe("5");
      expect((await sendWith(agent, {}, `key-${nth}`)).duplicate).toBe(first.status === 200 || undefined);
      return first.status;
    });
    expect(statuses).toEqual([200, 502]);
    await agent.pass(5 * SECOND);
    expect(new Set(idsOf(await peer.flush())).size).toBe(sent);
    expect(peer.events).toHaveLength(sent);
    expect(await agent.client.getAgent()).toMatchObject({ pending: sent });
  });

  it("in delivering stops no event, and the alarm delivers it later", async () => {
    const results = await withEachStatementFailing(async (fails) => {
      const agent = await newAgent();
      const peer = await agent.connect();
      const mend = await failStatements(agent, fails);
      const ids = await agent.sendAll("x");
      mend();
      if (!ids[0]) return "not stored";
      const leased = await agent.sql("SELECT 1 FROM jobs WHERE leases > 0");
      await agent.pass(5 * SECOND);
      expect(idsOf(await peer.received(1))).toEqual(ids);
      return leased.length > 0 ? "sent at once" : "sent later";
    });
    expect(results).toEqual(["not stored", "sent at once", "sent later"]);
  });

  it("in an ack confirms nothing, and closes the socket so that the agent tries again", async () => {
    const results = await withEachStatementFailing(async (fails) => {
      const agent = await newAgent();
      const ids = await agent.sendAll("x");
      const peer = await agent.connect();
      const mend = await failStatements(agent, fails);
      peer.socket.send(JSON.stringify({ type: "ack", receipts: [(await peer.received(1))[0].receipt] }));
      await until(() => peer.closedWith || peer.frames.length > 2);
      mend();
      if (!peer.closedWith) return (await agent.delivery(ids[0])).status;
      expect(await peer.closed()).toBe(1011);
      expect(peer.frames.map(({ type }) => type)).toEqual(["ready", "events"]);
      expect(idsOf(await (await agent.connect()).received(1))).toEqual(ids);
      return "sent again";
    });
    expect(results).toEqual(["delivered", "sent again"]);
  });

  it("in recording an endpoint's answer ends in another attempt", async () => {
    const results = await withEachStatementFailing(async (fails) => {
      const network = fakeNetwork();
      const agent = await newAgent();
      await addEndpoint(agent, { policy: { delaysMs: [0] } });
      const mend = await failStatements(agent, () => network.requests.length > 0 && fails());
      await agent.sendAll("x");
      await quiet(agent);
      mend();
      await agent.pass(21 * SECOND);
      await quiet(agent);
      return [network.requests.length, (await agent.client.getConsumer({ id: "e" })).pending].join();
    });
    expect(results).toEqual(["1,0", "2,0"]);
  });
});

it("a full database refuses senders, still answers reads, and loses nothing", async () => {
  const agent = await newAgent();
  const ids = await agent.sendAll("held");
  const mend = await failWrites(agent);
  expect((await sendWith(agent, {}, "k")).status).toBe(502);
  expect((await agent.send("x", { secret: "wrong" })).status).toBe(401);
  expect(idsOf((await agent.client.listDeliveries()).data)).toEqual(ids);
  mend();
  ids.push((await sendWith(agent, {}, "k")).deliveryId);
  expect(idsOf(await agent.pull())).toEqual(ids);
});

describe("a mailbox", () => {
  it("that is overloaded is not called again, and the sender's retry is accepted", async () => {
    const agent = await newAgent();
    let calls = 0;
    const overloaded = mailboxWith(() => ++calls && Promise.reject(failure({ overloaded: true, retryable: true })));
    expect([(await sendWith(agent, overloaded, "k")).status, calls]).toEqual([502, 1]);
    expect((await sendWith(agent, {}, "k")).deliveryId).toBeDefined();
  });

  it.each(["k", ""])(
    "that fails after its commit is called again, and stores one event (identifier %j)",
    async (key) => {
      const agent = await newAgent();
      let calls = 0;
      const flaky = mailboxWith(async (accept) => {
        const outcome = await accept();
        if (++calls === 1) throw failure({ retryable: true });
        return outcome;
      });
      const { deliveryId } = await sendWith(agent, flaky, key);
      expect([calls, idsOf(await agent.pull())]).toEqual([2, [deliveryId]]);
    },
  );

  it("whose file is locked for a moment is called again", async () => {
    const agent = await newAgent();
    let calls = 0;
    const locked = mailboxWith((accept) =>
      ++calls === 1 ? Promise.reject(new Error("NOSENTRY database is locked: SQLITE_BUSY")) : accept(),
    );
    const { deliveryId } = await sendWith(agent, locked, "k");
    expect([calls, idsOf(await agent.pull())]).toEqual([2, [deliveryId]]);
  });

  it("that is reset under load has every event that got a 200", async () => {
    const agent = await newAgent();
    await agent.sendAll("warm");
    const sending = Promise.all(
      Array.from({ length: 60 }, (_, n) => scheduler.wait(n).then(() => sendWith(agent, {}, `k${n}`))),
    );
    await until(async () => (await agent.client.getAgent()).pending > 1);
    await agent.restart();
    const answers = await sending;
    expect(answers.filter(({ status }) => status !== 200 && status !== 502)).toEqual([]);
    const stored = idsOf((await agent.client.listDeliveries({ limit: 100 })).data);
    expect(stored).toEqual(expect.arrayContaining(answers.flatMap(({ deliveryId }) => deliveryId ?? [])));
  });

  it("that cannot be reached gives 502, and never a 404 or 401 that would end the sender's retries", async () => {
    const agent = await newAgent();
    const down = { MAILBOX: { getByName: () => ({ webhooks: () => Promise.reject(failure({})) }) } };
    expect((await sendWith(agent, down, "k")).status).toBe(502);
    await agent.sendAll("warm");
    const { secret } = await agent.client.rotateWebhook({ id: "in" });
    expect((await sendWith({ ...agent, webhook: { secret } }, down, "k")).status).toBe(502);
  });

  it("whose sockets vanished with no close event frees what they held", async () => {
    const agent = await newAgent();
    const ids = await agent.sendAll("x");
    await (await agent.connect()).received(1);
    await agent.restart();
    expect(await (await agent.connect()).received(1)).toMatchObject([{ id: ids[0], attempt: 1 }]);
  });
});

describe("an alarm", () => {
  async function withRetryDue() {
    freezeClock();
    const agent = await newAgent();
    await agent.sendAll("x");
    const peer = await agent.connect();
    await peer.nack(await peer.received(1), { delayMs: MINUTE });
    return { agent, peer };
  }

  it("that fails sets the next one, more often than the runtime would retry", async () => {
    const { agent, peer } = await withRetryDue();
    const mend = await failStatements(agent);
    for (let round = 0; round < 10; round++) {
      await agent.pass(MINUTE);
      expect(await agent.alarmAt()).toBeGreaterThan(Date.now());
    }
    mend();
    await agent.pass(MINUTE);
    await peer.received(2);
  });

  it("that runs twice, or early, does no harm", async () => {
    const { agent, peer } = await withRetryDue();
    const ring = () => agent.inside((mailbox) => mailbox.alarm());
    await ring();
    expect(await peer.flush()).toHaveLength(1);
    skipAhead(MINUTE);
    await ring();
    await ring();
    expect(await peer.flush()).toHaveLength(2);
    expect((await agent.alarmAt()) - Date.now()).toBeOneOf([MINUTE, MINUTE + 1]);
  });

  it("that was lost is set again by the next call", async () => {
    const { agent } = await withRetryDue();
    await agent.inside((_, state) => state.storage.deleteAlarm());
    skipAhead(10 * MINUTE);
    await agent.client.getAgent();
    expect(await agent.alarmAt()).toBe(Date.now() + MINUTE);
  });
});

describe("KV", () => {
  const reject = () => Promise.reject(new Error("KV PUT failed: 429 Too Many Requests"));
  const thrower = () => {
    throw new Error("KV is broken");
  };

  it.each([
    ["unbound", undefined],
    ["failing", { get: reject, put: reject }],
    ["throwing", { get: thrower, put: thrower }],
    ["too slow", { get: () => scheduler.wait(200).then(() => null), put: () => scheduler.wait(200) }],
    ["stale", { get: async () => null, put: async () => {} }],
    ["working", env.DEDUPE],
  ])("that is %s changes no answer", async (_, DEDUPE) => {
    const agent = await newAgent();
    const answers: any[] = [];
    for (const key of ["a", "a", "a", "b", "a", "b"]) answers.push(await sendWith(agent, { DEDUPE }, key));
    expect(answers.map(({ status, duplicate }) => `${status}${duplicate ? " again" : ""}`)).toEqual([
      "200",
      "200 again",
      "200 again",
      "200",
      "200 again",
      "200 again",
    ]);
    await Promise.all(answers.map(({ finished }) => finished()));
    expect((await agent.delivery(answers[0].deliveryId)).repeats).toBe(3);
  });

  function countedKv() {
    const values = new Map();
    return {
      reads: 0,
      writes: 0,
      async get(key) {
        this.reads += 1;
        return values.get(key) ?? null;
      },
      async put(key, value) {
        this.writes += 1;
        values.set(key, value);
      },
    };
  }

  it.each([
    [undefined, 6],
    ["4", 4],
    [0, 0],
    [" All\n", 6],
    ["1,000", 6],
  ])(
    "with KV_WRITES_PER_DAY %j gets %i of six new identifiers a day, and is not read",
    async (KV_WRITES_PER_DAY, writes) => {
      freezeClock();
      const [agent, DEDUPE] = [await newAgent(), countedKv()];
      for (const day of [1, 2]) {
        for (const key of [..."abcdef", ""]) {
          await agent.hibernate({ KV_WRITES_PER_DAY });
          await sendWith(agent, { DEDUPE }, key && `${key}${day}`);
        }
        expect([DEDUPE.reads, DEDUPE.writes]).toEqual([0, day * writes]);
        skipAhead(DAY);
      }
    },
  );

  it("gets 500 identifiers a day unless told otherwise, and later ones at their first repeat", async () => {
    freezeClock();
    const [agent, DEDUPE] = [await newAgent(), countedKv()];
    await agent.sendAll("warm");
    await Promise.all(Array.from({ length: 500 }, (_, n) => sendWith(agent, { DEDUPE }, `k${n}`)));
    for (const writes of [500, 501]) {
      await sendWith(agent, { DEDUPE }, "late");
      expect(DEDUPE.writes).toBe(writes);
    }
  });

  it("keeps an identifier for seven days, and never one that the mailbox did not store", async () => {
    const agent = await newAgent({ limits: { maxPending: 1 } });
    const known = async () => new Map((await env.DEDUPE.list()).keys.map(({ name, expiration }) => [name, expiration]));
    const before = await known();
    for (const key of ["stored", "no room"]) await (await sendWith(agent, {}, key)).finished();
    const added = [...(await known())].filter(([name]) => !before.has(name));
    expect(added.map(([, expiration]: any) => Math.round((expiration * SECOND - realNow()) / DAY))).toEqual([7]);
  });

  it("answers a storm of repeats first, with one write, and the owner still sees them all", async () => {
    freezeClock();
    const [agent, DEDUPE] = [await newAgent(), countedKv()];
    let calls = 0;
    const counted = { DEDUPE, ...mailboxWith((accept) => ++calls && accept()) };
    const answers: any[] = [];
    for (let copy = 0; copy < 50; copy++) answers.push(await sendWith(agent, counted, "k"));
    expect([calls, DEDUPE.writes]).toEqual([2, 1]);
    await Promise.all(answers.map(({ finished }) => finished()));
    expect((await agent.delivery(answers[0].deliveryId)).repeats).toBe(49);

    await agent.client.updateWebhook({ id: "in", enabled: false });
    skipAhead(5001);
    expect((await sendWith(agent, counted, "k")).status).toBe(404);
  });

  it("answers the very first repeat while the mailbox is down, and nothing else", async () => {
    const [agent, DEDUPE] = [await newAgent(), countedKv()];
    await sendWith(agent, { DEDUPE }, "k");
    skipAhead(10 * MINUTE);
    const down = { DEDUPE, ...mailboxWith(() => Promise.reject(failure({}))) };
    expect([(await sendWith(agent, down, "k")).duplicate, (await sendWith(agent, down, "new")).status]).toEqual([
      true,
      502,
    ]);
    expect((await sendWith(agent, { DEDUPE }, "new")).deliveryId).toBeDefined();
  });
});

it("a newer schema than the code knows is refused, untouched", async () => {
  const agent = await newAgent();
  await agent.sendAll("x");
  const dump = () =>
    Promise.all(["version", "records", "deliveries", "jobs"].map((table) => agent.sql(`SELECT * FROM ${table}`)));
  await agent.sql("UPDATE version SET version = version + 1");
  const before = await dump();
  await agent.restart();
  expect((await agent.send("x")).status).toBe(502);
  await expect(agent.client.getAgent()).rejects.toMatchObject({
    code: "storage_too_new",
    message: expect.stringMatching(/Upgrade/),
  });
  await expect(admin.deleteAgent({ agent: agent.id })).rejects.toMatchObject({ code: "storage_too_new" });
  await agent.inside((mailbox) => mailbox.alarm());
  expect(await dump()).toEqual(before);
  await agent.sql("UPDATE version SET version = version - 1");
  expect(await agent.pull()).toHaveLength(1);
});
