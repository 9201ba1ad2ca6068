// The open WebSockets. They outlive the object's memory, so each carries an attachment that says what it is for.
import type { SocketRequest } from "../../../contract/mailbox";
import { CLOSE } from "../../../protocol/socket";
import { randomId } from "../../../runtime/random";

/** A socket is alive if its client sent something this recently. The library pings every ten seconds. */
const ALIVE_MS = 30_000;

/** `consumer` is the consumer's key, or null for a watcher. */
type Attachment = Omit<SocketRequest, "consumer"> & { consumer: number | null };

export interface Peer extends Attachment {
  /** The socket's name as a holder of leases. */
  id: string;
  socket: WebSocket;
  heardAt: number;
}

export class Sockets {
  private readonly byId = new Map<string, Peer>();
  private readonly bySocket = new Map<WebSocket, Peer>();
  /** In each list, the socket that has waited longest for an event is first. */
  private readonly byConsumer = new Map<number | string | null, readonly Peer[]>();
  private listeners = 0;

  constructor(private readonly ctx: DurableObjectState) {
    for (const socket of ctx.getWebSockets()) {
      const attachment = socket.deserializeAttachment() as (Attachment & { id: string }) | null;
      if (attachment && socket.readyState === WebSocket.OPEN) this.add({ ...attachment, socket, heardAt: 0 });
    }
  }

  /** Returns the new peer, and the end of the socket that goes to the client. */
  accept(attachment: Attachment): { peer: Peer; client: WebSocket } {
    const { 0: client, 1: socket } = new WebSocketPair();
    const id = randomId(8);
    this.ctx.acceptWebSocket(socket);
    socket.serializeAttachment({ ...attachment, id });
    const peer = { ...attachment, id, socket, heardAt: 0 };
    this.add(peer);
    return { peer, client };
  }

  /** How many sockets receive events. */
  get listenerCount(): number {
    return this.listeners;
  }

  all(): Peer[] {
    return [...this.byId.values()];
  }

  /** The sockets and long polls of the consumer with this key. */
  of(consumer: number): readonly Peer[] {
    return this.byConsumer.get(consumer) ?? [];
  }

  ofWait(id: string): readonly Peer[] {
    return this.byConsumer.get(id) ?? [];
  }

  watchers(): readonly Peer[] {
    return this.byConsumer.get(null) ?? [];
  }

  has(id: string): boolean {
    return this.byId.has(id);
  }

  find(socket: WebSocket): Peer | undefined {
    return this.bySocket.get(socket);
  }

  moveToBack(peer: Peer): void {
    if (!this.has(peer.id)) return;
    this.remove(peer);
    this.add(peer);
  }

  send({ socket }: Pick<Peer, "socket">, frame: string | Uint8Array): void {
    try {
      socket.send(frame);
    } catch {
      // The socket is closing. Its leases are freed once it has closed.
    }
  }

  close({ socket }: Pick<Peer, "socket">, code: number, reason: string): void {
    const peer = this.find(socket);
    if (peer) this.remove(peer);
    try {
      socket.serializeAttachment(null);
      socket.close(code, reason);
    } catch {
      // The socket is closed already.
    }
  }

  /** Closes a socket that has shown no sign of life lately, or none after `since`. Returns true if it did. */
  closeIfSilent(id: string, since: number, now: number): boolean {
    const peer = this.byId.get(id);
    if (!peer) return false;
    const pingedAt = this.ctx.getWebSocketAutoResponseTimestamp(peer.socket)?.getTime() ?? 0;
    // `since` is in the future only after the clock has stepped back.
    if (Math.max(peer.heardAt, pingedAt) > Math.max(since > now ? 0 : since, now - ALIVE_MS)) return false;
    this.close(peer, CLOSE.silent, "No ack, working or ping before the deadline");
    return true;
  }

  private add(peer: Peer): void {
    this.byId.set(peer.id, peer);
    this.bySocket.set(peer.socket, peer);
    this.byConsumer.set(listOf(peer), [...(this.byConsumer.get(listOf(peer)) ?? []), peer]);
    this.listeners += Number(peer.role === "agent");
  }

  private remove(peer: Peer): void {
    this.byId.delete(peer.id);
    this.bySocket.delete(peer.socket);
    const rest = this.byConsumer.get(listOf(peer))?.filter((other) => other !== peer) ?? [];
    if (rest.length > 0) this.byConsumer.set(listOf(peer), rest);
    else this.byConsumer.delete(listOf(peer));
    this.listeners -= Number(peer.role === "agent");
  }
}

/** A wait's long polls are listed under its id, as a consumer's sockets are under its key. */
function listOf({ wait, consumer }: Peer): number | string | null {
  return wait ?? consumer;
}
