// workerd closes a connection that has been idle for five seconds, even if a request has just been sent on it, and that
// cannot be configured (cloudflare/workerd#7169). So clients connect here instead. Their bytes are passed on as they
// are, and a request that met such a close goes again on a new connection.
import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { MessageCounter } from "./message-counter";
import { Turnstile } from "./turnstile";

/** As long as workerd itself waits for a first request. */
const FIRST_BYTES_MS = 15_000;
/** Longer than clients and proxies keep a connection that they do not use. */
const CLIENT_IDLE_MS = 15 * 60_000;
/** Bytes that workerd has not read stay in the system's buffers, so more than this means that it is reading. */
const MAX_KEPT_BYTES = 8 * 1024 * 1024;
/** The kernel lowers this to its own limit. */
const BACKLOG = 8192;

export interface Front {
  port: number;
  close(): void;
}

/** Listens at `host` and `port` for the workerd on the loopback port that `target` gives. */
export async function openFront(
  host: string,
  port: number,
  target: Promise<number>,
  onError: (error: Error) => void,
): Promise<Front> {
  const clients = new Set<Socket>();
  const turnstile = new Turnstile();
  const server = createServer({ noDelay: true, allowHalfOpen: true, pauseOnConnect: true }, (client) => {
    clients.add(client);
    client.on("error", () => {}).once("close", () => clients.delete(client));
    void target.then((to) => client.destroyed || new Passage(client, to, turnstile, onError));
  });
  await once(server.listen({ host, port, backlog: BACKLOG }), "listening");
  server.on("error", onError);
  return {
    port: (server.address() as { port: number }).port,
    close(): void {
      server.close();
      for (const client of clients) client.destroy();
    },
  };
}

/** One client's connection, and the connections to workerd that serve it, one after another. */
class Passage {
  private readonly requests = new MessageCounter();
  private readonly answers = new MessageCounter(this.requests);
  private upstream: Socket | null = null;
  private isReused = false;
  /** All that has come of a request on a connection that was idle, for as long as workerd has said nothing to it. */
  private unanswered: Buffer[] | null = null;
  private unansweredBytes = 0;

  constructor(
    private readonly client: Socket,
    private readonly port: number,
    private readonly turnstile: Turnstile,
    private readonly onError: (error: Error) => void,
  ) {
    client
      .on("data", (bytes: Buffer) => this.fromClient(bytes))
      .on("drain", () => this.upstream?.resume())
      .on("end", () => this.clientEnded())
      .on("close", (hadError) => (hadError ? this.upstream?.resetAndDestroy() : this.upstream?.destroy()))
      .on("timeout", () => this.upstream ?? client.destroy())
      .setTimeout(FIRST_BYTES_MS)
      .resume();
  }

  private get isBetweenRequests(): boolean {
    const { requests, answers } = this;
    if (requests.hasLostCount || answers.hasLostCount) return false;
    return [requests.ended, answers.begun, answers.ended].every((count) => count === requests.begun);
  }

  private fromClient(bytes: Buffer): void {
    const { client, upstream } = this;
    if (!upstream) {
      client.setTimeout(CLIENT_IDLE_MS).pause().unshift(bytes);
      this.turnstile.enter(() => client.destroyed || this.connect());
      return;
    }
    if (this.isReused && this.isBetweenRequests) [this.unanswered, this.unansweredBytes] = [[], 0];
    if (!this.answers.hasLostCount) this.requests.read(bytes);
    this.unansweredBytes += bytes.length;
    if (this.unansweredBytes > MAX_KEPT_BYTES) this.unanswered = null;
    this.unanswered?.push(bytes);
    if (!upstream.write(bytes)) client.pause();
  }

  private connect(): Socket {
    const upstream = connect({ host: "127.0.0.1", port: this.port, noDelay: true });
    this.upstream = upstream;
    this.isReused = false;
    this.client.resume();
    return upstream
      .on("data", (bytes: Buffer) => {
        this.unanswered = null;
        this.isReused = true;
        this.turnstile.free(1);
        this.answers.read(bytes);
        if (!this.client.write(bytes)) upstream.pause();
      })
      .on("drain", () => this.client.resume())
      .on("error", this.onError)
      .on("close", () => this.upstreamClosed());
  }

  /** A client may close its half right after its request. One that does so during the answer has gone, and a wait must know. */
  private clientEnded(): void {
    const { client, upstream, answers } = this;
    if (answers.begun > answers.ended && !answers.hasLostCount) upstream?.resetAndDestroy();
    else (upstream ?? client).end();
  }

  private upstreamClosed(): void {
    const { client, unanswered } = this;
    this.upstream = null;
    this.unanswered = null;
    client.resume();
    if (unanswered && !client.destroyed) {
      const upstream = this.connect();
      upstream.write(Buffer.concat(unanswered));
      if (client.readableEnded) upstream.end();
    } else if (!this.isBetweenRequests || client.readableEnded) client.removeAllListeners("data").destroySoon();
  }
}
