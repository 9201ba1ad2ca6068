// The random steps that histories are made of. `pick` chooses among whatever exists when the step is played.
import fc from "fast-check";
import { DAY, HOUR, SECOND } from "../../support/relay";

const pick = fc.nat(999);
const oneOf = fc.constantFrom;
const order = oneOf<any>("none", "strict", { key: "key" });
const answer = { pick, old: oneOf(false, false, true) };

const FIELDS = {
  send: {
    identifier: fc.nat(13),
    webhook: oneOf("in", "in", "other"),
    key: oneOf("a", "b", null),
    size: oneOf(8000, 16_000),
  },
  create: {
    id: oneOf("default", "second", "endpoint-1", "endpoint-2"),
    filter: oneOf<any>(null, null, { webhooks: ["in"] }, { match: { key: "a" } }, { except: { key: ["a", "b"] } }),
    order,
    maxConcurrency: oneOf(1, 2),
  },
  createBatched: {
    id: oneOf("batched", "endpoint-batched"),
    batch: fc
      .record({ key: oneOf("key"), maxEvents: oneOf(3, 100), quietMs: oneOf(0, 30 * SECOND, 30 * SECOND) })
      .map((batch) => ({ ...batch, maxWaitMs: batch.quietMs && 50 * SECOND })),
    maxConcurrency: oneOf(1, 2),
  },
  delete: { pick },
  enable: { pick, enabled: oneOf(true, true, false) },
  order: { pick, order },
  rebatch: { pick, maxEvents: oneOf(2, 3, 100), quietMs: oneOf(0, 10 * SECOND, 30 * SECOND) },
  erase: { pick, inFlight: oneOf(true, true, false) },
  import: { order },
  filter: { pick, filter: oneOf<any>(null, { webhooks: ["other"] }, { match: { key: "b" } }) },
  maxAge: { pick, maxAgeSeconds: oneOf(40, 100) },
  limit: { maxBytes: oneOf(30_000, 50_000, 70_000), maxPending: oneOf(3, 1000, 1000) },
  connect: { pick, window: oneOf(1, 2, 3) },
  close: { pick, code: oneOf(1000, 1000, 1000, 4000) },
  pull: { pick, max: oneOf(1, 3) },
  ack: answer,
  nack: { ...answer, final: oneOf(false, false, false, true) },
  working: answer,
  snooze: { ...answer, ms: oneOf(10 * SECOND, 50 * SECOND, HOUR) },
  putWait: {
    id: oneOf("w1", "w2", "w3", "w4"),
    filter: oneOf<any>(
      { webhooks: ["other"] },
      { match: { key: "a" } },
      { match: { key: ["a", "b"] }, webhooks: ["in"] },
    ),
    since: oneOf(undefined, undefined, "30s"),
    timeoutSeconds: oneOf(40, 86_400),
  },
  repeatWait: { pick },
  cancelWait: { id: oneOf("w1", "w2", "w3", "w4") },
  respond: { pick, status: oneOf(200, 200, 200, 500, 500, 500, 404, 410) },
  replay: { pick, named: fc.option(pick, { freq: 2 }) },
  backfill: {
    named: fc.option(pick, { freq: 2 }),
    status: oneOf(undefined, undefined, "failed", "delivered", "skipped", "pending"),
    webhook: oneOf(undefined, undefined, "in"),
    since: fc.option(pick, { freq: 2 }),
  },
  hibernate: {},
  restart: {},
  wait: { ms: oneOf(20 * SECOND, 20 * SECOND, 45 * SECOND) },
  sleep: { ms: oneOf(2 * HOUR, DAY, DAY, 3 * DAY, 9 * DAY) },
};

export type Weights = Partial<Record<keyof typeof FIELDS, number>>;

/** One history. `weights` says how often each kind of step comes. */
export function historyOf(seed: number, weights: Weights, length: number): any[] {
  const kinds = Object.entries(weights).map(([name, weight]) => ({
    weight,
    arbitrary: fc.record({ do: fc.constant(name), ...FIELDS[name] }),
  }));
  return fc.sample(fc.oneof(...kinds), { seed, numRuns: length, unbiased: true });
}
