// One run: senders, agents and endpoints at work, while the relay and the agents are killed and their sockets harmed.

import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { paginate } from "hookhold";
import { start, startRelay, tempFolder, until } from "../support/index.mjs";
import { backfillOnce } from "./backfills.mjs";
import { check } from "./checker.mjs";
import { agentsOf, CROWDED, HEALTHY, isDead, isOwed, POLICY, readerOf, setUp, TROUBLED } from "./consumers.mjs";
import { drained } from "./drained.mjs";
import { startEndpoints } from "./endpoints.mjs";
import { moment, seeded } from "./journal.mjs";
import { faultyProxy } from "./proxy.mjs";
import { sendAll } from "./senders.mjs";
import { supervise } from "./supervisor.mjs";
import { isOutstanding, noticesOf, setUpWaits, snoozesIn, waitOnce } from "./waits.mjs";

const AGENT = fileURLToPath(new URL("agent.mjs", import.meta.url));
const LANES_PER_AGENT = 8;
/** How long every third reset keeps its object away. */
const RESET_MS = 1000;
/** The events that fill the crowded mailbox before the run, as a lane of their own. */
const FILLER = { agent: CROWDED.agent, lane: LANES_PER_AGENT, size: 50_000 };
export const FILLER_EVENTS = CROWDED.maxBytes / FILLER.size;

/** The strict runtime's settings for a run. Its calls fail five times as often as has been reported of Cloudflare. */
export const STRICT = { failedCallChance: 0.005, overloadedChance: 0.001, takesOverPings: true };

/**
 * `worker` and `strict` are as for `startRelay`. With `troubled: false` there are no slow or dead endpoints and no
 * crowded mailbox, which `backfills` need. `resets` need the strict runtime. With `waits`, one consumer also snoozes events. `stages` are further things to do to the
 * relay, spread over the run. Each is given the relay and the agents' ids.
 */
