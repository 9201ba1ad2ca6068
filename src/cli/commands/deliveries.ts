import type { Command } from "commander";
import { bodyText } from "../../client/body";
import type { Client } from "../../client/client";
import { deliveryCondition } from "../../client/condition";
import { paginate } from "../../client/paginate";
import { skippedText } from "../../client/story";
import { traceFully } from "../../client/trace";
import { RelayError } from "../../protocol/errors";
import type { DeliveryFilter, DeliverySummary } from "../../protocol/schemas/deliveries";
import type { TracedDelivery } from "../../protocol/schemas/trace";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags, given, whole } from "../options/flags";
import { curlCommand } from "../output/curl";
import { printDone, printJson, printList, printRecord } from "../output/print";
import { note, safeJson, safeLine, safeText, write } from "../output/terminal";
import { wholeBody } from "../output/whole-body";
import { clientFor, openSession } from "../session/session";
import { type BackfillFlags, cancelBackfill, listBackfills, runBackfill } from "./backfills";
import { type EraseFlags, eraseMatching, eraseOne } from "./erase";

type FilterFlags = Omit<DeliveryFilter, "q"> & { search?: string };
type ReplayFlags = BackfillFlags & FilterFlags & { all?: boolean };

const SCREENFUL = 50;
const LARGEST_PAGE = 1000;

function filterOptions(subcommand: Command): Command {
  return subcommand
    .option("--webhook <id>", "from this webhook")
    .option("--consumer <id>", "for this consumer")
    .option(
      "--status <status>",
      "pending, retrying, snoozed, delivered, failed or skipped; backlog: pending for any consumer",
    )
    .option("--event-type <type>", "of this type; * stands for any text")
    .option("--since <time>", "a time, or an age such as 1h or 7d")
    .option("--until <time>", "a time or an age; a date alone includes that day, in UTC")
    .option("-q, --search <text>", "with this in the body, the URL or an identifier");
}

function filterOf({ webhook, consumer, status, eventType, since, until, search }: FilterFlags): DeliveryFilter {
  return given({ webhook, consumer, status, eventType, since, until, q: search });
}

export function define(deliveries: Command): void {
  examples(
    deliveries,
    "hookhold deliveries list --status failed --since 1d",
    "hookhold deliveries show whd_01J… --curl localhost:3000/webhooks",
    "hookhold deliveries replay --consumer orders --status failed --since 2h",
    "hookhold deliveries erase -q ann@example.com",
  );

  const list = filterOptions(deliveries.command("list").description("Search history, newest first"));
  list.option("--limit <count>", `at most this many (default: ${SCREENFUL} on a terminal, else all)`, whole(1));
  action<FilterFlags & { limit?: number }>(list, async (flags) => {
    // A pipe gets every match by default, so that a script that replays the list misses none.
    const limit = flags.limit ?? (process.stdout.isTTY ? SCREENFUL : Number.POSITIVE_INFINITY);
    const found = search(await clientFor(flags), filterOf(flags), limit);
    await printList(
      flags,
      found,
      ["id", "receivedAt", "webhook", "status", "size", "eventType", "consumers"],
      "No deliveries match.",
      // A script keeps the API's statuses, and finds `retrying` in the last column.
      (delivery) => ({
        status: process.stdout.isTTY ? deliveryCondition(delivery) : delivery.status,
        consumers: consumersText(delivery),
      }),
    );
  });

  const show = deliveries
    .command("show <id>")
    .description("Show a delivery and its attempts, by its id or its sender's")
    .option("--curl [url]", "print a command that repeats the request, to this URL or to its webhook");
  action(show, showDelivery);

  const body = deliveries
    .command("body <id>")
    .description("Write a delivery's or a batch's exact bytes")
    .option("--consumer <id>", "as they were sent to this consumer");
  action<{ consumer?: string }>(body, async (flags, id) => {
    const client = await clientFor(flags);
    const { consumer } = flags;
    const isBatch = /^whb_/i.test(id.trim());
    const bytes = await client.getBody({ id, consumer, asSent: Boolean(consumer || isBatch) || undefined });
    if (flags.json) return printJson(wholeBody(bytes));
    if (!process.stdout.isTTY) return write(bytes);
    const type = consumer || isBatch ? undefined : (await client.getDelivery({ id })).headers["content-type"];
    await write(`${safeText(await bodyText(bytes, type))}\n`);
  });

  const exporting = deliveries.command("export").description("Write deliveries, with their bodies, as NDJSON");
  action<FilterFlags>(filterOptions(exporting), async (flags) => {
    const client = await clientFor(flags);
    for await (const { id } of search(client, filterOf(flags), Number.POSITIVE_INFINITY)) {
      const [delivery, bytes] = await Promise.all([client.getDelivery({ id }), client.getBody({ id })]);
      await write(`${safeJson({ ...delivery, ...wholeBody(bytes) })}\n`);
    }
  });

  const replay = filterOptions(deliveries.command("replay [id]").alias("backfill"))
    .description("Queue one delivery again, or every one that matches")
    .option("--all", "the whole history; needed when you give no filter")
    .option("--dry-run", "only count the matches")
    .option("--no-wait", "do not wait until all matches are queued");
  action<ReplayFlags>(replay, (flags, id?: string) => (id === undefined ? backfill(flags) : replayOne(flags, id)));

  const erase = filterOptions(deliveries.command("erase [id]"))
    .description("Erase one delivery for good, or every one that matches")
    .option("--all", "the whole history; needed when you give no filter")
    .option("--partial", "-q also matches a part of a longer value, as a search does")
    .option("--force", "also erase pending deliveries, which are then never delivered")
    .option("--dry-run", "only count the matches")
    .option("-y, --yes", "do not ask");
  action<EraseFlags & FilterFlags>(erase, (flags, id?: string) =>
    id === undefined ? eraseMatching(flags, filterOf(flags)) : eraseOne(flags, id, filterOf(flags)),
  );

  const backfills = deliveries
    .command("backfills")
    .description("List running backfills, and the last day's finished ones")
    .option("--cancel <id>", "cancel this backfill; what it has queued stays queued");
  action<{ cancel?: string }>(backfills, async (flags) => {
    const client = await clientFor(flags);
    return flags.cancel ? cancelBackfill(flags, client, flags.cancel) : listBackfills(flags, client);
  });
}

