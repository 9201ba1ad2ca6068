import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { ROOT } from "../support/index.mjs";
import { check } from "./checker.mjs";
import { CROWDED } from "./consumers.mjs";
import { FILLER_EVENTS, runChaos, STRICT } from "./scenario.mjs";

const CLEAN = {
  lost: [],
  changed: [],
  storedTwice: [],
  returned: [],
  outOfOrder: [],
  regrouped: [],
  needless502: [],
  shortBackfills: [],
  waitsLost: [],
  waitsEndedTwice: [],
  early: [],
};
const long = { timeout: 180_000 };

it.for([
  ["on workerd (long)", {}],
  ["in the strict runtime, with resets", { strict: STRICT, resets: 8 }],
])("a short run under kills, network faults and troubled consumers breaks no promise %s", long, async ([, runtime]) => {
  const { breaches, counts } = await runChaos({
    events: 1500,
    kills: 3,
    backfills: 2,
    waits: 40,
    seed: "ci",
    ...runtime,
  });
  expect(breaches).toEqual({ ...CLEAN, overLimits: [], crashes: [] });
  const accepted = 1500 + FILLER_EVENTS;
  expect(counts).toMatchObject({ accepted, stored: accepted - counts.evicted, relayKills: 3, agentKills: 3 });
  expect(counts.crowdedBytes).toBeLessThanOrEqual(CROWDED.maxBytes);
  const faults = ["senderRetries", "confirmedAcks", "cut", "stall", "blackHole"];
  const troubles = ["slowAnswers", "deadAttempts", "evicted", "laptopMissed", "backfillQueued", "groupsOfSeveral"];
  expect(
    [...faults, ...troubles, "waitsMatched", "waitsTimedOut", "snoozes"].filter((name) => !(counts[name] > 0)),
  ).toEqual([]);
});

const brokenRelay = (name) => join(ROOT, "test", "chaos", "broken", `${name}.js`);

