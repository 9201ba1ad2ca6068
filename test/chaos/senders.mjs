import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Pool } from "undici";
import { genericSignature } from "../support/index.mjs";
import { digest, moment } from "./journal.mjs";

const TIMEOUT_MS = 3000;
const MOST_TRIES = 400;
export const SECRET = "chaos";

/**
 * Each lane sends one event after another, so its order is known. As real senders do, it sends an event again until it
 * gets a 200, and now and then repeats one that it knows has arrived. A lane's `size` replaces the usual mix.
 */
export async function sendAll({ url, lanes, events, random, history }) {
  const pool = new Pool(url, { headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS });
  let started = 0;

  async function post(event, body) {
    const headers = { ...genericSignature(SECRET, body), "idempotency-key": event.identifier };
    for (let tries = 0; ; tries++) {
      const from = moment();
      const answer = await pool
        .request({ method: "POST", path: `/hooks/${event.agent}/in`, headers, body })
        .then(answerOf)
        .catch(() => null);
      if (answer?.statusCode === 200) return answer;
      const isHopeless = tries === MOST_TRIES || (answer && answer.statusCode !== 502);
      if (isHopeless) throw new Error(`A sender got ${JSON.stringify(answer)} at try ${tries + 1}`);
      const { agent, identifier } = event;
      if (answer) history.refusals.push({ agent, identifier, code: answer.error?.code, from, to: moment() });
      history.retries += 1;
      await sleep(Math.min(250, 20 * 2 ** tries));
    }
  }

  async function run({ agent, lane, size }) {
    for (let turn = 0; started++ < events; turn++) {
      const body = bodyFor(lane, turn, random, size);
      const identifier = `${agent}-${lane}-${turn}`;
      const event = { agent, lane, turn, identifier, hash: digest(body), size: body.length, sentAt: moment() };
      const copies = await Promise.all(Array.from({ length: random() < 0.02 ? 2 : 1 }, () => post(event, body)));
      if (random() < 0.02) copies.push(await post(event, body));
      history.accepted.push({ ...event, ids: copies.flatMap(({ deliveryId }) => deliveryId ?? []) });
    }
  }

  await Promise.all(lanes.map(run));
  await pool.destroy();
}

/** The strict runtime puts a page in place of a 502, and names the cause in a header. */
async function answerOf({ statusCode, headers: { "x-strict-cause": code }, body }) {
  if (!code) return { statusCode, ...(await body.json()) };
  await body.dump();
  return { statusCode, error: { code } };
}

// Mostly small; some not UTF-8; a few too large for a frame or a row.
function bodyFor(lane, turn, random, fixedSize) {
  const chance = random();
  const size = fixedSize ?? (chance < 0.001 ? 1_200_000 : chance < 0.003 ? 300_000 : Math.floor(random() * 2000));
  const padding = Buffer.from(randomBytes(size >> 1).toString("hex"));
  // Every other body shrinks, so that compressed and plain rows lie side by side. The largest of a fixed size are to fill room.
  if (turn % 2 && !(fixedSize > 10_000)) padding.fill(padding.subarray(0, 40).toString() || "0");
  if (chance > 0.9) padding.fill(0xff, 0, Math.min(4, padding.length));
  return Buffer.concat([Buffer.from(`{"lane":${lane},"turn":${turn},"padding":"`), padding, Buffer.from('"}\r\n')]);
}
