// Reading a client's acks and nacks, and saying when they are stored.
import { Buffer } from "node:buffer";
import { checkFrame } from "../../../protocol/check";
import { RelayError } from "../../../protocol/errors";
import { LIMITS } from "../../../protocol/limits";
import type { AgentFrame, RelayFrame } from "../../../protocol/schemas/events";
import type { Receipts } from "../../queue/receipts";
import type { Consumers } from "../../storage/consumers";
import type { Commit, Transactions } from "../../storage/database";
import type { Sockets } from "./sockets";

interface Dependencies {
  commit: Commit;
  db: Transactions;
  consumers: Consumers;
  receipts: Receipts;
  sockets: Sockets;
}

export class AgentFrames {
  constructor(private readonly deps: Dependencies) {}

  receive(socket: WebSocket, message: string | ArrayBuffer): void {
    const { commit, db, consumers, receipts, sockets } = this.deps;
    const peer = sockets.find(socket);
    if (!peer) return;
    peer.heardAt = Date.now();
    const reply = (frame: RelayFrame): void => sockets.send(peer, JSON.stringify(frame));
    let named: string[] | undefined;
    try {
      const frame = parseFrame(message);
      named = frame.type === "snooze" ? frame.receipts : undefined;
      commit(() => {
        const consumer = consumers.liveByKey(peer.consumer);
        if (!consumer) throw badFrame("This socket receives no events, so it takes no frames.");
        receipts.apply(consumer, frame);
        if (frame.type !== "working") db.afterCommit(() => reply({ type: "settled", receipts: frame.receipts }));
      });
    } catch (fault) {
      if (fault instanceof RelayError) {
        reply({ type: "error", code: fault.code, message: fault.message, receipts: named });
        return;
      }
      // The engine has reported the fault. The socket is closed so that the client does not wait for a `settled` that will never come.
      sockets.close(peer, 1011, "The frame could not be stored. Connect again.");
    }
  }
}

function parseFrame(message: string | ArrayBuffer): AgentFrame {
  if (typeof message !== "string") throw badFrame("Frames are JSON text, and this one is binary.");
  if (message.length * 3 > LIMITS.frameBytes && Buffer.byteLength(message) > LIMITS.frameBytes) {
    throw new RelayError(413, "frame_too_large", "A frame may have at most 1 MiB. Send fewer receipts in each.");
  }
  return checkFrame(message);
}

function badFrame(message: string): RelayError {
  return new RelayError(400, "invalid_frame", message);
}
