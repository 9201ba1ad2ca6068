// The long poll. It waits here, on a socket, because the mailbox can hibernate under a socket but not under a request.

import { fetchFromMailbox } from "../contract/stubs";
import { keptOpen } from "../http/kept-open";
import type { Checked, Output } from "../protocol/operations";
import { CLOSE } from "../protocol/socket";
import { type ApiCall, type ApiHandler, inMailbox } from "./context";

/** Each wake that another puller wins costs two subrequests. */
const MAX_WAKES: number = 100;
/** Enough for a client on this machine or its network to reset the connection. */
const PROBE_MS: number = 5;

export const pull: ApiHandler<"pull"> = async (call, input) => {
  const first = await inMailbox(call, "pull", input);
  if (first.events.length > 0 || input.waitMs === 0) return first;
  return keptOpen(async ({ gone, probe }) => {
    const pulled = await waitForEvents(call, input, AbortSignal.any([gone, call.request.signal]), probe).catch(
      () => null,
    );
    return JSON.stringify(pulled ?? first);
  });
};

async function waitForEvents(
  call: ApiCall,
  input: Checked<"pull">,
  signal: AbortSignal,
  probe: () => void,
): Promise<Output<"pull"> | null> {
  const until = Date.now() + input.waitMs;
  for (let wakes = 0; wakes < MAX_WAKES && (await isWoken(call, input, until, signal)); wakes++) {
    probe();
    await scheduler.wait(PROBE_MS);
    if (signal.aborted) break;
    const pulled = await inMailbox(call, "pull", input);
    if (pulled.events.length > 0) return pulled;
  }
  return null;
}

/** The mailbox closes a poller's socket when events are ready. */
async function isWoken(
  call: ApiCall,
  { agent, consumer }: Checked<"pull">,
  until: number,
  signal: AbortSignal,
): Promise<boolean> {
  const poller = { role: "poller", consumer, window: 0, token: call.caller?.tokenId ?? null } as const;
  const socket = (await fetchFromMailbox(call.env, { agent, socket: poller, subprotocol: false })).webSocket;
  if (!socket) return false;
  const woken = await new Promise<boolean>((resolve) => {
    const end = (result: boolean): void => {
      clearTimeout(timer);
      resolve(result);
    };
    const timer = setTimeout(() => end(false), signal.aborted ? 0 : until - Date.now());
    signal.addEventListener("abort", () => end(false));
    socket.addEventListener("close", ({ code }) => end(code !== CLOSE.revoked));
    socket.addEventListener("error", () => end(true));
    socket.accept();
  });
  if (socket.readyState === WebSocket.OPEN) socket.close(1000);
  return woken;
}
