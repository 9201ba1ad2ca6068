// A client's side of a socket: letting it in, and seeing it go.

import type { SocketRequest } from "../../../contract/mailbox";
import { RelayError } from "../../../protocol/errors";
import type { PLACES } from "../../../protocol/limits";
import type { RelayFrame, WatchFrame } from "../../../protocol/schemas/events";
import { BINARY_SUBPROTOCOL, CLOSE, LEAVING, SUBPROTOCOL } from "../../../protocol/socket";
import { type Allowances, checkPlace, OWNER } from "../../access/allowances";
import type { Share, Shares } from "../../access/share";
import type { Backlog } from "../../queue/backlog";
import type { Receipts } from "../../queue/receipts";
import { policyOf } from "../../queue/retry";
import type { ConsumerRecord, Consumers } from "../../storage/consumers";
import type { Commit } from "../../storage/database";
import type { AgentSettings, Tokens } from "../../storage/settings";
import type { Signals } from "../../storage/signals";
import type { WaitTable } from "../../storage/waits";
import type { Peer, Sockets } from "./sockets";

interface Dependencies {
  tokens: Tokens;
  commit: Commit;

  agent: AgentSettings;
  shares: Shares;
  allowances: Allowances;
  consumers: Consumers;
  backlog: Backlog;
  receipts: Receipts;
  sockets: Sockets;
  signals: Signals;
  waitTable: WaitTable;
}

/** Throws unless this consumer takes its events over sockets and pulls. */
export function socketConsumer(share: Share, id: string): ConsumerRecord {
  const consumer = share.requireConsumer(id);
  if (!consumer.endpoint) return consumer;
  throw new RelayError(400, "wrong_consumer_kind", `consumer: "${id}" is an HTTP endpoint. Name a socket consumer.`);
}

/** Tells a reader why it gets nothing. Its token may not be one that can enable the consumer. */
export function disabledWarning({ id, enabled }: ConsumerRecord): string | undefined {
  return enabled
    ? undefined
    : `The consumer "${id}" is disabled, so no event comes until the agent's owner enables it.`;
}

function kindOf({ role, wait }: Pick<SocketRequest, "role" | "wait">): keyof typeof PLACES {
  return wait ? "long poll of a wait" : role === "watcher" ? "watching socket" : "receiving socket";
}

export class Connections {
  constructor(private readonly deps: Dependencies) {}

  open(request: SocketRequest, subprotocol: boolean): Response {
    const { commit, shares, allowances, consumers, sockets } = this.deps;
    const { key, greeting } = commit(() => {
      const share = shares.ofToken(shares.tokenOf(request.token));
      const consumer = request.consumer === null ? null : socketConsumer(share, request.consumer);
      if (consumer) consumers.noteRead(consumer);
      return { key: consumer?.key ?? null, greeting: this.greeting(consumer, request.window) };
    });

    const party = allowances.partyOf(request.token);
    const own = (): Peer[] => sockets.all().filter((peer) => allowances.partyOf(peer.token) === party);
    for (const peer of party === OWNER ? sockets.all() : own()) {
      const isSameListener = request.session && peer.session === request.session && peer.consumer === key;
      if (isSameListener) sockets.close(peer, CLOSE.replaced, "A newer socket has this session");
    }
    checkPlace(kindOf(request), party, own().filter((peer) => kindOf(peer) === kindOf(request)).length);
    const { peer, client } = sockets.accept({ ...request, consumer: key });
    sockets.send(peer, JSON.stringify(greeting));
    // This commit also makes the engine send the new socket what is ready.
    commit(() => request.role === "agent" && this.deps.signals.topicChanged.emit("listeners"));
    // The wait may have ended since the Worker read it.
    if (request.wait && this.deps.waitTable.get(request.wait)?.status !== "waiting")
      sockets.close(peer, CLOSE.gone, "The wait has ended");
    const chosen = request.binary ? BINARY_SUBPROTOCOL : subprotocol && SUBPROTOCOL;
    const headers: Record<string, string> = chosen ? { "sec-websocket-protocol": chosen } : {};
    return new Response(null, { status: 101, webSocket: client, headers });
  }

  /** The socket's leases are freed whatever the code. After `LEAVING`, none of its events is blamed for a crash. */
  closed(socket: WebSocket, code: number): void {
    const { commit, consumers, receipts, sockets } = this.deps;
    const peer = sockets.find(socket);
    sockets.close({ socket }, 1000, "Goodbye");
    commit(() => {
      if (peer?.role !== "watcher" && peer?.role !== "poller") this.deps.signals.topicChanged.emit("listeners");
      if (peer?.token) this.deps.tokens.noteUse(peer.token, Date.now());
      const consumer = consumers.liveByKey(peer?.consumer);
      if (code === LEAVING && peer && consumer) receipts.giveBack(consumer, peer.id);
    });
  }

  private greeting(consumer: ConsumerRecord | null, window: number): RelayFrame | WatchFrame {
    const agent = this.deps.agent.get().id;
    if (!consumer) return { type: "ready", agent };
    const { backlog } = this.deps;
    const [pending, missed] = [backlog.pendingOf(consumer), backlog.missedOf(consumer)];
    return {
      type: "ready",
      agent,
      consumer: consumer.id,
      pending,
      missed,
      window,
      timeoutMs: policyOf(consumer).timeoutMs,
      warning: disabledWarning(consumer),
    };
  }
}
