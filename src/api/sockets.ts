// The routes that open a socket to the mailbox.

import type { SocketRequest } from "../contract/mailbox";
import { fetchFromMailbox } from "../contract/stubs";
import { invalid, RelayError } from "../protocol/errors";
import {
  BINARY_SUBPROTOCOL,
  DEFLATE_OFFER,
  offeredIn,
  offeredValue,
  SIGN_FOR_LENGTH,
  SUBPROTOCOL,
} from "../protocol/socket";
import type { ApiCall, ApiHandler } from "./context";

export const connect: ApiHandler<"connect"> = (call, { agent, consumer, window, session, untilEmpty }) =>
  upgrade(call, agent, { role: "agent", consumer, window, session, untilEmpty });

export const watch: ApiHandler<"watch"> = (call, { agent }) =>
  upgrade(call, agent, { role: "watcher", consumer: null, window: 0 });

function upgrade(call: ApiCall, agent: string, socket: Omit<SocketRequest, "token">): Promise<Response> {
  const { headers } = call.request;
  if (headers.get("upgrade")?.toLowerCase() !== "websocket") {
    throw new RelayError(426, "upgrade_required", "This route is a WebSocket. Without one, use the consumer's /pull.");
  }
  const offers = headers.get("sec-websocket-protocol");
  const isListener = socket.role === "agent";
  const binary = (isListener && offeredIn(offers).includes(BINARY_SUBPROTOCOL)) || undefined;
  const deflate = (binary && offeredIn(offers).includes(DEFLATE_OFFER)) || undefined;
  const signFor = isListener ? offeredValue(offers, "sign-for") : undefined;
  if (signFor !== undefined && !(URL.canParse(signFor) && new URL(signFor).href.length <= SIGN_FOR_LENGTH))
    throw invalid("sign-for", `must be a URL of at most ${SIGN_FOR_LENGTH} characters`);
  return fetchFromMailbox(call.env, {
    agent,
    socket: {
      ...socket,
      token: call.caller?.tokenId ?? null,
      binary,
      deflate,
      signFor: signFor && new URL(signFor).href,
    },
    subprotocol: offeredIn(offers).includes(SUBPROTOCOL),
  });
}
