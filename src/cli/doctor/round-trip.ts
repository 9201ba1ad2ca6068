import { randomBytes } from "node:crypto";
import { events } from "../../client/events";
import { sendSample } from "../../client/send-sample";
import type { Session } from "../session/session";

const PATIENCE_MS = 15_000;

/** An id for an agent, webhook or consumer that `doctor` creates and then removes. */
export function temporaryId(): string {
  return `doctor-${randomBytes(4).toString("hex")}`;
}

/** Sends a signed event through a temporary webhook and consumer. Returns the milliseconds until it was received. */
export async function roundTrip(session: Session): Promise<number> {
  const id = temporaryId();
  const { client } = session;
  try {
    await client.createWebhook({ id });
    await client.createConsumer({ id, filter: { webhooks: [id] } });
    const body = JSON.stringify({ type: "hookhold.doctor", id });
    const start = performance.now();
    await sendSample(session, { id, body });

    let fault = "the socket opened, but the event did not come";
    const onDisconnect = (reason: string): void => {
      fault = reason;
    };
    for await (const event of events({
      ...session,
      consumer: id,
      onDisconnect,
      signal: AbortSignal.timeout(PATIENCE_MS),
    })) {
      event.ack();
      if ((await event.text()) !== body) throw new Error("The event came back with another body.");
      return Math.round(performance.now() - start);
    }
    throw new Error(`The event was stored, but not received: ${fault}. Does a proxy block WebSockets?`);
  } finally {
    // In this order, or the relay would warn of a filter that names a deleted webhook.
    await client.deleteConsumer({ id }).catch(() => {});
    await client.deleteWebhook({ id }).catch(() => {});
  }
}
