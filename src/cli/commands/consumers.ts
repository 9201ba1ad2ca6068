import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { type Client, createClient } from "../../client/client";
import { paginate } from "../../client/paginate";
import { RelayError } from "../../protocol/errors";
import type { Consumer } from "../../protocol/schemas/consumers";
import { UsageError } from "../errors";
import { type ConsumerFlags, consumerOptions, consumerSettings, UNSETTABLE } from "../options/consumer-settings";
import { action, examples, type GlobalFlags, someChange, unsetOption } from "../options/flags";
import { confirm } from "../options/input";
import { printConsumer, printConsumers } from "../output/consumers";
import { printPreview } from "../output/preview";
import { counted, printDone } from "../output/print";
import { note, warn } from "../output/terminal";
import { network } from "../session/network";
import { clientFor } from "../session/session";
import { defineRotate } from "./rotate";

const VERIFICATION_POLLS = 20;
const POLL_MS = 200;
const NEEDS_ENDPOINT = "An http consumer needs --endpoint URL. (--url is the relay's own address.)";

export function define(consumers: Command): void {
  examples(
    consumers,
    "hookhold consumers create triage --event-type 'issues.*' --except sender.type=Bot",
    "hookhold consumers create orders --endpoint https://shop.example.com/hooks --order-key data.orderId",
    `hookhold consumers create review --where '!body.pull_request.draft' --batch-by pull_request.id --quiet-for 2s --dry-run`,
    "hookhold consumers enable orders",
  );

  action(consumers.command("list").description("List consumers"), async (flags) => {
    await printConsumers(flags, paginate((await clientFor(flags)).listConsumers));
  });

  const create = consumers
    .command("create <id>")
    .description("Create a consumer; it starts with the next event")
    .option("--kind <kind>", "socket or http (default: http with --endpoint, else socket)");
  action<ConsumerFlags & { kind?: Consumer["kind"] }>(consumerOptions(create), async (flags, id) => {
    if (flags.kind?.toLowerCase() === "http" && !flags.endpoint) throw new UsageError(NEEDS_ENDPOINT);
    await checkUrlIsRelay(flags);
    const input = { id, kind: flags.kind, ...(await consumerSettings(flags)) };
    const client = await clientFor(flags);
    if (flags.dryRun) return preview(flags, client, await client.createConsumer({ ...input, dryRun: true }));
    await printVerified(flags, client, await client.createConsumer(input));
    const backfill = `hookhold deliveries replay --consumer ${id} --since 12h`;
    if (input.batch && !flags.json)
      note(`It starts with the next event. To give it earlier ones too: ${backfill}`, "dim");
  });

  action(consumers.command("show <id>").description("Show a consumer"), async (flags, id) => {
    await printConsumer(flags, await (await clientFor(flags)).getConsumer({ id }));
  });

  const update = consumerOptions(consumers.command("update <id>").description("Change a consumer"));
  action<ConsumerFlags>(unsetOption(update, UNSETTABLE), async (flags, id) => {
    await checkUrlIsRelay(flags);
    const client = await clientFor(flags);
    const settings = await consumerSettings(flags, await client.getConsumer({ id }));
    if (flags.dryRun) return preview(flags, client, await client.updateConsumer({ id, ...settings, dryRun: true }));
    await printVerified(flags, client, await client.updateConsumer({ id, ...someChange(settings) }));
  });

  const switches = {
    enable: "Send it events again, starting with its backlog",
    disable: "Send it nothing; it keeps collecting events",
  };
  for (const [verb, summary] of Object.entries(switches)) {
    action(consumers.command(`${verb} <id>`).description(summary), async (flags, id) => {
      const client = await clientFor(flags);
      await printVerified(flags, client, await client.updateConsumer({ id, enabled: verb === "enable" }));
    });
  }

  action(consumers.command("retry <id>").description("Send its waiting retries now"), async (flags, id) => {
    const consumer = await (await clientFor(flags)).retryConsumer({ id });
    const due =
      consumer.retrying === 0 ? `${consumer.id} has no retries waiting.` : `The retries of ${consumer.id} are due now.`;
    await printDone(flags, consumer, `${due} ${counted(consumer.pending, "event")} pending.`);
  });

  const test = consumers.command("test <id> <type>").description("Send an event type's example to this consumer only");
  action(test, async (flags, id, eventType) => {
    const sent = await (await clientFor(flags)).testConsumer({ id, eventType });
    await printDone(
      flags,
      sent,
      `Queued a test event. See how it went with: hookhold deliveries show ${sent.deliveryId}`,
    );
  });

  defineRotate(consumers, "Consumer");

  const remove = consumers.command("delete <id>").description("Delete a consumer and its backlog; its history stays");
  action<{ yes?: boolean }>(remove.option("-y, --yes", "do not ask"), async (flags, id) => {
    const client = await clientFor(flags);
    const { pending } = await client.getConsumer({ id });
    await confirm(`Delete the consumer ${id}, with ${counted(pending, "event")} waiting?`, flags.yes);
    await printDone(flags, await client.deleteConsumer({ id }), `Deleted the consumer ${id}.`);
  });
}

async function preview(flags: GlobalFlags, client: Client, { filter, transform, batch }: Consumer): Promise<void> {
  await printPreview(flags, await client.preview({ filter, transform, batch }));
}

/** Users type --url when they mean --endpoint. This checks that --url is a relay before the token is sent to it. */
async function checkUrlIsRelay({ url, endpoint }: GlobalFlags & ConsumerFlags): Promise<void> {
  if (url === undefined || endpoint !== undefined) return;
  const health = await createClient({ url, token: "", ...(await network()) })
    .health()
    .catch((error: unknown) => {
      if (error instanceof RelayError && error.status === 0) throw new Error(`${error.message} ${NEEDS_ENDPOINT}`);
      return null;
    });
  if (!health?.ok || !health.version || !health.time)
    throw new UsageError(`No relay answers at --url. ${NEEDS_ENDPOINT}`);
}

/** Prints a consumer, after waiting for the outcome of an endpoint's challenge, which takes at most 3 s. */
async function printVerified(flags: GlobalFlags, client: Client, changed: Consumer): Promise<void> {
  let consumer = changed;
  for (let poll = 0; poll < VERIFICATION_POLLS && consumer.kind === "http" && consumer.state === "pending"; poll++) {
    await sleep(POLL_MS);
    // A failed poll is ignored, so that the secret, which is shown only once, still gets printed.
    consumer = { ...changed, ...(await client.getConsumer({ id: changed.id }).catch(() => null)) };
  }
  await printConsumer(flags, consumer);
  if (consumer.secret && consumer.signing === "original" && !flags.json) {
    note(
      "That secret is for X-Hookhold-Signature. For the sender's own signature, your handler keeps the webhook's secret.",
    );
  }
  if (consumer.state === "verification_failed") {
    warn(
      `The endpoint failed the challenge, so its events wait: ${consumer.verificationError}\n` +
        `Try again with \`hookhold consumers enable ${consumer.id}\`, ` +
        `or skip it with \`hookhold consumers update ${consumer.id} --no-verify\`.`,
    );
  }
}
