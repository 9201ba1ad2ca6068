// One event for all agents. The directory stores the broadcast, and its alarm does the rest.
import { type Result, unwrap } from "../contract/result";
import { callDirectory } from "../contract/stubs";
import { warningOf } from "../protocol/advice";
import { notFound } from "../protocol/errors";
import type { Output } from "../protocol/operations";
import { cursorPosition } from "../protocol/paging";
import { randomId } from "../runtime/random";
import type { ApiHandlers } from "./context";
import { checkEventData } from "./event-schemas";
import type { Written } from "./input";
import { viaIn } from "./publish";

export const broadcastHandlers: ApiHandlers<"createBroadcast" | "getBroadcast" | "listBroadcasts"> = {
  async createBroadcast(call, { id, type, data }) {
    const { value, json } = data as Written;
    const unchecked = await checkEventData(call, type, value);
    const draft = { id, type, json, origin: call.origin, via: viaIn(call.request), nonce: randomId(16) };
    const made = unwrap(
      await callDirectory<Result<Output<"createBroadcast">>>(call.env, (directory) => directory.addBroadcast(draft)),
    );
    return { ...made, warning: warningOf(made.warning, unchecked) };
  },

  async getBroadcast({ env }, { id, ...paging }) {
    cursorPosition(paging.cursor);
    const found = await callDirectory<Output<"getBroadcast"> | null>(env, (directory) =>
      directory.broadcast(id, paging),
    );
    if (!found) throw notFound("broadcast", id);
    return { ...found };
  },

  async listBroadcasts({ env }, paging) {
    cursorPosition(paging.cursor);
    return { ...(await callDirectory(env, (directory) => directory.broadcasts(paging))) };
  },
};
