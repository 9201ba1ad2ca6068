// The long poll. It waits here, on a socket, because the mailbox can hibernate under a socket but not under a request.
import { fetchFromMailbox } from "../contract/stubs";
import { KeptOpen } from "../http/kept-open";
import { type ErrorBody, RelayError } from "../protocol/errors";
import type { Checked, Output } from "../protocol/operations";
import { CLOSE } from "../protocol/socket";
import { logFault } from "../runtime/log";
import { type ApiCall, type ApiHandler, inMailbox } from "./context";

/** Each wake that another puller wins costs two subrequests. */
const MAX_WAKES = 100;

export const pull: ApiHandler<"pull"> = async (call, input) => {
  const first = await inMailbox(call, "pull", input);
  if (first.events.length > 0 || input.waitMs === 0) return first;
  // The socket is opened before the answer starts, so that a poll which cannot wait is refused, and does not end empty.
  const socket = await openPoller(call, input);
  const answer = call.mcpAnswer ?? new KeptOpen();
  const pulled = waitForEvents(call, input, socket, answer).catch((fault: unknown) => {
    // The client's next poll gets the error, if it lasts.
    if (!(fault instanceof RelayError)) logFault("pull", fault, input.agent);
    return null;
  });
  if (!call.mcpAnswer) return answer.respond(pulled.then((events) => JSON.stringify(events ?? first)));
  answer.onWait();
  return (await pulled) ?? first;
};

async function waitForEvents(
  call: ApiCall,
  input: Checked<"pull">,
  firstSocket: WebSocket,
  answer: KeptOpen,
): Promise<Output<"pull"> | null> {
  const signal = AbortSignal.any([answer.gone, call.request.signal]);
  const until = Date.now() + input.waitMs;
  for (let wakes = 0; wakes < MAX_WAKES; wakes++) {
    const socket = wakes === 0 ? firstSocket : await openPoller(call, input);
    if (!(await isWoken(socket, Math.min(input.waitMs, until - Date.now()), signal))) break;
    await answer.probe();
    if (signal.aborted) break;
    const pulled = await inMailbox(call, "pull", input);
    if (pulled.events.length > 0) return pulled;
  }
  return null;
}

async function openPoller({ env, caller }: ApiCall, { agent, consumer }: Checked<"pull">): Promise<WebSocket> {
  const socket = { role: "poller", consumer, window: 0, token: caller?.tokenId ?? null } as const;
  const response = await fetchFromMailbox(env, { agent, socket, subprotocol: false });
  if (response.webSocket) return response.webSocket;
  const { error } = await response.json<ErrorBody>();
  throw new RelayError(response.status, error.code, error.message);
}

/** The mailbox closes a poller's socket when events are ready. */
async function isWoken(socket: WebSocket, waitMs: number, signal: AbortSignal): Promise<boolean> {
  const woken = await new Promise<boolean>((resolve) => {
    const end = (result: boolean): void => {
      clearTimeout(timer);
      resolve(result);
    };
    const timer = setTimeout(() => end(false), signal.aborted ? 0 : waitMs);
    signal.addEventListener("abort", () => end(false));
    socket.addEventListener("close", ({ code }) => end(code !== CLOSE.revoked));
    socket.addEventListener("error", () => end(true));
    socket.accept();
  });
  if (socket.readyState === WebSocket.OPEN) socket.close(1000);
  return woken;
}
