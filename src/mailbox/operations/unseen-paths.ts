// A misspelt path matches nothing, in silence. So saving one that none of the latest deliveries has gives a warning.
// So does an expression that reads `body`, where those deliveries have no fields.
import { readsBody } from "../../payload/expression";
import { passes } from "../../payload/filter";
import { warningOf } from "../../protocol/advice";
import type { Filter } from "../../protocol/schemas/consumers";
import { Budget } from "../queue/budget";
import { NEVER } from "../storage/clock";
import { expressionsOf, keysOf, type PayloadSettings } from "./expressions";
import type { Uses } from "./types";

const LATEST = 200;

const QUOTED = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g;
/** The fields after `body`, up to a call or an index. */
const BODY_PATH = /(?<![\w.])body\.(\w+\b(?!\s*\()(?:\.\w+\b(?!\s*\())*)/g;

/** The field paths that an expression reads, as far as it spells them out. */
function pathsIn(source: string): string[] {
  return Array.from(source.replace(QUOTED, '""').matchAll(BODY_PATH), ([, path]) => path as string);
}

/** The field paths that these settings read. */
function pathsOf(settings: PayloadSettings): string[] {
  const { filter, transform, dedupe } = settings;
  return [
    ...Object.keys({ ...filter?.match, ...filter?.except }),
    ...expressionsOf(settings).flatMap(([, source]) => pathsIn(source)),
    ...keysOf(settings).flatMap(([, key]) => (typeof key === "string" || Array.isArray(key) ? key : [])),
    ...(transform && typeof transform === "object" && "select" in transform ? transform.select : []),
    ...(dedupe && "field" in dedupe ? [dedupe.field] : []),
  ];
}

/** Only deliveries of the filter's webhooks and event types are looked at. With none, there is nothing to say. */
export function unseenPathsWarning(
  { deliveries, subjects }: Uses<"deliveries" | "subjects">,
  settings: PayloadSettings,
  filter: Filter | null | undefined = settings.filter,
): string | undefined {
  const budget = new Budget();
  const source = { webhooks: filter?.webhooks, eventTypes: filter?.eventTypes };
  let unseen = [...new Set(pathsOf(settings))];
  const needsFields = expressionsOf(settings).some(([, source]) => readsBody(source));
  let [looked, withoutFields] = [0, 0];
  for (const row of unseen.length > 0 || needsFields
    ? deliveries.summariesIn({ from: 0, to: NEVER }, LATEST, true)
    : []) {
    const subject = subjects.of(row, budget);
    if ((unseen.length === 0 && !needsFields) || budget.isSpent) break;
    if (!passes(source, subject)) continue;
    looked += 1;
    unseen = unseen.filter((path) => !subject.read((content) => content.has(path)));
    if (needsFields && subject.read(({ bytes, json, form }) => bytes.length > 0 && !json && !form)) withoutFields += 1;
  }
  const none = looked === 1 ? "The latest delivery has no" : `None of the latest ${looked} deliveries has a`;
  const some =
    looked === 1
      ? "The latest delivery is"
      : `${withoutFields} of the latest ${looked} deliveries ${withoutFields === 1 ? "is" : "are"}`;
  return warningOf(
    unseen.length > 0 &&
      looked > withoutFields &&
      `${none} field at ${unseen.map((path) => JSON.stringify(path)).join(" or ")}. Check the spelling and the letter case.`,
    withoutFields > 0 &&
      `${some} neither one JSON object or list nor a form, so \`body\` is null there. Read such a body with \`text\`, as in text.contains("paid").`,
  );
}
