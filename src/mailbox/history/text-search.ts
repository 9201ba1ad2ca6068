// Looking for text in a request as its owner sees it: inflated, in its own charset, and with a form's and JSON's escapes undone.
import { piecesOf } from "../../http/streams";
import { inflate } from "../../payload/content";
import { encodingOf, formDecoded } from "../../protocol/body-text";
import type { Budget } from "../queue/budget";
import { PART_BYTES } from "../storage/deliveries";

/** The longest spelling of one character: JSON's `\uXXXX`, with each of its six characters as `%XX`. */
const LONGEST_SPELLING: number = 18;
/** Undoing an escape costs about as much as looking through this many bytes. */
const ESCAPE_BYTES: number = 32;
const ESCAPED: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

interface Request {
  path: string;
  query: string;
  headers: Record<string, string>;
  body: Uint8Array;
}

/** `sought` is in lower case. */
export function requestHasText({ path, query, headers, body }: Request, sought: string, budget: Budget): boolean {
  const url = query ? `${path}?${query}` : path;
  if (url && [url, formDecoded(url, undefined)].some((text) => text.toLowerCase().includes(sought))) return true;
  return bodyHasText(body, headers["content-type"], sought, budget);
}

function bodyHasText(body: Uint8Array, contentType: string | undefined, sought: string, budget: Budget): boolean {
  // Views inflate whatever starts as gzip does, so the search does not ask for the header either.
  const { bytes, bytesRead } = inflate(body, { "content-encoding": "gzip" });
  budget.spendBytes(bytesRead);
  const isForm = /x-www-form-urlencoded/i.test(contentType ?? "");
  const decoder = new TextDecoder(encodingOf(bytes, contentType));
  const has = (text: string): boolean => {
    if (text.toLowerCase().includes(sought)) return true;
    return text.includes("\\") && jsonDecoded(text, budget).toLowerCase().includes(sought);
  };
  // The body is decoded in pieces, so that a large one is never one string.
  let text = "";
  for (const piece of piecesOf(bytes, PART_BYTES)) {
    text = text.slice(-sought.length * LONGEST_SPELLING) + decoder.decode(piece, { stream: true });
    if (has(text)) return true;
    if (!isForm) continue;
    const decoded = formDecoded(text, contentType);
    budget.spendBytes(((text.length - decoded.length) / 2) * ESCAPE_BYTES);
    if (has(decoded)) return true;
  }
  return false;
}

function jsonDecoded(text: string, budget: Budget): string {
  return text.replace(/\\(?:u([0-9a-fA-F]{4})|(["\\/bfnrt]))/g, (_, hex: string | undefined, letter: string) => {
    budget.spendBytes(ESCAPE_BYTES);
    return hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPED[letter] ?? letter);
  });
}
