// The transform "summary": what a reader needs of a body, as valid JSON of at most 2 KB.
import { stepsOf } from "./path";
import { entriesOf, jsonOf } from "./value";

export const SUMMARY_BYTES = 2000;
const KEPT_TEXT_LENGTH = 400;
const TEXT_LENGTH = 200;
const ITEMS_PER_LIST = 10;
const MAX_DEPTH = 8;
/** Only so many values are looked at, the nearest to the top first. */
const MAX_VALUES = 5000;

const TELLING_NAME =
  /^(action|type|event|title|subject|name|login|email|number|id|state|status|text|message|body|description|amount|currency)$/i;
const NOISY_NAME = /^(_?links|href|self|node_?id|gravatar_id|site_admin|(has|allow)_.*|.*ur[li]s?)$/i;

/** A value and where it is. Those of a lower rank are kept first. */
interface Place {
  steps: (string | number)[];
  value: unknown;
  rank: number;
}

type Tree = Map<string | number, unknown>;

/** `keep` names the paths that go in first. A body that fits is left whole. */
export function summaryOf(body: unknown, size: number, keep: string[], maxBytes: number = SUMMARY_BYTES): string {
  const whole = size <= 4 * maxBytes ? jsonOf(body, Number.POSITIVE_INFINITY) : undefined;
  if (whole !== undefined && Buffer.byteLength(whole) <= maxBytes) return whole;

  const root: Tree = new Map();
  let bytes = 2;
  for (const { steps, value } of rankedLeaves(body, keep)) {
    const cost = bytesToAdd(root, steps, value);
    if (bytes + cost > maxBytes) continue;
    bytes += cost;
    const parent = steps
      .slice(0, -1)
      .reduce((tree, step) => tree.set(step, tree.get(step) ?? new Map()).get(step) as Tree, root);
    parent.set(steps.at(-1) as string | number, value);
  }
  return jsonOf(withLists(root), maxBytes);
}

function rankedLeaves(body: unknown, keep: string[]): Place[] {
  const kept = keep.map((path) => stepsOf(path).join("."));
  const places: Place[] = [{ steps: [], value: body, rank: 0 }];
  const leaves: Place[] = [];
  for (const { steps, value, rank } of places) {
    const children = Array.isArray(value) ? [...value.slice(0, ITEMS_PER_LIST).entries()] : entriesOf(value);
    if (children) {
      for (const [step, child] of steps.length < MAX_DEPTH ? children.slice(0, MAX_VALUES - places.length) : []) {
        const isNoise = typeof step === "string" && NOISY_NAME.test(step.slice(0, 64));
        const distance = typeof step === "number" ? step / 2 : 1;
        places.push({
          steps: [...steps, step as string | number],
          value: child,
          rank: rank + (isNoise ? Number.POSITIVE_INFINITY : distance),
        });
      }
    } else if (value !== null && value !== "") {
      const named = kept.indexOf(steps.filter((step) => typeof step === "string").join("."));
      const isLink = typeof value === "string" && /^https?:\/\/\S*$/.test(value.slice(0, TEXT_LENGTH));
      if (named >= 0) leaves.push({ steps, value: cut(value, KEPT_TEXT_LENGTH), rank: named - kept.length });
      else if (!isLink && Number.isFinite(rank))
        leaves.push({
          steps,
          value: cut(value, TEXT_LENGTH),
          rank: TELLING_NAME.test(String(steps.at(-1))) ? rank : rank + 1.75,
        });
    }
  }
  return leaves.sort((a, b) => a.rank - b.rank);
}

export function cut<T>(value: T, length: number): T | string {
  if (typeof value !== "string" || value.length <= length) return value;
  return `${value.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** At most how much longer the JSON gets with this value in it. */
function bytesToAdd(root: Tree, steps: Place["steps"], value: unknown): number {
  let bytes = Buffer.byteLength(jsonOf(value, Number.POSITIVE_INFINITY));
  let tree: Tree | undefined = root;
  for (const step of steps) {
    tree = tree?.get(step) as Tree | undefined;
    // The key, its colon, a comma and a pair of brackets.
    if (!tree) bytes += 4 + (typeof step === "string" ? Buffer.byteLength(JSON.stringify(step)) : 0);
  }
  return bytes;
}

/** Turns the maps whose keys are positions back into lists. */
function withLists(value: unknown): unknown {
  if (!(value instanceof Map)) return value;
  const entries = [...value].map(([step, child]) => [step, withLists(child)] as const);
  if (typeof entries[0]?.[0] !== "number") return new Map(entries);
  return entries.sort(([a], [b]) => a - b).map(([, child]) => child);
}
