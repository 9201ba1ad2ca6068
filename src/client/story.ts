// A trace in words and in order, as the command line, MCP and the dashboard all tell it.
import { command, replaceCommands } from "../protocol/advice";
import { PUBLISHED } from "../protocol/limits";
import type { Attempt } from "../protocol/schemas/deliveries";
import type { Account, Skipped, Trace, TracedDelivery } from "../protocol/schemas/trace";
import { isFound } from "./trace";

export interface Step {
  /** Null for what has no time of its own, such as what comes next. */
  at: string | null;
  consumer?: string;
  tone: "good" | "bad" | "waiting" | "plain";
  /** It may quote a sender or a receiver. */
  text: string;
  /** The end of `text`, where that is a body or an answer, which no reader may reword. */
  quote?: string;
}

const QUOTED_LENGTH = 200;

const SKIPPED: Record<Skipped["reason"], string> = {
  filter: "Skipped by the filter",
  made_later: "Skipped: the consumer was made after the event came. A replay would send it",
  test_event: "Skipped: it is a test event for another consumer",
  callback: "Skipped: it belongs to a wait",
  no_room: "Dropped for lack of room, because the consumer is best-effort",
  unknown: "Skipped. It passes today's filter, so a replay would send it",
};

export const NEXT: Record<NonNullable<Account["next"]>["waitsFor"], string> = {
  answer: "Next: the consumer's answer, which is due by then",
  retry: "Next: another attempt",
  snooze: "Next: it is sent, having been put off until then",
  batch: "Next: it goes when its batch is ready",
  order: "Next: it goes when the events before it with the same key are done",
  enabling: "Next: it waits until the consumer is enabled",
  challenge: "Next: it waits until the endpoint passes its challenge",
  listener: "Next: it waits until the consumer connects or pulls",
  turn: "Next: it goes when the consumer has room for it",
};

const OUTCOMES: Record<Attempt["outcome"], [Step["tone"], string]> = {
  running: ["waiting", "no answer yet"],
  delivered: ["good", "delivered"],
  failed: ["bad", "failed"],
  timeout: ["bad", "no answer in time"],
  dropped: ["plain", "the connection went away before an answer"],
  expired: ["bad", "too old to be sent"],
  snoozed: ["plain", "put off by the consumer"],
};

/** Everything that a trace found, or else how far back the relay can tell that the event never came. */
export function storyOf(trace: Trace, formatTime: (iso: string) => string = String): Step[] {
  if (!isFound(trace)) {
    const advice = `An id that is only in the body needs a search for text ${command("deliveries list -q ID")}.`;
    return [{ at: null, tone: "bad", text: `${neverArrived(trace, formatTime)} ${advice}` }];
  }
  const chapters = [...trace.rejections.map((one) => [refusal(one)]), ...trace.deliveries.map(storyOfDelivery)];
  const removed = trace.removed.map(
    (webhook): Step => ({
      at: null,
      tone: "plain",
      text: `${arrived(webhook)}, and has since been erased, or has left history by age or for room`,
    }),
  );
  return [...removed, ...chapters.sort(([a], [b]) => String(a?.at).localeCompare(String(b?.at))).flat()];
}

/** The batch that `id` names, by its own id or by one of its attempts', with the account of one of its events. */
export function batchOf(
  { deliveries }: Trace,
  id: string,
): { delivery: TracedDelivery; account: Account; ids: string[] } | undefined {
  const isNamed = (own: string | null): boolean => own !== null && id.toLowerCase().includes(own.toLowerCase());
  for (const delivery of deliveries) {
    const attempt = delivery.attempts.find((one) => isNamed(one.id));
    for (const account of delivery.accounts) {
      const { batch, consumer, deleted } = account;
      if (batch && (isNamed(batch.id) || (attempt?.consumer === consumer && attempt.deleted === deleted)))
        return { delivery, account, ids: batch.ids };
    }
  }
  return undefined;
}

/** Its arrival and its repeats, and then each consumer's steps. */
export function storyOfDelivery(delivery: TracedDelivery): Step[] {
  const { id, webhook, eventType, externalId, receivedAt, repeats, conflicts, lastRepeatAt, accounts } = delivery;
  const steps: Step[] = [
    {
      at: receivedAt,
      tone: "good",
      text: `${arrived(webhook)}, and stored as ${id}${claims({ eventType, externalId })}`,
    },
  ];
  if (delivery.refused) {
    const { rejection, refusedAt, reason } = delivery.refused;
    steps.unshift({ at: refusedAt, tone: "plain", text: `Refused as ${rejection} (${reason}), and later recovered` });
  }
  if (repeats > 0) {
    const differing = conflicts > 0 ? `. ${conflicts} said something else` : "";
    const text = `Came again ${repeats === 1 ? "once" : `${repeats} times`}, and was answered as a duplicate${differing}`;
    steps.push({ at: lastRepeatAt, tone: conflicts > 0 ? "bad" : "plain", text });
  }
  if (accounts.length === 0) steps.push({ at: null, tone: "plain", text: "There is no consumer to get it" });
  return [...steps, ...accounts.flatMap((account) => storyOfAccount(delivery, account))];
}

