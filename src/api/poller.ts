// A long poll waits in the Worker, on a socket, because the mailbox can hibernate under a socket but not under a request.
import type { SocketRequest } from "../contract/mailbox";
import { fetchFromMailbox } from "../contract/stubs";
import { type ErrorBody, RelayError } from "../protocol/errors";
import { CLOSE } from "../protocol/socket";
import type { ApiCall } from "./context";

export async function openPoller(
  { env, caller }: ApiCall,
  agent: string,
  of: Pick<SocketRequest, "consumer" | "wait">,
): Promise<WebSocket> {
  const socket = { role: "poller", ...of, window: 0, token: caller?.tokenId ?? null } as const;
  const response = await fetchFromMailbox(env, { agent, socket, subprotocol: false });
  if (response.webSocket) return response.webSocket;
  const { error } = await response.json<ErrorBody>();
  throw new RelayError(response.status, error.code, error.message);
}

/** The mailbox closes a poller's socket when events are ready, or its wait has ended. */
export async function isWoken(socket: WebSocket, waitMs: number, signal: AbortSignal): Promise<boolean> {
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
