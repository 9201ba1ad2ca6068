// A pull that waits for events.

import { KeptOpen } from "../http/kept-open";
import { RelayError } from "../protocol/errors";
import type { Checked, Output } from "../protocol/operations";
import { logFault } from "../runtime/log";
import { type ApiCall, type ApiHandler, inMailbox } from "./context";
import { isWoken, openPoller } from "./poller";

/** Each wake that another puller wins costs two subrequests. */
const MAX_WAKES = 100;

export const pull: ApiHandler<"pull"> = async (call, input) => {
  const first = await inMailbox(call, "pull", input);
  if (first.events.length > 0 || input.waitMs === 0) return first;
  // The socket is opened before the answer starts, so that a poll which cannot wait is refused, and does not end empty.
  const socket = await openPoller(call, input.agent, { consumer: input.consumer });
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
    const socket = wakes === 0 ? firstSocket : await openPoller(call, input.agent, { consumer: input.consumer });
    if (!(await isWoken(socket, Math.min(input.waitMs, until - Date.now()), signal))) break;
    await answer.probe();
    if (signal.aborted) break;
    const pulled = await inMailbox(call, "pull", input);
    if (pulled.events.length > 0) return pulled;
  }
  return null;
}
