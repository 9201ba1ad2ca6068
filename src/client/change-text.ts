// A change in words, as the command line and the dashboard show it.
import { type Difference, differences, differenceText } from "../protocol/differences";
import type { Change } from "../protocol/schemas/changes";
import { HIDDEN } from "../protocol/url-keys";

export function actorText({ actor: { id, name } }: Change): string {
  return id.startsWith("tok_") && name ? `${name} (${id})` : (name ?? id);
}

/** Such as `updated the consumer "orders"`. */
export function actionText({ action, subject: { kind, id } }: Change): string {
  if (kind === "agent" && (action === "erased" || action === "replayed")) return `${action} matching events`;
  if (kind === "backfill" && action === "replayed") return `started the backfill "${id}"`;
  return `${action}${action === "recovered" && kind === "webhook" ? " events of" : ""} the ${kind} "${id}"`;
}

/** A line for each value. */
export function valueLines({ action, before, after }: Change): string[] {
  if (action !== "updated")
    return differences(null, after ?? before ?? {}).flatMap(({ field, after }) =>
      field ? `${field}: ${JSON.stringify(after)}` : [],
    );
  return Object.keys(after ?? {}).flatMap((field) => {
    const visible: Difference[] = differences(before?.[field], after?.[field], [field]);
    return visible.length > 0 ? visible.map(differenceText) : `${field}: changed ${HIDDEN}`;
  });
}
