// Consumers as a person reads them. With --json they are printed as the relay gave them.
import type { Consumer } from "../../protocol/schemas/consumers";
import type { GlobalFlags } from "../options/flags";
import type { SecretFlags } from "../options/input";
import { printJson, printList, printRecord } from "./print";

type Column = keyof Consumer;

/** Scripts pick a piped line's cells by position, so a new column goes at the end. */
const PIPED_COLUMNS: Column[] = ["id", "kind", "state", "pending", "url", "health", "failed", "missed"];

export async function printConsumers(flags: GlobalFlags, source: AsyncIterable<Consumer>): Promise<void> {
  const consumers: Consumer[] = [];
  for await (const consumer of source) consumers.push(consumer);
  if (flags.json) return printJson(consumers);
  const missed: Column[] = consumers.some(canMiss) ? ["missed"] : [];
  const columns: Column[] = ["id", "kind", "state", "health", "pending", "failed", ...missed, "url"];
  // A relay that is older than this command reports no health.
  const rows = consumers.map((consumer) => ({ ...consumer, health: consumer.health?.status }));
  await printList(
    flags,
    rows,
    process.stdout.isTTY ? columns : PIPED_COLUMNS,
    "No consumers, so every event is skipped.",
  );
}

/** Leaves out the fields of features that the consumer does not use. */
export function printConsumer(flags: GlobalFlags & SecretFlags, consumer: Consumer): Promise<void> {
  if (flags.json) return printRecord(flags, consumer);
  return printRecord(flags, {
    ...consumer,
    health: consumer.health && healthText(consumer.health),
    missed: canMiss(consumer) ? consumer.missed : null,
    bestEffort: consumer.bestEffort || null,
    ephemeral: consumer.ephemeral || null,
    retriesHeld: consumer.retriesHeld || null,
    forwardedHeaders: consumer.forwardedHeaders ? null : consumer.forwardedHeaders,
  });
}

function canMiss({ bestEffort, missed }: Consumer): boolean {
  return bestEffort || missed > 0;
}

/** For example "failing since 2026-01-31T09:00:00.000Z (HTTP 503), last success 2026-01-31T08:59:00.000Z". */
export function healthText({
  status,
  failingSince,
  lastError,
  lastStatusCode,
  lastSuccessAt,
}: Consumer["health"]): string {
  const cause = lastError ?? (lastStatusCode && `HTTP ${lastStatusCode}`);
  const now = status === "failing" ? `failing since ${failingSince}${cause ? ` (${cause})` : ""}` : status;
  return lastSuccessAt ? `${now}, last success ${lastSuccessAt}` : now;
}
