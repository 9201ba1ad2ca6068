// Consumers as a person reads them. With --json they are printed as the relay gave them.
import { consumerCondition } from "../../client/condition";
import { disableRules, type Policy } from "../../protocol/policy";
import type { Consumer } from "../../protocol/schemas/consumers";
import { formatDelays, formatDuration } from "../../protocol/time";
import type { GlobalFlags } from "../options/flags";
import type { SecretFlags } from "../options/input";
import { counted, printList, printRecord } from "./print";

type Column = keyof Consumer;

/** Scripts pick a piped line's cells by position, so a new column goes at the end. */
const PIPED_COLUMNS: Column[] = ["id", "kind", "state", "pending", "url", "health", "failed", "missed"];

export async function printConsumers(flags: GlobalFlags, source: AsyncIterable<Consumer>): Promise<void> {
  const consumers: Consumer[] = [];
  for await (const consumer of source) consumers.push(consumer);
  const missed: Column[] = consumers.some(canMiss) ? ["missed"] : [];
  const columns: Column[] = ["id", "kind", "state", "health", "pending", "retrying", "failed", ...missed, "url"];
  await printList(
    flags,
    consumers,
    process.stdout.isTTY ? columns : PIPED_COLUMNS,
    "No consumers, so every event is skipped.",
    (consumer) => ({
      state: process.stdout.isTTY ? consumerCondition(consumer) : pipedState(consumer),
      health: consumer.health.status,
    }),
  );
}

/** A script keeps the API's states, and has `health` beside them. But a listener that is away is not waiting for anything. */
function pipedState({ kind, state }: Consumer): string {
  return kind === "socket" && state === "pending" ? "offline" : state;
}

/** Leaves out the fields of features that the consumer does not use. */
export function printConsumer(flags: GlobalFlags & SecretFlags, consumer: Consumer): Promise<void> {
  if (flags.json) return printRecord(flags, consumer);
  return printRecord(flags, {
    ...consumer,
    state: consumerCondition(consumer),
    health: healthText(consumer.health),
    policy: typeof consumer.policy === "string" ? consumer.policy : "custom",
    effectivePolicy: policyText(consumer.effectivePolicy),
    headerNames: consumer.headerNames.join(", ") || null,
    envelope: consumer.envelope ? null : consumer.envelope,
    idFrom: consumer.idFrom === "sender" ? consumer.idFrom : null,
    attemptFormat: null,
    portal: consumer.portal || null,
    snoozed: consumer.snoozed || null,
    previousSecrets: overlapsText(consumer),
    missed: canMiss(consumer) ? consumer.missed : null,
    bestEffort: consumer.bestEffort || null,
    standby: consumer.standby ? "best-effort until it is first read" : null,
    ephemeral: consumer.ephemeral || null,
    retriesHeld: consumer.retriesHeld || null,
    forwardedHeaders: consumer.forwardedHeaders ? null : consumer.forwardedHeaders,
  });
}

/** `previousSecretUntil` says all there is about one old secret. */
export function overlapsText({ previousSecrets }: Pick<Consumer, "previousSecrets">): string | null {
  return previousSecrets.length > 1 ? previousSecrets.map(({ until }) => `until ${until}`).join(", ") : null;
}

/** For example "4 attempts of up to 30s; waits of 10s, 30s, 1m". */
function policyText({ timeoutMs, delaysMs, jitter, retryOn, disableOn, holdRetries }: Policy): string {
  const parts = [
    `${counted(delaysMs.length + 1, "attempt")} of up to ${formatDuration(timeoutMs)}`,
    delaysMs.length > 0 && `waits of ${formatDelays(delaysMs)}`,
    delaysMs.length > 0 && jitter > 0 && `jitter ${Math.round(jitter * 100)}%`,
    retryOn === "transient" && "retries only transient faults",
    holdRetries && "holds retries while down",
    disableRules(disableOn).length > 0 && `disabled ${disableRules(disableOn).join(", or ")}`,
  ];
  return parts.filter(Boolean).join("; ");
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
  const now =
    status === "failing"
      ? `failing${failingSince ? ` since ${failingSince}` : ""}${cause ? ` (${cause})` : ""}`
      : status;
  return lastSuccessAt ? `${now}, last success ${lastSuccessAt}` : now;
}
