// The routes of waits. A `context` goes to the mailbox and back as JSON text, so that its numbers stay as they were spelt.
import type { Wait } from "../protocol/schemas/waits";
import { type ApiHandlers, inMailbox } from "./context";
import { keepSpelling } from "./input";
import { isWoken, openPoller } from "./poller";

export const waitHandlers: ApiHandlers<"putWait" | "getWait" | "listWaits"> = {
  putWait: async (call, input) =>
    withContext(await inMailbox(call, "putWait", { ...input, context: JSON.stringify(input.context ?? null) })),

  async getWait(call, input) {
    const first = await inMailbox(call, "getWait", input);
    if (first.status !== "waiting" || input.waitMs === 0) return withContext(first);
    const socket = await openPoller(call, input.agent, { consumer: null, wait: first.id });
    call.mcpAnswer?.onWait();
    await isWoken(
      socket,
      input.waitMs,
      AbortSignal.any([call.request.signal, ...(call.mcpAnswer ? [call.mcpAnswer.gone] : [])]),
    );
    return withContext(await inMailbox(call, "getWait", input));
  },

  async listWaits(call, input) {
    const { data, next } = await inMailbox(call, "listWaits", input);
    return { data: data.map(withContext), next };
  },
};

function withContext<W extends Pick<Wait, "context">>(wait: W): W {
  return { ...wait, context: JSON.parse(wait.context as string, keepSpelling) };
}
