// An agent to measure, and its senders.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient, listen } from "hookhold";
import { Pool } from "undici";
import { until } from "../../../test/support/index.mjs";
import { SMALL } from "../../payload.mjs";
import { addAgent } from "../../sides.mjs";

const CONNECTIONS = 16;

/** A new agent with the GitHub webhook `in` and the consumer `default`. */
export async function newMailbox(relay, id = "a") {
  const login = { url: relay.url, token: await addAgent(relay, id) };
  const client = createClient(login);
  const pool = new Pool(relay.url);

  /** Gives the event's identifier, its status (200, 502, or 0 for a broken connection), and when it was sent and answered. */
  async function send({ body, signature, headers: own } = SMALL) {
    const identifier = randomUUID();
    const headers = {
      "content-type": "application/json",
      "x-github-event": "issues",
      "x-github-delivery": identifier,
      "x-hub-signature-256": signature,
      ...own,
    };
    const sentAt = performance.now();
    const answer = await pool.request({ method: "POST", path: `/hooks/${id}/in`, headers, body }).catch(() => null);
    if (!answer) return { identifier, status: 0, sentAt, answeredAt: performance.now() };
    const [status, text] = [answer.statusCode, await answer.body.text()];
    if (status !== 502 && !text.includes('"deliveryId":"whd_')) throw new Error(`A wrong answer: ${status} ${text}`);
    return { identifier, status, sentAt, answeredAt: performance.now() };
  }

  return {
    id,
    client,
    pending: async () => (await client.getAgent()).pending,
    /** Acks all that a consumer gets. */
    read: (consumer = "default") => listen({ ...login, consumer }, () => {}),

    /** Stores events as fast as the relay takes them. */
    async fill(count, payload, connections = CONNECTIONS) {
      let started = 0;
      const run = async () => {
        while (started++ < count) {
          if ((await send(payload)).status !== 200)
            throw new Error("A sender was refused while the mailbox was set up.");
        }
      };
      await Promise.all(Array.from({ length: connections }, run));
    },

    /** Sends on a fixed schedule, answered or not, for as long as `more(sent)` holds. Gives every request's result. */
    async sendSteadily(perSecond, more, payload) {
      const started = performance.now();
      const requests = [];
      while (more(requests.length)) {
        requests.push(send(payload));
        await sleep(Math.max(0, started + (requests.length * 1000) / perSecond - performance.now()));
      }
      return Promise.all(requests);
    },
  };
}

/** Makes `count` consumers, and gives their ids. */
export async function addConsumers({ client }, count, settings = {}) {
  const ids = Array.from({ length: count }, (_, index) => `c${index}`);
  for (const id of ids) await client.createConsumer({ id, ...settings });
  return ids;
}

/** Starts a backfill, and waits until it has queued its matches. */
export async function backfillAll({ client }, filter, expected) {
  const { matched } = await client.backfill(filter);
  if (matched !== expected) throw new Error(`The backfill matched ${matched} of ${expected} events.`);
  await until(async () => (await client.listBackfills()).data.length === 0);
}
