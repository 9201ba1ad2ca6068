import { randomBytes } from "node:crypto";
import { createClient } from "../../client/client";
import { events } from "../../client/events";
import { sendSample } from "../../client/send-sample";
import type { Session } from "../session/session";

const PATIENCE_MS: number = 15_000;

/** Sends a signed event in and takes it out over a socket, then removes what it made. Gives the milliseconds. */
export async function roundTrip(session: Session, isAdmin: boolean): Promise<number> {
  const id = `doctor-${randomBytes(4).toString("hex")}`;
  // The admin can use an agent of its own, which no real consumer sees.
  const options = isAdmin ? { ...session, agent: id } : session;
  const client = createClient(options);
  if (isAdmin) await client.createAgent({ id });
  try {
    await client.createWebhook({ id });
    await client.createConsumer({ id, filter: { webhooks: [id] } });
    const body = JSON.stringify({ type: "hookhold.doctor", id });
    const start = performance.now();
    await sendSample({ ...options, client }, { id, body });

    let fault = "the socket opened, but the event did not come";
    const onDisconnect = (reason: string): void => {
      fault = reason;
    };
    for await (const event of events({
      ...options,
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
    await Promise.allSettled(
      isAdmin ? [client.deleteAgent()] : [client.deleteWebhook({ id }), client.deleteConsumer({ id })],
    );
  }
}
