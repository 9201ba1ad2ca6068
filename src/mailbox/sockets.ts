// The open WebSockets. They outlive the object's memory, so each carries what we need to know of it.
import { CLOSE } from "../protocol/socket";
import { randomId } from "../runtime/random";

/** A socket is alive if we heard from it this recently. The library pings every ten seconds. */
const ALIVE_MS: number = 30_000;

export interface Attachment {
  /** An `agent` gets events; a `watcher` sees deliveries; a `poller` is a long poll, closed when events are ready. */
  role: "agent" | "watcher" | "poller";
  consumer: number | null;
  window: number;
  /** Null for the admin token. */
  token: string | null;
  session?: string;
}

export interface Peer extends Attachment {
  /** Its name as a holder of leases. */
  id: string;
  socket: WebSocket;
  heardAt: number;
}

export class Sockets {
  /** The one that has waited longest for an event is first. */
  private readonly peers: Map<WebSocket, Peer> = new Map();

  constructor(private readonly ctx: DurableObjectState) {
    for (const socket of ctx.getWebSockets()) {
      const attachment = socket.deserializeAttachment() as (Attachment & { id: string }) | null;
      if (attachment && socket.readyState === WebSocket.OPEN)
        this.peers.set(socket, { ...attachment, socket, heardAt: 0 });
    }
  }

  /** Gives the new peer, and the end of the socket that goes to the client. */
  accept(attachment: Attachment): { peer: Peer; client: WebSocket } {
    const { 0: client, 1: socket } = new WebSocketPair();
    const id = randomId(8);
    this.ctx.acceptWebSocket(socket);
    socket.serializeAttachment({ ...attachment, id });
    const peer = { ...attachment, id, socket, heardAt: 0 };
    this.peers.set(socket, peer);
    return { peer, client };
  }

  all(): Peer[] {
    return [...this.peers.values()];
  }

  of(consumer: number): Peer[] {
    return this.all().filter((peer) => peer.consumer === consumer);
  }

  find(socket: WebSocket): Peer | undefined {
    return this.peers.get(socket);
  }

  sendToBack(peer: Peer): void {
    if (this.peers.delete(peer.socket)) this.peers.set(peer.socket, peer);
  }

  send({ socket }: Pick<Peer, "socket">, frame: string): void {
    try {
      socket.send(frame);
    } catch {
      // It is closing, and what it held is freed when that is known.
    }
  }

  close({ socket }: Pick<Peer, "socket">, code: number, reason: string): void {
    this.peers.delete(socket);
    try {
      socket.serializeAttachment(null);
      socket.close(code, reason);
    } catch {
      // It is closed already.
    }
  }

  closeIfSilent(id: string, since: number, now: number): boolean {
    const peer = this.all().find((candidate) => candidate.id === id);
    if (!peer) return false;
    const pingedAt = this.ctx.getWebSocketAutoResponseTimestamp(peer.socket)?.getTime() ?? 0;
    if (Math.max(peer.heardAt, pingedAt) > Math.max(since, now - ALIVE_MS)) return false;
    this.close(peer, CLOSE.silent, "No ack, working or ping before the deadline");
    return true;
  }
}