export async function runChaos({
  events,
  kills,
  resets = 0,
  backfills = 0,
  waits = 0,
  stages = [],
  troubled = true,
  seed,
  worker,
  strict,
  isEncrypted = Boolean(strict),
  report = () => {},
}) {
  const random = seeded(seed);
  const history = { accepted: [], journal: [], refusals: [], outages: [], backfills: [], waits: [], retries: 0 };
  const consumers = troubled ? [...HEALTHY, ...TROUBLED] : HEALTHY;
  const journals = tempFolder();
  const relay = await startRelay({
    worker,
    strict,
    env: isEncrypted ? { HOOKHOLD_ENCRYPTION_KEY: randomBytes(32).toString("hex") } : {},
  });
  const proxies = [await faultyProxy(relay.port, random), await faultyProxy(relay.port, random)];
  const endpoints = await startEndpoints(history.journal, random);
  const tokens = await setUp(relay.client, consumers, endpoints);

  if (waits > 0) await setUpWaits(relay.client);
  const [waiting, endOfWaiting] = [[], new AbortController()];

  let launched = 0;
  const launch = ({ agent, id: consumer }) => {
    const details = {
      url: proxies[1].url,
      agent,
      consumer,
      journal: join(journals, String(++launched)),
      seed: random(),
      snoozes: waits > 0 && agent === "shop" && consumer === "default",
    };
    return start(process.execPath, [AGENT, JSON.stringify(details)], { env: { TOKEN: tokens[agent] } });
  };
  const agents = consumers.flatMap((one) =>
    Array.from({ length: one.processes ?? 0 }, () => ({ one, process: launch(one) })),
  );
  const drain = (which) => drained({ client: relay.client, consumers: which, agents, report });
  const owed = consumers.filter(isOwed);

  if (troubled) {
    await sendAll({ url: relay.url, lanes: [FILLER], events: FILLER_EVENTS, random, history });
    await drain(owed);
  }
  const filled = history.accepted.length;
  const lanes = agentsOf(consumers).flatMap((agent) =>
    Array.from({ length: LANES_PER_AGENT }, (_, lane) => ({
      agent,
      lane,
      size: agent === CROWDED.agent ? 4000 : undefined,
    })),
  );
  const killed = { relay: 0, agents: 0, objects: 0 };
  const copies = Array.from({ length: backfills }, (_, index) => ({ agent: CROWDED.agent, id: `copy-${index}` }));
  // Faults are paced by the events, so that a slow machine gets as many as a fast one.
  const spread = async (times, harm) => {
    for (let done = 0; done < times; done++) {
      const at = filled + ((done + 0.25 + random() / 2) * (events - lanes.length)) / times;
      while (history.accepted.length < at) await sleep(2);
      await harm(done);
    }
  };
  const restarts = supervise(relay, history, report);
  await Promise.all([
    sendAll({ url: proxies[0].url, lanes, events, random, history }),
    spread(kills, async () => {
      await restarts.killAndStart();
      report(`${++killed.relay} kills, ${history.accepted.length} events`);
    }),
    spread(kills, async (done) => {
      const victim = agents[done % agents.length];
      await victim.process.kill("SIGKILL");
      victim.process = launch(victim.one);
      killed.agents += 1;
    }),
    spread(resets, async (done) => {
      const names = agentsOf(consumers);
      const reset = { name: names[done % names.length], awayMs: done % 3 === 0 ? RESET_MS : 0 };
      await until(() =>
        relay.steer("reset", reset).then(
          () => true,
          () => false,
        ),
      );
      killed.objects += 1;
    }),
    spread(waits, (number) => {
      waiting.push(waitOnce({ url: relay.url, token: tokens.shop, signal: endOfWaiting.signal, history, number }));
    }),
    spread(stages.length, (done) => stages[done](relay, agentsOf(consumers))),
    spread(6 * kills, (done) => {
      const [from, ms] = [moment(), proxies[done % 2].harm()];
      if (done % 2 === 0 && ms !== undefined) history.outages.push({ from, to: from + 1000 * ms });
    }),
    spread(backfills, async (done) =>
      history.backfills.push(...(await backfillOnce(relay, endpoints, copies[done].id))),
    ),
  ]);

  await drain([...owed.filter((one) => !isDead(one)), ...copies]);
  for (const { agent, id } of owed.filter(isDead)) {
    endpoints.revive(agent, id);
    await relay.client.updateConsumer({ agent, id, policy: { ...POLICY, holdRetries: true } });
    await relay.client.retryConsumer({ agent, id });
  }
  await drain(owed);
  for (const agent of agents) await agent.process.kill("SIGKILL");
  // A wait that stays outstanding is the checker's to report.
  await until(() => !history.waits.some((wait) => isOutstanding(wait, history.accepted))).catch(() => {});
  endOfWaiting.abort();
  await Promise.all(waiting);
  const journal = history.journal.concat(readJournals(journals));
  const notices = waits > 0 ? await noticesOf(relay.client) : [];
  const snoozes = await snoozesIn(journal, relay.client);

  const stored = await storedEvents(relay.client, agentsOf(consumers));
  const crowding = troubled ? await crowdingOf(relay.client, history.accepted, stored) : {};
  restarts.end();
  await relay.stop();
  // These say what was behind a needless 502.
  for (const fault of new Set(relay.faults().map((line) => line.replace(/,"stack".*/, "}")))) report(fault);
  for (const { identifier, code, from, to } of history.refusals.filter(({ code }) => code !== "injected"))
    report(`${identifier} got ${code} at ${Math.round(from / 1e6)} s, after ${Math.round((to - from) / 1000)} ms`);
  const maxBytes = { [CROWDED.agent]: CROWDED.maxBytes };
  const total = (field) => history.backfills.reduce((sum, backfill) => sum + backfill[field], 0);
  return {
    breaches: {
      ...check({ ...history, readers: owed.map(readerOf), stored, journal, maxBytes, notices, snoozes }),
      overLimits: relay.violations(),
      crashes: restarts.crashes,
    },
    counts: {
      accepted: history.accepted.length,
      stored: stored.length,
      ...crowding,
      senderRetries: history.retries,
      refusals: history.refusals.length,
      ...refusalsByCode(history.refusals),
      handlerRuns: journal.filter(({ type }) => type === "handled").length,
      groupsOfSeveral: journal.filter(({ type, ids }) => type === "group" && ids.length > 1).length,
      confirmedAcks: journal.reduce((sum, { type, ids }) => sum + (type === "confirmed" ? ids.length : 0), 0),
      ...endpoints.counts,
      backfills: history.backfills.length,
      backfillQueued: total("queued"),
      backfillMissed: total("missed"),
      waitsMatched: history.waits.filter(({ got }) => got).length,
      waitsTimedOut: history.waits.filter(({ timedOutEarly }) => timedOutEarly === false).length,
      snoozes: snoozes.length,
      relayKills: killed.relay,
      agentKills: killed.agents,
      objectResets: killed.objects,

      ...Object.fromEntries(
        Object.keys(proxies[0].counts).map((kind) => [kind, proxies[0].counts[kind] + proxies[1].counts[kind]]),
      ),
    },
  };
}

function refusalsByCode(refusals) {
  const counts = {};
  for (const { code } of refusals) counts[`refusals: ${code}`] = (counts[`refusals: ${code}`] ?? 0) + 1;
  return counts;
}

async function storedEvents(client, agents) {
  const stored = [];
  for (const agent of agents) {
    for await (const { id, externalId } of paginate(client.listDeliveries, { agent, webhook: "in", limit: 1000 })) {
      stored.push({ agent, id, identifier: externalId });
    }
  }
  return stored;
}

/** Counts that show that the crowded mailbox was at its limit. */
async function crowdingOf(client, accepted, stored) {
  const { agent } = CROWDED;
  const own = (events) => events.filter((event) => event.agent === agent).length;
  return {
    evicted: own(accepted) - own(stored),
    crowdedBytes: (await client.getAgent({ agent })).bytes,
    laptopMissed: (await client.getConsumer({ agent, id: "laptop" })).missed,
  };
}

// A kill may cut a journal's last line short.
function readJournals(folder) {
  const lines = readdirSync(folder).flatMap((name) => readFileSync(join(folder, name), "utf8").split("\n"));
  return lines.filter((line) => line.endsWith("}")).map((line) => JSON.parse(line));
}
