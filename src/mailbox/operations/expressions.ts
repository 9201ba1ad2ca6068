// Checking the expressions and the cron pattern in a consumer's or a webhook's settings, before they are saved.

import { problemWith } from "../../payload/expression";
import { WHERE } from "../../payload/filter";
import type { Key } from "../../payload/key";
import { invalid } from "../../protocol/errors";
import type { ConsumerSettings } from "../../protocol/schemas/consumers";
import type { WebhookInput } from "../../protocol/schemas/webhooks";
import { checkCron } from "../queue/cron";

export type PayloadSettings = Pick<ConsumerSettings, "filter" | "order" | "transform" | "batch"> &
  Pick<WebhookInput, "dedupe">;

/** The keys in these settings, by the names of their fields. */
export function keysOf({ order, batch, dedupe }: PayloadSettings): [field: string, key: Key | undefined][] {
  return [
    ["order.key", typeof order === "object" ? order?.key : undefined],
    ["batch.key", batch?.key],
    ["dedupe.key", dedupe && "key" in dedupe ? dedupe.key : undefined],
  ];
}

/** The expressions in these settings, by the names of their fields. */
export function expressionsOf(settings: PayloadSettings): [field: string, source: string][] {
  const values = [...keysOf(settings), ["transform", settings.transform] as const];
  return [
    ...(settings.filter?.where ? [[WHERE, settings.filter.where] as [string, string]] : []),
    ...values.flatMap(([field, value]): [string, string][] =>
      value && typeof value === "object" && "expr" in value ? [[`${field}.expr`, value.expr]] : [],
    ),
  ];
}

/** Throws a 400 that names the field, and the position of the mistake. */
export function checkExpressions(settings: PayloadSettings): void {
  if (settings.batch) checkCron(settings.batch, Date.now());
  for (const [field, source] of expressionsOf(settings)) {
    const problem = problemWith(source, field === WHERE ? "condition" : "value");
    if (problem) throw invalid(field, problem);
  }
}
