import type { WithQueue } from "../queue";
import type { ConsumerRecord } from "../storage/consumers";
import type { Commit } from "../storage/database";
import { BatchRenderer } from "./batch";
import { BatchCheckout } from "./batch-checkout";
import { Checkout } from "./checkout";
import { Deadlines } from "./deadlines";
import { Dispatcher } from "./dispatcher";
import { EndpointAttempts } from "./http/attempts";
import { ConnectionPool } from "./http/connection-pool";
import { Endpoints } from "./http/endpoints";
import { NoticeSender } from "./http/notice-sender";
import { Occurrences } from "./occurrence";
import { Presence } from "./presence";
import { Renderer } from "./render";
import { SenderSignature } from "./sender-signature";
import { AgentFrames } from "./sockets/agent-frames";
import { Connections } from "./sockets/connections";
import { Pulls } from "./sockets/pulls";
import { SocketPush } from "./sockets/push";
import { Sockets } from "./sockets/sockets";

export type WithDispatch = ReturnType<typeof addDispatch>;

export function addDispatch(below: WithQueue & { commit: Commit; cursorOf(consumer: ConsumerRecord): string }) {
  const parts = {
    ...below,
    renderer: new Renderer(below),
    batches: new BatchRenderer(below),
    occurrences: new Occurrences(below),
    senderSignature: new SenderSignature(below),
    sockets: new Sockets(below.ctx),
    pool: new ConnectionPool(below),
  };
  const checkout = new Checkout({ ...parts, batches: new BatchCheckout(parts) });
  const pulls = new Pulls({ ...parts, checkout });
  const endpoints = new Endpoints({ ...parts, endpointAttempts: new EndpointAttempts({ ...parts, checkout }) });
  const presence = new Presence({ ...parts, endpoints });
  const deadlines = new Deadlines({ ...parts, presence });
  const push = new SocketPush({ ...parts, deadlines, checkout, pulls });
  return {
    ...{ ...parts, pulls, endpoints, presence },
    connections: new Connections(parts),
    agentFrames: new AgentFrames(parts),
    noticeSender: new NoticeSender(parts),
    dispatcher: new Dispatcher({ ...parts, deadlines, push, endpoints }),
  };
}