describe("the checker", () => {
  it.each([
    ["answers-first", 1],
    ["deletes-on-send", 0],
  ])("finds events lost by a relay that %s", long, async (name, kills) => {
    const { breaches } = await runChaos({
      events: 900,
      kills,
      troubled: false,
      seed: "ci",
      worker: brokenRelay(name),
    });
    expect(breaches.lost.length).toBeGreaterThan(0);
  });

  it("finds the needless 502s and the short backfill of a relay that loses nothing", long, async () => {
    const worker = brokenRelay("refuses-needlessly");
    const { breaches } = await runChaos({ events: 100, kills: 0, backfills: 1, seed: "ci", worker });
    expect(breaches).toMatchObject({ lost: [], shortBackfills: [expect.stringMatching(/^bf_/)] });
    expect(breaches.needless502).toContainEqual(expect.stringMatching(/^crowded-.* mailbox_full$/));
  });

  const handled = (n, at, more = {}) => ({
    type: "handled",
    reader: "r",
    id: `d${n}`,
    identifier: `e${n}`,
    hash: `h${n}`,
    ok: true,
    at,
    ...more,
  });
  const frame = (type, socket, at) => ({ type, reader: "r", ids: ["d0"], socket, at });
  const good = [handled(0, 10), frame("confirmed", 1, 11), handled(1, 20)];

  it.each([
    [{}, good],
    [{}, [...good, handled(0, 30), frame("sent", 2, 29)]],
    [{ lost: ["r e1"] }, [good[0], handled(1, 20, { ok: false })]],
    [{ changed: ["e1"] }, [good[0], handled(1, 20, { hash: "other" })]],
    [{ storedTwice: ["e1"] }, [...good, handled(1, 30, { id: "another" })]],
    [{ returned: ["r d0"] }, [...good, frame("sent", 1, 30)]],
    [{ returned: ["r d0"] }, [...good, frame("sent", 25, 30)]],
    [{ outOfOrder: ["r e1"] }, [handled(0, 5, { ok: false }), handled(1, 7), handled(0, 10)]],
  ])("reports %j", (breach, journal) => {
    const readers = [{ name: "r", takes: () => true, orderOf: () => 0 }];
    const accepted = [0, 1].map((n) => ({ identifier: `e${n}`, hash: `h${n}`, ids: [`d${n}`] }));
    expect(check({ readers, accepted, stored: [], journal })).toEqual({ ...CLEAN, ...breach });
  });

  const group = (id, numbers, at, ok = true) => {
    const ids = numbers.map((n) => `d${n}`);
    return {
      type: "group",
      reader: "r",
      id,
      key: "0",
      ids,
      items: ids.map((id) => ({ id, body: { lane: 0 } })),
      ok,
      at,
    };
  };

  it.each([
    [{}, [group("a", [0, 1], 1, false), group("a", [0, 1], 2), group("b", [2], 3)]],
    [{ lost: ["r e2"] }, [group("a", [0, 1], 1)]],
    [{ changed: ["e2"] }, [group("a", [0, 1], 1), { ...group("b", [2], 2), key: "1" }]],
    [{ regrouped: ["r a"] }, [group("a", [0, 1], 1, false), group("a", [0, 1, 2], 2)]],
    [{ regrouped: ["r b"] }, [group("a", [0, 1], 1), group("b", [1, 2], 2)]],
    [{ outOfOrder: ["r e2"] }, [group("a", [0, 1], 1, false), group("b", [2], 2), group("a", [0, 1], 3)]],
  ])("reports %j of groups", (breach, journal) => {
    const readers = [{ name: "r", takes: () => true, orderOf: () => 0 }];
    const accepted = [0, 1, 2].map((n) => ({ identifier: `e${n}`, lane: 0, hash: `h${n}`, ids: [`d${n}`] }));
    const stored = accepted.map(({ identifier, ids }) => ({ identifier, id: ids[0] }));
    expect(check({ readers, accepted, stored, journal })).toEqual({ ...CLEAN, ...breach });
  });

  it.each([
    [{}, { got: "e0" }, ["w"], 5],
    [{ waitsLost: ["w"] }, {}, [], 5],
    [{ waitsLost: ["w"] }, { got: "e0" }, [], 5],
    [{ waitsEndedTwice: ["w"] }, { got: "e0" }, ["w", "w"], 5],
    [{ early: ["w"] }, { got: "another" }, ["w"], 5],
    [{ early: ["w"] }, { isHopeless: true, timedOutEarly: true }, ["w"], 5],
    [{ early: ["d0"] }, { got: "e0" }, ["w"], 4],
  ])("reports %j of waits and snoozes", (breach, outcome, notices, nextAt) => {
    const history = {
      accepted: [{ identifier: "e0", ids: [] }],
      waits: [{ id: "w", wanted: "e0", ...outcome }],
      notices,
    };
    const snoozes = [{ id: "d0", until: 5, nextAt }];
    expect(check({ readers: [], stored: [], journal: [], ...history, snoozes })).toEqual({ ...CLEAN, ...breach });
  });

  const SECOND = 1_000_000;
  const outage = { from: 4 * SECOND, to: 6 * SECOND };
  const [early, late] = [handled(0, SECOND), handled(0, 9 * SECOND)];

  it.each([
    ["a 502 during a kill or a cut", "unavailable", [early], [outage], false],
    ["a 502 at any other time", "unavailable", [late], [{ from: 0, to: SECOND }], true],
    ["a mailbox that a pending event fills", "mailbox_full", [late], [], false],
    ["a mailbox that history fills, even during a kill", "mailbox_full", [early], [outage], true],
    ["a mailbox that a backfill fills", "mailbox_full", [early, { ...late, replay: true }], [], true],
  ])("judges %s", (_, code, journal, outages, isNeedless) => {
    const accepted = [90_000, 10].map((size, n) => ({
      agent: "a",
      identifier: `e${n}`,
      hash: `h${n}`,
      ids: [],
      size,
      sentAt: 0,
    }));
    const refusals = [{ agent: "a", identifier: "e1", code, from: 5 * SECOND, to: 5 * SECOND + 1 }];
    const breaches = check({ readers: [], accepted, stored: [], journal, refusals, outages, maxBytes: { a: 100_000 } });
    expect(breaches.needless502).toEqual(isNeedless ? [`e1 ${code}`] : []);
  });

  it.each([
    [{ matched: 3, queued: 1, missed: 2 }, []],
    [{ matched: 3, queued: 1, missed: 1 }, ["b"]],
    [{ matched: 3, queued: 2, missed: 1 }, ["b"]],
  ])("judges a backfill of which one event arrived, and that reports %j", (report, short) => {
    const journal = [handled(0, 1, { replay: true }), handled(1, 2)];
    const backfills = [{ id: "b", reader: "r", ...report }];
    expect(check({ readers: [], accepted: [], stored: [], journal, backfills }).shortBackfills).toEqual(short);
  });
});