function nameOf({ consumer, deleted }: { consumer: string; deleted?: boolean }): string {
  return deleted ? `${consumer} (deleted)` : consumer;
}

function consumersText({ consumers = [] }: DeliverySummary): string | null {
  return consumers.map((job) => `${nameOf(job)}: ${deliveryCondition(job)}`).join(", ") || null;
}

async function* search(client: Client, filter: DeliveryFilter, limit: number): AsyncGenerator<DeliverySummary> {
  let count = 0;
  for await (const delivery of paginate(client.listDeliveries, { ...filter, limit: Math.min(limit, LARGEST_PAGE) })) {
    yield delivery;
    if (++count < limit) continue;
    if (process.stdout.isTTY) note(`These are the newest ${limit}. --limit shows more.`, "dim");
    return;
  }
}

async function showDelivery(flags: GlobalFlags & { curl?: string | true }, id: string): Promise<void> {
  const session = await openSession(flags);
  const { accounts, ...delivery } = await oneDelivery(session.quietClient, id);
  if (flags.curl) {
    const command = await curlCommand(session, delivery, flags.curl === true ? undefined : flags.curl);
    return flags.json ? printJson({ command }) : write(command);
  }
  if (flags.json) return printJson(delivery);
  const { headers, consumers, attempts, ...summary } = delivery;
  await printRecord(flags, {
    ...summary,
    status: deliveryCondition(summary),
    retrying: null,
    snoozed: null,
    conflicts: summary.conflicts || null,
  });
  await write("\n");
  await printRecord(flags, Object.fromEntries(Object.entries(headers).map(([name, value]) => [`${name}:`, value])));
  await write("\n");
  await printList(flags, consumers, ["consumer", "status", "nextAttemptAt"], "No consumer has it.", (job) => ({
    consumer: nameOf(job),
    status: deliveryCondition(job),
  }));
  for (const { consumer, skipped } of accounts)
    if (skipped) await write(`${safeLine(`${consumer}: ${skippedText(skipped)}`)}\n`);
  await write("\n");
  const columns = ["consumer", "number", "at", "outcome", "statusCode", "latencyMs", "error", "response"] as const;
  await printList(flags, attempts, [...columns], "No attempts yet.", (attempt) => ({
    consumer: nameOf(attempt),
    number: attempt.replay ? `${attempt.number} (replay)` : attempt.number,
  }));
}

async function oneDelivery(client: Client, id: string): Promise<TracedDelivery> {
  const { deliveries, rejections } = await traceFully(client, { id });
  if (deliveries.length === 1) return deliveries[0] as TracedDelivery;
  const what =
    deliveries.length > 1
      ? `${deliveries.length} deliveries have this id`
      : `There is no delivery ${JSON.stringify(id)}${rejections.length > 0 ? ", because it was refused" : ""}`;
  throw new RelayError(404, "delivery_not_found", `${what}.`);
}

async function replayOne(flags: ReplayFlags, id: string): Promise<void> {
  const { consumer, ...others } = filterOf(flags);
  if (Object.keys(others).length > 0 || flags.all || flags.dryRun) {
    throw new UsageError("With a delivery's id, the only option is --consumer.");
  }
  const result = await (await clientFor(flags)).replayDelivery({ id, consumer });
  await printDone(flags, result, `Queued ${result.id} for ${result.consumers.join(", ") || "no consumer"}.`);
}

async function backfill(flags: ReplayFlags): Promise<void> {
  const filter = filterOf(flags);
  if (Object.keys(filter).every((name) => name === "consumer") && !flags.all && !flags.dryRun) {
    throw new UsageError(
      "Give a delivery's id, a filter such as --since 1h, or --all to queue the whole history again.",
    );
  }
  await runBackfill(flags, await clientFor(flags), filter);
}
