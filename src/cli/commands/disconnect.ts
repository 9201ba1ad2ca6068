import type { Command } from "commander";
import { PROBE_PATH } from "../../protocol/senders";
import { senderOf } from "../../senders";
import { appOf } from "../../senders/github";
import { ownHook } from "../../senders/hooks";
import { type ApiFlags, apiUrlOption, confirmedLink, placeOf, requireWebhook } from "../connect/connected";
import { findToken, noToken } from "../connect/token";
import { UsageError } from "../errors";
import { action, examples } from "../options/flags";
import { confirm } from "../options/input";
import { printDone } from "../output/print";
import { warn } from "../output/terminal";
import { openSession } from "../session/session";

export function define(command: Command): void {
  apiUrlOption(command.argument("<id>", "the webhook")).option("-y, --yes", "do not ask");
  examples(command, "hookhold disconnect github");
  action<ApiFlags & { yes?: boolean }>(command, async (flags, typed) => {
    const session = await openSession(flags);
    const { id, url, provider, source, gaps } = await requireWebhook(session, typed);
    const sender = senderOf(provider);
    const onlyHere = `To only disable it here: hookhold webhooks disable ${id}`;
    if (!sender || !source) throw new UsageError(`The webhook "${id}" is not connected. ${onlyHere}`);
    if (appOf(source)) throw new UsageError(`An App's hook is switched off in its settings at GitHub. ${onlyHere}`);
    const token = findToken(sender, source);
    if (!token) throw noToken(sender, source, onlyHere);
    const { api, client } = confirmedLink(session, flags, sender, source, token);
    // Without the right to change the webhook, nothing is removed at the sender either.
    await client.updateWebhook({ id, enabled: false, dryRun: true });

    const hooks = await sender.list(api);
    const own = ownHook(hooks, source, url);
    const doomed = hooks.filter((one) => one === own || one.url === url || one.url === url + PROBE_PATH);
    const place = placeOf(sender, source);
    if (own && !sender.retriesMs && gaps.some(({ reach }) => reach !== "none" || !sender.log))
      warn(
        `${id} may have missed events. ${sender.name}'s log of them goes with the hook, so they cannot be got back after this.`,
      );
    await confirm(`Stop ${place} sending to ${own?.url ?? url}, and disable the webhook ${id}?`, flags.yes);
    for (const hook of doomed) await sender.remove(api, hook);
    // The rest of the source stays, so that `connect` finds this webhook again.
    await client.updateWebhook({
      id,
      enabled: false,
      catchUp: null,
      source: { target: source.target, apiUrl: source.apiUrl },
    });
    const there = doomed.length > 0 ? `Removed the hook from ${place}` : `${place} has no hook for ${url}`;
    await printDone(
      flags,
      { id, removed: doomed.length, enabled: false },
      `${there}. The webhook ${id} is disabled, and its deliveries stay.`,
    );
  });
}
