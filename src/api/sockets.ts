// The routes that open a socket to the mailbox.

import { fetchFromMailbox } from "../contract/stubs";
import type { Opening } from "../mailbox/connections";
import { RelayError } from "../protocol/errors";
import type { Call, Handler } from "./call";

export const connect: Handler<"connect"> = (call, { agent, consumer, window, session }) =>
  upgrade(call, agent, { role: "agent", consumer, window, session });

export const watch: Handler<"watch"> = (call, { agent }) =>
  upgrade(call, agent, { role: "watcher", consumer: null, window: 0 });

function upgrade(call: Call, agent: string, opening: Omit<Opening, "token">): Promise<Response> {
  const { headers } = call.request;
  if (headers.get("upgrade")?.toLowerCase() !== "websocket") {
    throw new RelayError(426, "upgrade_required", "This route is a WebSocket. Without one, use the consumer's /pull.");
  }
  const subprotocol = /(^|,)\s*hookhold\.v1\s*(,|$)/.test(headers.get("sec-websocket-protocol") ?? "");
  return fetchFromMailbox(call.env, {
    agent,
    socket: { ...opening, token: call.caller?.tokenId ?? null },
    subprotocol,
  });
}
