import { remembered, rememberedFor } from "../payload/memoize";
import { namesIn, partsOf } from "./braces";
import type { Message } from "./message";
import { isPlain, listOf, type Signature, type Template } from "./scheme";
import { escapeRegExp } from "./template";

/** The signatures and the timestamp that a request carries. */
export interface Offer {
  signatures: string[];
  timestamp: string | undefined;
}

// Bounds on the work that a forged header can cause.
const MAX_LENGTH = 8192;
const MAX_JWT_LENGTH = 256 * 1024;
const MAX_SIGNATURES = 16;

interface Parser {
  pattern: RegExp;
  /** What each of its groups holds. */
  names: string[];
}

/**
 * The patterns that parse a format.
 * Labelled items, as in `t={ts},v1={sig}`, may repeat and come in any order. Others are read by position.
 */
const parsersOf = remembered((format: Template): Parser[] => {
  const whole = format.replace(/^[,; ]+/, "");
  const items = whole.split(/(?<=\}"?)[,; ]+/);
  return (items.some((item) => item.startsWith("{")) ? [whole] : items).map((item): Parser => {
    const pattern = partsOf(item).map((part, index) => {
      if (index % 2 === 0) return escapeRegExp(part);
      return part === "sig" ? "([\\w+/=-]{1,1400}?)" : "([^,;\\s]{1,64}?)";
    });
    return { pattern: new RegExp(`(?<=^|[,;\\s])${pattern.join("")}(?=$|[,;\\s])`, "gi"), names: namesIn(item) };
  });
});

/** A token may hold any character, so all that follows the format's prefix is the token. */
function tokensIn(value: string, formats: Template[]): string[] {
  return formats.flatMap((format) => {
    const prefix = format.slice(0, format.indexOf("{"));
    return value.slice(0, prefix.length).toLowerCase() === prefix.toLowerCase() ? [value.slice(prefix.length)] : [];
  });
}

export const formatsOf = (signature: Signature): Template[] =>
  listOf(signature.format ?? (signature.algorithm === "basic" ? "Basic {sig}" : "{sig}"));

const allFormatsOf = (signature: Signature): Template[] => [...formatsOf(signature), ...listOf(signature.rotation)];

const allParsersOf = rememberedFor((signature: Signature): Parser[] => allFormatsOf(signature).flatMap(parsersOf));

export function offerOf(message: Message, signature: Signature): Offer {
  const offer: Offer = { signatures: [], timestamp: undefined };
  for (const place of listOf(signature.in)) {
    const value = message.read(place);
    if (!value || value.length > (signature.jwt ? MAX_JWT_LENGTH : MAX_LENGTH)) continue;
    if (isPlain(signature) || signature.jwt)
      for (const token of tokensIn(value, allFormatsOf(signature))) addSignature(offer, token);
    else for (const parser of allParsersOf(signature)) addItems(offer, parser, value);
  }
  if (signature.timestamp?.in) offer.timestamp ??= message.read(signature.timestamp.in);
  return offer;
}

function addItems(offer: Offer, { pattern, names }: Parser, value: string): void {
  // `exec` is used because `matchAll` would copy the pattern at each call.
  for (let match = pattern.exec(value); match; match = pattern.exec(value)) {
    for (let index = 0; index < names.length; index++) {
      if (names[index] === "sig") addSignature(offer, match[index + 1] ?? "");
      else offer.timestamp ??= match[index + 1];
    }
  }
}

function addSignature({ signatures }: Offer, offered: string): void {
  if (signatures.length < MAX_SIGNATURES && !signatures.includes(offered)) signatures.push(offered);
}
