import type { Command } from "commander";
import { PRESET_NAMES } from "../../protocol/policy";
import type { EndpointDefaults } from "../../protocol/schemas/consumers";
import type { Relay, RelayNotify } from "../../protocol/schemas/relay";
import { UsageError } from "../errors";
import { typedPolicy } from "../options/consumer-settings";
import { type FormatFlags, formatOf, formatOptions, UNSETTABLE_FORMAT } from "../options/endpoint-format";
import { action, examples, type GlobalFlags, given, someChange, unsetOption } from "../options/flags";
import { readText } from "../options/input";
import { type NoticeFlags, noticeOptions, printNoticeTest, UNSETTABLE_ADDRESSES } from "../options/notices";
import { transformOf } from "../options/shaping";
import { printRecord } from "../output/print";
import { clientFor } from "../session/session";

interface RelayFlags extends NoticeFlags, FormatFlags {
  policy?: string;
  transform?: string;
  operationsAgent?: string;
  unset?: RelayNotify & EndpointDefaults & { all?: null; operationsAgent?: null };
}

const UNSETTABLE: Record<string, string> = {
  ...UNSETTABLE_ADDRESSES,
  ...UNSETTABLE_FORMAT,
  policy: "policy",
  transform: "transform",
  "endpoint-defaults": "all",
  "operations-agent": "operationsAgent",
};

export function define(relay: Command): void {
  examples(
    relay,
    "hookhold relay update --notify-url https://hooks.slack.com/services/…",
    "hookhold relay update --header-prefix X-Acme- --user-agent Acme-Webhooks/1.0",
    "hookhold relay test-notice",
  );

  action(
    relay.command("show").description("Show how many agents need attention, and the relay's settings"),
    async (flags) => {
      await printRelay(flags, await (await clientFor(flags)).getRelay());
    },
  );

  const update = relay
    .command("update")
    .description("Change where notices go, or what new endpoints start with")
    .option("--operations-agent <id>", "this agent gets an event when an endpoint or an event fails");
  formatOptions(noticeOptions(update).optionsGroup("Each new endpoint of published events:"))
    .option("--policy <name|json|@file>", `${PRESET_NAMES.join(", ")}, or your own`)
    .option("--transform <expr|@file>", "send the result of this CEL expression")
    .optionsGroup("Options:");
  action<RelayFlags>(unsetOption(update, UNSETTABLE), async (flags) => {
    const { email, url, all, operationsAgent, ...unset } = flags.unset ?? {};
    const client = await clientFor(flags);
    const keepsNames = flags.headerName && unset.headerNames !== null;
    const names = keepsNames ? (await client.getRelay()).endpointDefaults.headerNames : null;
    const notify = given({ email: flags.notifyEmail ?? email, url: (await readText(flags.notifyUrl)) ?? url });
    const defaults = {
      ...unset,
      ...given({
        ...(await formatOf(flags, names)),
        policy: flags.policy === undefined ? undefined : await typedPolicy(flags.policy.trim()),
        transform: await transformOf(flags),
      }),
    };
    if (all === null && ifAny(defaults)) throw new UsageError("--unset endpoint-defaults takes no other default.");
    const change = someChange({
      notify: ifAny(notify),
      endpointDefaults: ifAny(defaults) ?? all,
      operationsAgent: flags.operationsAgent ?? operationsAgent,
    });
    await printRelay(flags, await client.updateRelay(change));
  });

  action(relay.command("test-notice").description("Send a notice to those addresses now"), async (flags) => {
    await printNoticeTest(flags, await (await clientFor(flags)).testRelayNotice());
  });
}

function ifAny<T extends object>(fields: T): T | undefined {
  return Object.keys(fields).length > 0 ? fields : undefined;
}

function printRelay(flags: GlobalFlags, relay: Relay): Promise<void> {
  return printRecord(flags, flags.json ? relay : { ...relay, endpointDefaults: ifAny(relay.endpointDefaults) });
}
