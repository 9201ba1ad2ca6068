// The agent's side of a socket: letting it in, and reading its frames.
import { Buffer } from "node:buffer";
import { RelayError, tooMany } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import type { AgentFrame, RelayFrame, WatchFrame } from "../protocol/schemas/events";
import { CLOSE, LEAVING, SUBPROTOCOL } from "../protocol/socket";
import { logFault } from "../runtime/log";
import type { Engine } from "./engine";
import { fail, policyOf } from "./jobs";
import { hear } from "./receipts";
import type { Attachment } from "./sockets";
import { State, selectJobs } from "./storage/queue";
import type { ConsumerRecord } from "./storage/records";
import type { Store } from "./storage/store";

export type Opening = Omit<Attachment, "consumer"> & { consumer: string | null };

export function openSocket(engine: Engine, opening: Opening, subprotocol: boolean): Response {
  const { store, sockets } = engine;
  const { consumer, greeting } = engine.turn(() => {
    if (opening.token !== null && !store.tokens.get(opening.token)) {
      throw new RelayError(401, "unauthorized", "The token has been revoked. Make a new one.");
    }
    const consumer = opening.consumer === null ? null : socketConsumer(store, opening.consumer);
    return { consumer: consumer?.key ?? null, greeting: greet(store, consumer, opening.window) };
  });

  for (const peer of sockets.all()) {
    const same = opening.session && peer.session === opening.session && peer.consumer === consumer;
    if (same) sockets.close(peer, CLOSE.replaced, "A newer socket has this session");
  }
  if (sockets.all().length >= LIMITS.socketsPerAgent) throw tooMany("open socket", LIMITS.socketsPerAgent);
  const { peer, client } = sockets.accept({ ...opening, consumer });
  sockets.send(peer, JSON.stringify(greeting));
  engine.turn(() => {});
  return new Response(null, {
    status: 101,
    webSocket: client,
    headers: subprotocol ? { "sec-websocket-protocol": SUBPROTOCOL } : {},
  });
}

export function socketConsumer(store: Store, id: string): ConsumerRecord {
  const consumer = store.consumer(id);
  if (!consumer.endpoint) return consumer;
  throw new RelayError(400, "wrong_consumer_kind", `consumer: "${id}" is an HTTP endpoint. Name a socket consumer.`);
}

function greet(store: Store, consumer: ConsumerRecord | null, window: number): RelayFrame | WatchFrame {
  const agent = store.agent.id;
  if (!consumer) return { type: "ready", agent };
  const { pending } = store.progress(consumer);
  return { type: "ready", agent, consumer: consumer.id, pending, window, timeoutMs: policyOf(consumer).timeoutMs };
}

export async function readFrame(engine: Engine, socket: WebSocket, message: string | ArrayBuffer): Promise<void> {
  const { store, sockets } = engine;
  const peer = sockets.find(socket);
  if (!peer) return;
  peer.heardAt = Date.now();
  const reply = (frame: RelayFrame): void => sockets.send(peer, JSON.stringify(frame));
  try {
    const frame = await parseFrame(message);
    engine.turn(() => {
      const consumer = store.consumers.get(peer.consumer ?? 0);
      if (!consumer || consumer.deleted) throw badFrame("This socket receives no events, so it takes no frames.");
      hear(store, consumer, frame);
      if (frame.type !== "working") store.afterCommit(() => reply({ type: "settled", receipts: frame.receipts }));
    });
  } catch (fault) {
    if (fault instanceof RelayError) return reply({ type: "error", code: fault.code, message: fault.message });
    // The agent must not wait for a `settled` that will never come.
    logFault(store.env, "a frame", fault);
    sockets.close(peer, 1011, "The frame could not be stored. Connect again.");
  }
}

/** What a socket held is freed either way. After `LEAVING`, no event is suspected of having crashed the agent. */
export function socketClosed(engine: Engine, socket: WebSocket, code: number): void {
  const { store, sockets } = engine;
  const peer = sockets.find(socket);
  sockets.close({ socket }, 1000, "Goodbye");
  engine.turn(() => {
    const consumer = store.consumers.get(peer?.consumer ?? 0);
    if (code !== LEAVING || !peer || !consumer || consumer.deleted) return;
    for (const job of selectJobs(store, consumer, `state = ${State.leased} AND holder = ?`, peer.id)) {
      fail(store, consumer, job, { outcome: "dropped", error: "The agent stopped and gave it back", returned: true });
    }
  });
}

let checking: typeof import("../protocol/check") | undefined;

async function parseFrame(message: string | ArrayBuffer): Promise<AgentFrame> {
  if (typeof message !== "string") throw badFrame("Frames are JSON text, and this one is binary.");
  if (message.length * 3 > LIMITS.frameBytes && Buffer.byteLength(message) > LIMITS.frameBytes) {
    throw new RelayError(413, "frame_too_large", "A frame may have at most 1 MiB. Send fewer receipts in each.");
  }
  // Loaded on first use, which keeps zod out of the start-up that a sender waits for.
  checking ??= await import("../protocol/check");
  return checking.checkFrame(message);
}

function badFrame(message: string): RelayError {
  return new RelayError(400, "invalid_frame", message);
}
