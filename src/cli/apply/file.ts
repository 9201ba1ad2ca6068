import { parseDocument } from "yaml";
import * as z from "zod";
import { examine } from "../../protocol/check";
import { limits, notify } from "../../protocol/schemas/agents";
import { knownId, newId } from "../../protocol/schemas/common";
import { consumerKind, consumerSettings } from "../../protocol/schemas/consumers";
import { webhookSettings } from "../../protocol/schemas/webhooks";
import { UsageError } from "../errors";
import { readFileOrStdin } from "../options/input";
import { decodeText } from "../system/files";
import { nameOf } from "../system/lines";

/** The schema of a section: a list of entries that each have an `id`, or a map from id to entry. */
function entries<T extends z.ZodType<{ id: string }>>(entry: T): z.ZodType<z.output<T>[] | undefined> {
  const asList = (value: unknown): unknown =>
    value && typeof value === "object" && !Array.isArray(value)
      ? Object.entries(value).map(([id, fields]) => (typeof fields === "object" ? { id, ...fields } : fields))
      : (value ?? undefined);
  const distinct = (all: { id: string }[]): boolean => new Set(all.map(({ id }) => id)).size === all.length;
  return z.preprocess(asList, z.array(entry).refine(distinct, "an id appears twice").optional());
}

const webhookEntry = webhookSettings.extend({ id: newId });
const consumerEntry = consumerSettings.extend({ id: newId, kind: consumerKind.optional() });
const settingsFile = z.strictObject({
  agent: knownId.optional(),
  limits: limits.partial().optional(),
  notify: notify.nullish(),
  webhooks: entries(webhookEntry),
  consumers: entries(consumerEntry),
});

export type WebhookEntry = z.output<typeof webhookEntry>;
export type ConsumerEntry = z.output<typeof consumerEntry>;
export type SettingsFile = z.output<typeof settingsFile>;

/** Reads YAML or JSON, fills in `${NAME}` from the environment, and checks all of it. */
export async function readSettings(path: string): Promise<SettingsFile> {
  const name = nameOf(path);
  // Parse errors are reported without the parser's excerpt of the file, which could hold a secret.
  const text = withoutJsonComments(decodeText(await readFileOrStdin(path)).replace(/\r\n?/g, "\n"));
  const document = parseDocument(text, { intAsBigInt: true, merge: true, prettyErrors: false });
  const [fault] = document.errors;
  // YAML takes `//` for a part of a key or a value, so the mistakes that follow from it would mislead.
  const comment = text.search(/(?<=^|\s)\/\//m);
  const mistaken = (problem: string): UsageError =>
    new UsageError(
      comment < 0 ? problem : `${problem}\nLine ${lineAt(text, comment)} has //, but a comment in YAML starts with #.`,
    );
  if (fault) throw mistaken(`${name}, line ${lineAt(text, fault.pos[0])}: ${fault.message}`);

  const unset = new Set<string>();
  const value: unknown = document.toJS({ reviver: (_key, value) => revive(value, unset) });
  if (value === null) throw new UsageError(`${name} is empty.`);
  if (unset.size > 0) throw new UsageError(`${name} needs these environment variables: ${[...unset].join(", ")}`);

  const checked = examine(settingsFile, value);
  if (!checked.mistakes) return checked.data;
  const problems = checked.mistakes.map(({ path, problem }) => `  ${placeOf(path, value)}: ${problem}`);
  throw mistaken(`${name} has mistakes, and nothing was changed:\n${problems.join("\n")}`);
}

/** Editors allow comments in a JSON file of settings. They become spaces, so that each line keeps its number. */
function withoutJsonComments(text: string): string {
  const blanked = text.replace(/"(?:[^"\\\n]|\\.)*"|(?<!:)\/\/.*|\/\*[\s\S]*?\*\//g, (found) =>
    found.startsWith('"') ? found : found.replace(/./g, " "),
  );
  return /^\s*\{\s*"/.test(blanked) ? blanked : text;
}

// Finds the line of a parse error. The parser may point at the end of the line before the mistake.
function lineAt(text: string, position: number): number {
  return text.slice(0, position + Math.max(0, text.slice(position).search(/\S/))).split("\n").length;
}

function revive(value: unknown, unset: Set<string>): unknown {
  // A filter on a long id must keep every digit.
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value !== "string") return value;
  return value.replace(/\$(\$?)\{(\w+)\}/g, (_whole, escaped: string, name: string) => {
    if (escaped) return `\${${name}}`;
    const found = process.env[name]?.trim();
    if (!found) unset.add(name);
    return found ?? "";
  });
}

/** Spells each text within `value` so that reading it fills in no variable. */
export function escapeVariables<T>(value: T): T {
  const escaped = (_key: string, one: unknown): unknown =>
    typeof one === "string" ? one.replace(/\$\{\w+\}/g, "$$$&") : one;
  return JSON.parse(JSON.stringify(value, escaped));
}

// Says where in the file an error is. An entry is named by its id, which its author knows better than its position.
function placeOf([section, index, ...rest]: PropertyKey[], file: unknown): string {
  if (typeof index !== "number") return [section ?? "top level", index, ...rest].filter(Boolean).join(".");
  const all = (file as Record<PropertyKey, { id?: string }[]>)[section as PropertyKey] ?? [];
  return [section, (Array.isArray(all) ? all[index]?.id : Object.keys(all)[index]) ?? index, ...rest].join(".");
}