export function storyOfAccount({ attempts }: TracedDelivery, account: Account): Step[] {
  const { consumer, deleted, status, skipped, batch, sent, next, byPresentSettings } = account;
  const steps: Step[] = [];
  const add = (tone: Step["tone"], said: string, at: string | null = null, quote?: string): void =>
    void steps.push({
      at,
      consumer: deleted ? `${consumer} (deleted)` : consumer,
      tone,
      text: said + (quote ?? ""),
      quote,
    });
  const doubt = byPresentSettings ? " (going by today's settings)" : "";
  if (skipped) add(skipped.reason === "no_room" ? "bad" : "plain", skippedText(skipped) + doubt);
  if (batch) add("plain", batchText(batch));
  if (sent)
    add(
      "plain",
      `${batch ? "The batch's body" : "The body that was sent"} has ${sent.size} bytes${doubt}: `,
      null,
      cut(sent.excerpt),
    );
  for (const attempt of attempts.filter((one) => one.consumer === consumer && one.deleted === deleted))
    add(
      OUTCOMES[attempt.outcome][0],
      attemptText(attempt),
      attempt.at,
      attempt.response ? cut(attempt.response) : undefined,
    );
  if (next) add("waiting", NEXT[next.waitsFor], next.at);
  if (status === "failed") add("bad", "Failed for good. Nothing more is sent unless it is replayed");
  return steps;
}

export function skippedText({ reason, part, condition, found = {} }: Skipped): string {
  if (!part) return SKIPPED[reason];
  const values = Object.entries(found).map(([field, all]) =>
    all.length > 0
      ? `${field} is ${all.map((one) => (/^(-?[\d.]+|true|false|null)$/.test(one) ? one : JSON.stringify(one))).join(", ")}`
      : `there is no ${field}`,
  );
  return `${SKIPPED.filter}'s ${part} (${condition})${values.length > 0 ? `: here ${values.join(" and ")}` : ""}`;
}

export function batchText({ id, key, ids }: NonNullable<Account["batch"]>): string {
  const group = `${ids.length} event${ids.length === 1 ? "" : "s"}${key === null ? "" : ` with the key ${JSON.stringify(cut(key))}`}`;
  return id ? `Grouped in the batch ${id}, of ${group}` : `Gathering in a batch, of ${group} so far`;
}

function attemptText({ id, number, replay, outcome, statusCode, latencyMs, error, response }: Attempt): string {
  const status = statusCode === null ? null : `HTTP ${statusCode}`;
  const facts = [status, error !== status && error && cut(error), latencyMs !== null && `${latencyMs} ms`].filter(
    Boolean,
  );
  const answer = response ? ". It answered: " : "";
  return `Attempt ${number}${replay ? " of a replay" : ""} (${id}): ${[OUTCOMES[outcome][1], ...facts].join(", ")}${answer}`;
}

function refusal(rejection: Trace["rejections"][number]): Step {
  const { id, at, webhook, reason, hint, recoverable } = rejection;
  if (reason === "conflict") return { at, tone: "bad", text: `Kept as the conflict ${id} of "${webhook}". ${hint}` };
  const recover = command(`webhooks recover ${webhook}`);
  // Some hints end with the same advice, for any webhook.
  const cause = replaceCommands(
    hint,
    (words) => `\`hookhold ${words}${words === "webhooks recover" ? ` ${webhook}` : ""}\``,
  );
  const next = recoverable
    ? !cause.includes(recover) && `Once that is mended, recover it ${recover}.`
    : "This one was not kept whole, so have it sent again.";
  const refused = `Refused at the webhook "${webhook}" as ${id}${claims(rejection)}: ${reason}.`;
  return { at, tone: "bad", text: [refused, cause, next].filter(Boolean).join(" ") };
}

export function neverArrived({ since }: Trace, formatTime: (iso: string) => string): string {
  const [stored, refused] = [since.deliveries, since.rejections].map((time) => time && formatTime(time));
  return [
    refused
      ? `Never arrived: nothing with this id has been stored ${stored === refused ? "" : `since ${stored}, `}or refused since ${refused}.`
      : `Nothing with this id that this token may see has been stored since ${stored}.`,
    "One that came earlier may have been removed.",
    "A request that got 404 or 502 leaves no record, so see what the sender's own log says.",
  ].join(" ");
}

function arrived(webhook: string): string {
  return webhook === PUBLISHED ? "Published" : `Arrived at the webhook "${webhook}"`;
}

function claims({ eventType, externalId }: Pick<TracedDelivery, "eventType" | "externalId">): string {
  const known = [eventType && `type ${cut(eventType)}`, externalId && `identifier ${cut(externalId)}`].filter(Boolean);
  return known.length > 0 ? ` (${known.join(", ")})` : "";
}

function cut(text: string): string {
  return text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text;
}
