// The deep checks of how events reach consumers. Each returns what it saw, or throws what was wrong.
import { GiveBack, Nack } from "../../../client/nack";
import type { RelayError } from "../../../protocol/errors";
import { LIMITS } from "../../../protocol/limits";
import { PROMPT_MS, Skip, type Trial, type Webhook } from "./trial";

/** More than an endpoint may have in flight. */
const BURST = 75;
/** A backfill of the burst to this many consumers takes five steps, so alarms have to set the next, even if one rings twice. */
const COPIES = 30;
/** Cloudflare lets an object hibernate after ten idle seconds. */
const IDLE_MS = 15_000;
const RETRY_MS = 2000;
/** Cloudflare may ring an alarm a minute late. */
const LATE_ALARM_MS = 65_000;
/** The pauses before each look at a backfill. A look runs no step of it. */
const BACKFILL_PAUSES_MS: number[] = [3000, 12_000, 50_000];

export async function held(trial: Trial): Promise<string> {
  const webhook = await trial.addWebhook("held");
  const consumer = await trial.addConsumer(webhook);
  const bodies = await sendBurst(trial, webhook);

  let wasSent = false;
  const leaving = trial.listen({ consumer }, () => {
    wasSent = true;
    throw new GiveBack();
  });
  await trial.waitFor(
    () => wasSent,
    PROMPT_MS,
    () => "a listener connected, and got none of the events that were held for it",
  );
  await leaving.closed;

  const missing = new Map(bodies);
  trial.listen({ consumer }, async (event) => {
    if ((await event.text()) === bodies.get(event.id)) missing.delete(event.id);
  });
  const problem = (): string =>
    `${missing.size} of ${BURST} events did not come back whole after a listener left without an ack`;
  await trial.waitFor(() => missing.size === 0, PROMPT_MS, problem);
  return `${BURST} events waited for a listener, outlasted one that left without an ack, and reached the next`;
}

export async function endpoint(trial: Trial): Promise<string> {
  const { client } = trial;
  const [webhook, echo] = [await trial.addWebhook("endpoint"), await trial.addWebhook("echo", "none")];
  const maxConcurrency = LIMITS.endpointConcurrency;
  const settings = { url: echo.url, verify: false, enabled: false, maxConcurrency, policy: { delaysMs: [] } };
  const id = await trial.addConsumer(webhook, settings).catch((error: RelayError) => {
    throw error.message.startsWith("url:")
      ? new Skip("the relay may not call its own address, which is not public")
      : error;
  });
  await sendBurst(trial, webhook);
  let consumer = await client.updateConsumer({ id, enabled: true }).then(() => client.getConsumer({ id }));
  const isDone = async (): Promise<boolean> => {
    consumer = await client.getConsumer({ id });
    return consumer.pending === 0;
  };
  await trial.waitFor(isDone, 2 * PROMPT_MS, () => `${consumer.pending} of ${BURST} events were not sent`);
  if (consumer.failed > 0) {
    const [failed] = (await client.listDeliveries({ consumer: id, status: "failed", limit: 1 })).data;
    const error = failed && (await client.getDelivery({ id: failed.id })).attempts.at(-1)?.error;
    throw new Error(`${consumer.failed} of ${BURST} requests to the relay's own webhook failed: ${error}`);
  }
  const { length } = (await client.listDeliveries({ webhook: echo.id, limit: 2 * BURST })).data;
  if (length < BURST) throw new Error(`${BURST} requests were answered, and only ${length} are stored`);
  return `${BURST} events reached the relay's own webhook at the first attempt, with a concurrency of ${maxConcurrency}`;
}

export async function hibernation(trial: Trial): Promise<string> {
  const webhook = await trial.addWebhook("hibernation");
  const seen = { isConnected: false, hasEvent: false, drop: "" };
  const onConnect = (): unknown => Object.assign(seen, { isConnected: true });
  const onDisconnect = (drop: string): unknown => seen.isConnected && Object.assign(seen, { drop });
  const consumer = await trial.addConsumer(webhook);
  trial.listen({ consumer, onConnect, onDisconnect }, () => Object.assign(seen, { hasEvent: true }));
  await trial.waitFor(
    () => seen.isConnected,
    PROMPT_MS,
    () => "a listener could not connect",
  );
  await trial.pause(IDLE_MS);
  await trial.store(webhook, "{}");
  await trial.waitFor(
    () => seen.hasEvent,
    PROMPT_MS,
    () => "a socket that had been idle did not get the next event",
  );
  if (seen.drop) throw new Error(`an idle socket was dropped: ${seen.drop}`);
  return `a socket that was idle for ${IDLE_MS / 1000} s got the next event`;
}

export async function retry(trial: Trial): Promise<string> {
  const webhook = await trial.addWebhook("retry");
  const consumer = await trial.addConsumer(webhook);
  await trial.store(webhook, "{}");
  const times: number[] = [];
  trial.listen({ consumer }, () => {
    if (times.push(performance.now()) === 1) throw new Nack("A check of retries", { delayMs: RETRY_MS });
  });
  await trial.waitFor(
    () => times.length > 0,
    PROMPT_MS,
    () => "a listener did not get the event",
  );
  await trial.waitFor(
    () => times.length > 1,
    LATE_ALARM_MS,
    () => `a retry did not come in ${LATE_ALARM_MS / 1000} s`,
  );
  const [first = 0, second = 0] = times;
  return `a retry that was due in ${RETRY_MS / 1000} s came after ${((second - first) / 1000).toFixed(1)} s, with no request between`;
}

export async function backfill(trial: Trial): Promise<string> {
  const { client } = trial;
  const webhook = await trial.addWebhook("backfill");
  await sendBurst(trial, webhook);
  // These go with the agent, as removing their events one by one would cost as many rows again.
  const filter = { webhooks: [webhook.id] };
  await Promise.all(
    Array.from({ length: COPIES }, (_, index) => client.createConsumer({ id: `copy-${index}`, filter })),
  );
  const { id, matched } = await client.backfill({ webhook: webhook.id });
  if (!id) throw new Error(`a backfill matched ${matched} of ${BURST} events, and ended at once`);
  let queued = 0;
  for (const pauseMs of BACKFILL_PAUSES_MS) {
    await trial.pause(pauseMs);
    const found = (await client.listBackfills({ finished: true })).data.find((one) => one.id === id);
    queued = found?.queued ?? 0;
    if (!found?.finishedAt) continue;
    if (queued !== BURST) throw new Error(`a backfill ended with ${queued} of its ${BURST} events`);
    return `a backfill of ${BURST} events to ${COPIES} consumers finished by itself`;
  }
  throw new Error(
    `a backfill stopped at ${queued} of ${BURST} events. The relay's alarm does not ring, so retries stop too`,
  );
}

/** Returns the bodies by their deliveries' ids. They have no identifier, so they cost no write to KV. */
async function sendBurst(trial: Trial, webhook: Webhook): Promise<Map<string, string>> {
  const bodies = Array.from({ length: BURST }, (_, number) => JSON.stringify({ number, text: "héllo ✓" }));
  const sent = await Promise.allSettled(bodies.map(async (body) => [await trial.store(webhook, body), body] as const));
  const refused = sent.find((one) => one.status === "rejected");
  if (refused) throw refused.reason;
  return new Map(sent.flatMap((one) => (one.status === "fulfilled" ? [one.value] : [])));
}
