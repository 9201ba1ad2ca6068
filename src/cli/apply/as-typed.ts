// YAML reads some plain text as something else: `!a` as a tag, `&a` as an anchor, `01234` as 1234, `a #1` as `a`.
// Each such value is put back as it was typed, or refused.
import { type Document, isAlias, isPair, isScalar, type Node, type Pair, type Scalar, visit } from "yaml";
import { filledIn, WholeVariable, wholeVariableIn } from "./variables";

/** Something that is wrong at a position in the file's text. */
export interface Slip {
  position: number;
  problem: string;
}

const TEXT_TAG = "tag:yaml.org,2002:str";
/** By the keys that lead to a value, with a space after each. */
const COMPARED = /^consumers.* (match|except) .+ $/;
const SECRET =
  /(^(relay )?notify url|^(webhooks|consumers)( \S+)? (secret|verifyToken|catchUp token|url|headers \S+)) $/;

export function addQuotes(what: string): string {
  return `YAML ${what}. To keep it as text, add quotes around the whole value`;
}

/** Changes the document's values in place, and fills in their variables. The names of unset ones go into `unset`. */
export function readAsTyped(document: Document, unset: Set<string>): Slip[] {
  const slips: Slip[] = [];
  const aliased = new Set<string>();
  visit(document, { Alias: (_, { source }) => void aliased.add(source) });
  visit(document, {
    Pair(_, { key, value }, ancestors) {
      if (value === null && COMPARED.test(`${placeOf(ancestors)}key `))
        slips.push({
          position: (key as Node).range?.[0] ?? 0,
          problem: "a field has no value. Give it one, or write null",
        });
    },
    Node(role, node, ancestors) {
      try {
        checkMarks(node, document, aliased);
        if (isScalar(node) && role === "key")
          node.value = typeof node.value === "string" ? filledIn(node.value, false, unset) : node.value;
        else if (isScalar(node)) node.value = typedValue(node, placeOf(ancestors), unset);
      } catch (error) {
        if (!(error instanceof SyntaxError)) throw error;
        // A value may be empty, so its key tells the line.
        const start = role === "value" ? ((ancestors.at(-1) as Pair).key as Node) : node;
        slips.push({ position: start.range?.[0] ?? 0, problem: error.message });
      }
    },
  });
  return slips;
}

function placeOf(ancestors: readonly unknown[]): string {
  return ancestors
    .filter(isPair)
    .map(({ key }: Pair) => `${String((key as Scalar).value)} `)
    .join("");
}

function checkMarks(node: Node, document: Document, aliased: Set<string>): void {
  if (isAlias(node)) {
    if (!node.resolve(document)) throw new SyntaxError(addQuotes("takes a leading * for an alias"));
  } else if (node.tag && node.tag !== TEXT_TAG) throw new SyntaxError(addQuotes("drops a leading ! as a tag"));
  else if (node.anchor && !aliased.has(node.anchor)) throw new SyntaxError(addQuotes("drops a leading & as an anchor"));
}

function typedValue({ value, source = "", type, comment }: Scalar, place: string, unset: Set<string>): unknown {
  const [isCompared, isSecret] = [COMPARED.test(place), SECRET.test(place)];
  const isFreeText = isCompared || isSecret || / body $/.test(place);
  if (isFreeText && type === "PLAIN" && /^[^\s#]/.test(comment ?? "") && !source.endsWith("}"))
    throw new SyntaxError(
      `${addQuotes("drops what follows a # as a comment")}. For a comment, put a space after the #`,
    );
  const [openQuote] = /["']/.exec(source.replace(/"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/g, "")) ?? [];
  if (type === "PLAIN" && / (where|expr) $/.test(place) && openQuote && comment?.includes(openQuote))
    throw new SyntaxError(addQuotes("drops what follows a # as a comment, even within an expression's quotes"));
  if (typeof value === "string") {
    // A secret that is in the file would be used in every environment that forgets the variable.
    if (/ secret $/.test(place) && isSecret && /(?<!\$)\$\{\w+:-/.test(value))
      throw new SyntaxError(`a signing secret takes no default, as whoever reads the file could sign. Write \${NAME}`);
    const text = filledIn(value, isSecret, unset);
    const name = isCompared || (isSecret && text !== "") ? undefined : wholeVariableIn(value);
    const variable = name === undefined ? undefined : new WholeVariable(name, text);
    // Any kind of value may stand in a schema or an example, so there only quotes can say that it is text.
    if (variable && /^eventTypes .*(schema|example) /.test(place)) return type === "PLAIN" ? variable.spelled : text;
    return variable ?? text;
  }
  if (typeof value === "number") {
    // A filter compares text, so 1.0, 01234 and a long id must each keep their digits.
    if (isCompared) return String(value) === source && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : source;
    if (Number.isInteger(value) && !Number.isSafeInteger(value) && place.startsWith("eventTypes "))
      throw new SyntaxError(addQuotes("rounds a number that is this long"));
    if (/^0\d/.test(source) && !isSecret)
      throw new SyntaxError(
        "a number starts with 0. Write it with no leading zero and no commas, or add quotes if it is text",
      );
  } else if (isCompared && String(value) !== source) {
    throw new SyntaxError(
      source
        ? `write ${value}. ${addQuotes(`reads ${source} as that`)}`
        : "a field has no value. Give it one, or write null",
    );
  }
  return value;
}
