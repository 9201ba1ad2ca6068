// Looking for text in a request as its owner sees it: inflated, in its own charset, and with its escapes undone.
import { piecesOf } from "../../http/streams";
import { Content, inflate } from "../../payload/content";
import { isUrlEncoded, partsOf, percentDecoded } from "../../payload/form";
import { charsetOf } from "../../payload/text";
import type { Budget } from "../queue/budget";
import { PART_BYTES } from "../storage/deliveries";
import { layersOf, unescapedText } from "./escapes";
import { around, CONTEXT, type Cuts, WholeValue } from "./whole-value";

/** About the longest spelling of one character: JSON's `\uXXXX`, with each of its six characters as `%XX`. */
const LONGEST_SPELLING = 18;
/** These describe the request's journey, and are equal in strangers' events: an id is not found in a `Content-Length`. */
const OF_TRANSPORT =
  /^(accept|accept-.*|cache-control|cdn-loop|cf-(ray|visitor|ipcountry|worker)|connection|content-(encoding|length|type)|date|expect|host|keep-alive|sec-fetch-.*|transfer-encoding|via|x-forwarded-(host|port|proto)|x-hookhold-.*)$/;

/** A field as JSON or the dashboard's tree shows it, such as `name: "Ann Lee"`. */
const MEMBER = /^"?([^":]+)"?\s*:\s*(".*"|-?\d[\d.e+-]*|true|false|null),?$/i;

/** The parts of a request that a search reads. `body` is as it was sent. */
export interface Searched {
  path: string;
  query: string;
  headers: Record<string, string>;
  body: Uint8Array;
}

/** Text to look for, in any letter case. Each method returns the first match with what stands around it, or undefined. */
export class SoughtText {
  private readonly lowerCase: string;
  private readonly wholeValue?: WholeValue;
  private readonly member?: RegExp;

  constructor(q: string, match: "anywhere" | "wholeValue") {
    this.lowerCase = q.trim().toLowerCase();
    this.member = memberPattern(q.trim());
    if (match === "wholeValue") this.wholeValue = new WholeValue(unescapedText(q.trim()));
  }

  inTexts(texts: Iterable<string | null>, budget: Budget): string | undefined {
    for (const text of texts) {
      const found = text ? this.inText(text, {}, budget) : undefined;
      if (found) return found;
    }
    return undefined;
  }

  inHeaders({ headers }: Pick<Searched, "headers">, budget: Budget): string | undefined {
    const values = Object.entries(headers).map(([name, value]) => (OF_TRANSPORT.test(name) ? null : value));
    return this.inTexts(values, budget);
  }

  /** In a query, `+` is a space. A part of a value may also be sought as it stands. */
  inUrl({ path, query }: Pick<Searched, "path" | "query">, budget: Budget): string | undefined {
    if (!query) return this.inTexts([path], budget);
    // A sender that has not escaped an address's `@` has not escaped its `+` either.
    const spaced = query.replace(/[^&]+/g, (field) =>
      this.wholeValue && field.includes("@") ? field : field.replaceAll("+", " "),
    );
    return this.inTexts([`${path}?${spaced}`, this.wholeValue ? null : `${path}?${query}`], budget);
  }

  inBody({ headers, body }: Pick<Searched, "headers" | "body">, budget: Budget): string | undefined {
    const type = headers["content-type"] ?? "";
    const { bytes, bytesRead } = inflate(body);
    budget.spendBytes(bytesRead);
    const asSent = { bytes, charset: charsetOf(type) };
    const texts = [asSent, ...(partsOf(bytes, type)?.filter((part) => part.charset !== asSent.charset) ?? [])];
    if (isUrlEncoded(type) && !new Content(bytes, headers).json)
      texts.splice(0, this.wholeValue ? 1 : 0, { ...asSent, bytes: percentDecoded(bytes) });
    for (const text of texts) {
      const found = this.inBytes(text.bytes, text.charset, budget);
      if (found) return found;
    }
    return undefined;
  }

  /** The bytes are decoded in pieces that overlap, so that a large body is never one string. */
  private inBytes(bytes: Uint8Array, charset: string, budget: Budget): string | undefined {
    const decoder = new TextDecoder(charset);
    const overlap = (this.lowerCase.length + 2 * CONTEXT) * LONGEST_SPELLING;
    let [text, read] = ["", 0];
    for (const piece of piecesOf(bytes, PART_BYTES)) {
      const cuts = { atStart: read > 0, atEnd: read + piece.length < bytes.length };
      read += piece.length;
      // A string that was open at the cut must still be read as one.
      text = (text.includes('"') ? '"' : "") + text.slice(-overlap) + decoder.decode(piece, { stream: true });
      const found = this.inText(text, cuts, budget);
      if (found) return found;
    }
    return undefined;
  }

  private inText(text: string, cuts: Cuts, budget: Budget): string | undefined {
    // Only with all escapes undone does it show what a value's neighbours are.
    // But a value such as `CORP\tom` may itself pass for an escape in some layer.
    const { wholeValue, lowerCase } = this;
    const layers = wholeValue && !lowerCase.includes("\\") ? [unescapedText(text, budget)] : layersOf(text, budget);
    for (const layer of layers) {
      const found = (wholeValue ? wholeValue.in(layer, cuts) : this.anywhereIn(layer)) ?? this.memberIn(layer);
      if (found) return found;
    }
    return undefined;
  }

  private memberIn(text: string): string | undefined {
    const found = this.member?.exec(text);
    return found ? around(text, found.index, found.index + found[0].length) : undefined;
  }

  private anywhereIn(text: string): string | undefined {
    const at = text.toLowerCase().indexOf(this.lowerCase);
    return at < 0 ? undefined : around(text, at, at + this.lowerCase.length);
  }
}

/** Finds the field that `q` spells, with its whole value, however the sender spaced its JSON. */
function memberPattern(q: string): RegExp | undefined {
  const [, name, value] = MEMBER.exec(q)?.map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")) ?? [];
  return name ? new RegExp(String.raw`"${name.trim()}"\s{0,9}:\s{0,9}${value}(?=[\s,}])`, "i") : undefined;
}
