// Telling which of a sender's hooks is a webhook's own.
import type { Source } from "../protocol/schemas/catch-up";
import { PROBE_PATH } from "../protocol/senders";
import { SenderError } from "./error";
import type { Hook, Sender } from "./types";

/** Whether both name the same agent and webhook. A relay may have several addresses, and may move. */
export function isSameWebhook(one: string, other: string): boolean {
  const [first, second] = [one, other].map((url) => /\/hooks\/[^/]+\/[^/?]+/i.exec(url)?.[0].toLowerCase());
  return first !== undefined && first === second;
}

/** The hook that the source names, unless it sends to another webhook. Failing that, one with this very URL. */
export function ownHook(hooks: Hook[], { hookId }: Source, url: string): Hook | undefined {
  return hooks.find((one) => one.id === hookId && isSameWebhook(one.url, url)) ?? hooks.find((one) => one.url === url);
}

/** Like `ownHook`, but it also takes a hook that was registered by hand under another address, if there is only one. */
export function requireHook({ name }: Sender, hooks: Hook[], source: Source, url: string): Hook {
  const alike = source.hookId
    ? []
    : hooks.filter((one) => isSameWebhook(one.url, url) && !one.url.endsWith(PROBE_PATH));
  const hook = ownHook(hooks, source, url) ?? (alike.length === 1 ? alike[0] : undefined);
  if (hook) return hook;
  const place = `${name}${source.target ? ` for ${source.target}` : ""}`;
  throw new SenderError(
    "not_found",
    alike.length > 1
      ? `Several hooks at ${place} may be this webhook's. Name one as its source's hook id: ${alike.map(({ id }) => id).join(", ")}.`
      : `No hook at ${place} sends to this webhook. It may have been removed there: connect it again.`,
  );
}

/** The log of a hook that is not being called would make all look well. */
export function requireSending(hook: Hook): Hook {
  if (hook.stopped) throw new SenderError("unavailable", hook.stopped);
  return hook;
}
