import { inflate, openSocket } from "#socket";
import { RelayError } from "../protocol/errors";
import { BINARY_SUBPROTOCOL, CLOSE, DEFLATE_OFFER, LEAVING, offer, SUBPROTOCOL } from "../protocol/socket";
import { cleanToken } from "./address";
import { readBinaryFrame } from "./binary-frame";
import type { CallOptions, ClientOptions } from "./client";
import type { OpenSocket, Socket } from "./socket";

export interface ConnectionOptions extends ClientOptions {
  /** Makes the WebSocket, for a proxy or a certificate of your own. */
  openSocket?: OpenSocket;
  /** Take events in binary frames, which is quicker. True unless you give `openSocket`, whose socket must then pass on bytes. */
  binaryFrames?: boolean;
  /** 10 s. A connection that stays silent for nearly twice as long is replaced. */
  pingIntervalMs?: number;
  onDisconnect?: (reason: string, retryInMs: number) => void;
}

export interface Peer<Frame> {
  url: string;
  /** Further subprotocols to offer. */
  offers?: string[];
  /** An HTTP call with the socket's permissions. Its error explains a refusal, which a WebSocket cannot do. */
  probe(options: CallOptions): Promise<unknown>;
  onFrame(frame: Frame): void;
  onDrop?(): void;
  /** Called when the connection has ended for good, because reconnecting cannot help. */
  onFatal(error: RelayError): void;
}

const PING_INTERVAL_MS = 10_000;
// Silence is counted in ticks, not by the clock, so that a handler that blocks the thread does not look like it.
const TICKS_PER_PING = 4;
const TICKS_TO_GIVE_UP = 7;
const FIRST_RETRY_MS = 200;
const LAST_RETRY_MS = 10_000;
const PROBE_MS = 5000;

/** A WebSocket that comes back after every drop, until it is closed or refused for good. */
export class Connection<Frame> {
  private socket: Socket | null = null;
  private ready = false;
  private ended = false;
  private failures = 0;
  private heartbeat?: ReturnType<typeof setInterval>;
  private retry?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly options: ConnectionOptions,
    private readonly peer: Peer<Frame>,
  ) {
    this.open();
  }

  /** False when there is no connection to send on. */
  send(frame: object): boolean {
    if (this.ready) this.socket?.send(JSON.stringify(frame));
    return this.ready;
  }

  close(): void {
    this.ended = true;
    clearTimeout(this.retry);
    this.detach()?.close(LEAVING);
  }

  private open(): void {
    const open = this.options.openSocket ?? openSocket;
    const { token, binaryFrames = !this.options.openSocket } = this.options;
    const protocols = [
      ...(binaryFrames ? [BINARY_SUBPROTOCOL, ...(inflate ? [DEFLATE_OFFER] : [])] : []),
      SUBPROTOCOL,
      offer("bearer", cleanToken(token)),
      ...(this.peer.offers ?? []),
    ];
    const socket = open(this.peer.url.replace(/^http/, "ws"), protocols);
    // The standard class would give a Blob, which can only be read later, and so out of order.
    if (binaryFrames && socket.binaryType === "blob") socket.binaryType = "arraybuffer";
    let ticks = 0;
    let heardAt = 0;
    let fault = "";
    this.socket = socket;

    socket.addEventListener("message", ({ data }) => {
      if (this.socket !== socket) return;
      heardAt = ticks;
      if (data !== "pong") this.receive(data, binaryFrames);
    });
    socket.addEventListener("error", (event) => {
      fault = (event as { message?: string }).message ?? "";
    });
    socket.addEventListener("close", ({ code, reason }) => {
      if (this.socket === socket) void this.dropped(reason || fault || `the connection closed (${code})`, code);
    });

    this.heartbeat = setInterval(
      () => {
        if (++ticks - heardAt >= TICKS_TO_GIVE_UP) void this.dropped("the relay stopped answering");
        else if (this.ready && ticks % TICKS_PER_PING === 0) socket.send("ping");
      },
      (this.options.pingIntervalMs ?? PING_INTERVAL_MS) / TICKS_PER_PING,
    );
  }

  private receive(data: unknown, mayBeBinary: boolean): void {
    let frame: Frame;
    try {
      frame =
        mayBeBinary && typeof data !== "string"
          ? (readBinaryFrame(data as ArrayBuffer) as Frame)
          : JSON.parse(String(data));
    } catch {
      void this.dropped("a frame could not be read");
      return;
    }
    this.ready = true;
    this.failures = 0;
    this.peer.onFrame(frame);
  }

  private detach(): Socket | null {
    const { socket } = this;
    this.socket = null;
    this.ready = false;
    clearInterval(this.heartbeat);
    return socket;
  }

  private async dropped(reason: string, code?: number): Promise<void> {
    const wasReady = this.ready;
    const socket = this.detach();
    if (socket?.terminate) socket.terminate();
    else socket?.close();
    this.peer.onDrop?.();

    const refusal = refusalOf(code, reason) ?? (wasReady ? null : await this.askWhy());
    if (this.ended) return;
    if (refusal && isFinal(refusal)) {
      this.ended = true;
      this.peer.onFatal(refusal);
      return;
    }
    const delay = retryDelayMs(this.failures++);
    this.retry = setTimeout(() => this.open(), delay);
    this.options.onDisconnect?.(refusal?.message ?? reason, delay);
  }

  private async askWhy(): Promise<RelayError | null> {
    // Not AbortSignal.timeout, whose timer does not keep Node running. Node 20's fetch can lose a connection that closes
    // as it opens, and with nothing else to wait for, the process would end.
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), PROBE_MS);
    try {
      await this.peer.probe({ signal: abort.signal });
      return null;
    } catch (error) {
      return error instanceof RelayError ? error : null;
    } finally {
      clearTimeout(timer);
    }
  }
}

export function retryDelayMs(failures: number): number {
  const ceiling = Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** failures);
  return Math.round((ceiling * (1 + Math.random())) / 2);
}

function refusalOf(code: number | undefined, reason: string): RelayError | null {
  if (code === CLOSE.revoked && reason.includes("expired"))
    return new RelayError(401, "unauthorized", "The token has expired. Make a new one.");
  if (code === CLOSE.revoked)
    return new RelayError(401, "unauthorized", "The token was revoked, or its agent deleted.");
  return code === CLOSE.gone ? new RelayError(404, "consumer_not_found", "The consumer was deleted.") : null;
}

// A captive portal or a tunnel that is down also answers 4xx, but only a refusal by the relay itself ends retries.
export function isFinal({ status, code }: RelayError): boolean {
  return status >= 400 && status < 500 && status !== 408 && status !== 429 && code !== "unexpected_response";
}
