import { type Document, isNode, parseDocument } from "yaml";
import * as z from "zod";
import { OPERATIONS } from "../../protocol/operations";
import { newAgentId, newId } from "../../protocol/schemas/common";
import { consumerKind, consumerSettings } from "../../protocol/schemas/consumers";
import { eventTypeSettings } from "../../protocol/schemas/relay";
import { webhookSettings } from "../../protocol/schemas/webhooks";
import { UsageError } from "../errors";
import { readFileOrStdin } from "../options/input";
import { decodeText } from "../system/files";
import { nameOf } from "../system/lines";
import { addQuotes, readAsTyped, type Slip } from "./as-typed";
import { examineWithVariables } from "./kinds";

/** The schema of a section: a list of entries that each have `key`, or a map from that to the entry. */
function entries<K extends string, T extends z.ZodType<Record<K, string>>>(
  key: K,
  entry: T,
): z.ZodType<z.output<T>[] | undefined> {
  const asList = (value: unknown, context: z.core.$RefinementCtx): unknown => {
    if (!value || typeof value !== "object" || Array.isArray(value)) return value ?? undefined;
    return Object.entries(value).map(([name, fields], index) => {
      if (fields?.[key] !== undefined && fields[key] !== name)
        context.addIssue({
          code: "custom",
          path: [index, key],
          message: "differs from the entry's name. Leave it out",
        });
      return typeof fields === "object" ? { [key]: name, ...fields } : fields;
    });
  };
  const distinct = (all: Record<K, string>[]): boolean =>
    new Set(all.map((one) => one[key].toLowerCase())).size === all.length;
  return z.preprocess(
    asList,
    z
      .array(entry)
      .refine(distinct, `${key === "id" ? "an" : "a"} ${key} appears twice`)
      .optional(),
  );
}

const agentSettings = OPERATIONS.updateAgent.input.omit({ agent: true, dryRun: true });
const webhookEntry = webhookSettings.extend({ id: newId });
const consumerEntry = consumerSettings.extend({ id: newId, kind: consumerKind.optional() });
const settingsFile = z.strictObject({
  agent: newAgentId.optional(),
  ...agentSettings.shape,
  webhooks: entries("id", webhookEntry),
  consumers: entries("id", consumerEntry),
  eventTypes: entries("name", eventTypeSettings),
  relay: OPERATIONS.updateRelay.input.omit({ dryRun: true }).optional(),
});

export type AgentSettings = z.output<typeof agentSettings>;
export type WebhookEntry = z.output<typeof webhookEntry>;
export type ConsumerEntry = z.output<typeof consumerEntry>;
export type SettingsFile = z.output<typeof settingsFile>;

/** Reads YAML or JSON, fills in `${NAME}` from the environment, and checks all of it. */
export async function readSettings(path: string): Promise<SettingsFile> {
  const name = nameOf(path);
  // Parse errors are reported without the parser's excerpt of the file, which could hold a secret.
  const text = withoutJsonComments(decodeText(await readFileOrStdin(path)).replace(/\r\n?/g, "\n"));
  const document = parseDocument(text, { schema: "core", stringKeys: true, merge: true, prettyErrors: false });
  const mistaken = (problems: string[]): UsageError =>
    new UsageError([`${name} has mistakes, and nothing was changed:`, ...problems, ...hintsOn(text)].join("\n  "));
  const placed = ({ position, problem }: Slip): string => `line ${lineAt(text, position)}: ${problem}`;
  const [fault] = document.errors;
  if (fault) throw mistaken([placed(parseSlip(text, fault.pos[0], fault.message))]);

  const unset = new Set<string>();
  const slips = readAsTyped(document, unset);
  if (slips.length > 0) throw mistaken(slips.map(placed));
  const value: unknown = document.toJS();
  if (value === null) throw new UsageError(`${name} is empty.`);
  if (unset.size > 0) throw new UsageError(`${name} needs these environment variables: ${[...unset].join(", ")}`);

  const checked = examineWithVariables(settingsFile, value, (path) => placeOf(path, value).keys);
  if (!checked.mistakes) return checked.data;
  throw mistaken(
    checked.mistakes.map(({ path, problem }) => {
      const { keys, names } = placeOf(path, value);
      return placed({ position: positionOf(document, keys), problem: `${names.join(".") || "top level"}: ${problem}` });
    }),
  );
}

/** YAML takes each of these for a part of a key or a value, so the mistakes that follow from it would mislead. */
const MISLEADING: [pattern: RegExp, hint: string][] = [
  [/(?<=^|\s)\/\//m, "has //, but a comment in YAML starts with #."],
  [
    /(?<=^ *|[:,-] *)[\u00a0\u2007\u202f]/m,
    "has a no-break space, as copied text may. Type a plain space in its place.",
  ],
];

function hintsOn(text: string): string[] {
  return MISLEADING.filter(([pattern]) => pattern.test(text)).map(
    ([pattern, hint]) => `Line ${lineAt(text, text.search(pattern))} ${hint}`,
  );
}

/** Most parse errors come from a value that has one of YAML's own marks, and no quotes. */
function parseSlip(text: string, position: number, message: string): Slip {
  const line = text.split("\n")[lineAt(text, position) - 1] ?? "";
  const hasMark = /(: +|[[,] *|- )([!&*%@`]|\$\{|[>|][^\s+-])|: +[^\s{["'].*: |: +(".*"|'.*') +[^\s#,}\]]/.test(line);
  // The parser's message for a tag or an alias quotes the value.
  return { position, problem: hasMark ? addQuotes("cannot read this line") : message };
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

/** `keys` lead to a mistake in the file. `names` call an entry by its id, which its author knows better than its position. */
function placeOf(path: PropertyKey[], file: unknown): { keys: PropertyKey[]; names: PropertyKey[] } {
  const [section = "", index, ...rest] = path;
  if (typeof index !== "number") return { keys: path, names: path };
  const all = (file as Record<PropertyKey, { id?: string; name?: string }[]>)[section] ?? [];
  const names = [
    section,
    (Array.isArray(all) ? (all[index]?.id ?? all[index]?.name) : Object.keys(all)[index]) ?? index,
    ...rest,
  ];
  return { keys: Array.isArray(all) ? path : names, names };
}

/** That of the value at these keys, or else of the nearest one that would hold it. */
function positionOf(document: Document, keys: PropertyKey[]): number {
  const node = document.getIn(keys, true);
  return (
    (isNode(node) ? node.range?.[0] : undefined) ?? (keys.length > 0 ? positionOf(document, keys.slice(0, -1)) : 0)
  );
}
