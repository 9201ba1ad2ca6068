// Hiding secrets by their values, wherever they stand in a text and however they are escaped.
import { HIDDEN } from "../protocol/url-keys";
import { allSecrets, isSharedSecret, tokensSent } from "../providers";
import { isSealed } from "./vault";
import { keySegment, type WebhookRecord } from "./webhook";

/** A shorter secret could be part of any text, so it is hidden only where it is a whole value. */
const SHORTEST = 8;

export class Mask {
  /** `hint` is a run of letters and digits, which no escape changes. Most texts lack it, and need no pattern. */
  private readonly secrets: { secret: string; hint: string; pattern?: RegExp }[];

  constructor(secrets: (string | undefined)[]) {
    const known = [...new Set(secrets)].filter((secret): secret is string => Boolean(secret) && !isSealed(secret));
    // The longest goes first, since one secret may hold another.
    this.secrets = known
      .sort(byLength)
      .map((secret) => ({ secret, hint: secret.split(/[^a-z\d]+/i).sort(byLength)[0] as string }));
  }

  text(text: string): string {
    return this.secrets.reduce((rest, one) => {
      if (!rest.includes(one.hint)) return rest;
      one.pattern ??= patternOf(one.secret);
      return rest.replace(one.pattern, HIDDEN);
    }, text);
  }

  /** Whether the text has a secret in it, in any letter case. */
  isIn(text: string): boolean {
    const folded = text.toLowerCase();
    return this.secrets.some(({ secret, hint }) => folded.includes(hint.toLowerCase()) && patternOf(secret).test(text));
  }

  /** Returns the same array if it holds no secret. */
  bytes(bytes: Uint8Array): Uint8Array {
    const before = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
    const after = this.text(before);
    return after === before ? bytes : new Uint8Array(Buffer.from(after, "latin1"));
  }

  /** Masks each text in a JSON value. A filter's `eventTypes` stay, because a customer who edits them saves them back. */
  value<T>(value: T): T {
    if (typeof value === "string") return this.text(value) as T;
    if (Array.isArray(value)) return value.map((item) => this.value(item)) as T;
    if (value?.constructor !== Object) return value;
    const entries = Object.entries(value).map(([name, inner]) => [
      name,
      name === "eventTypes" ? inner : this.value(inner),
    ]);
    return Object.fromEntries(entries) as T;
  }
}

/** What a sender of this webhook puts in its requests as it is: a token, a password or the key in its URL. */
export function credentialsOf(webhook: WebhookRecord): string[] {
  return allSecrets(webhook).flatMap((secret) => [
    keySegment(webhook, secret).slice(1),
    ...tokensSent(webhook, secret),
  ]);
}

export function secretsOfWebhook(webhook: WebhookRecord): (string | undefined)[] {
  const shared = allSecrets(webhook).filter((secret) => secret.length >= SHORTEST && isSharedSecret(webhook, secret));
  return [...shared, ...credentialsOf(webhook), webhook.verifyToken, webhook.catchUp?.token];
}

function patternOf(secret: string): RegExp {
  const source = Array.from(secret, spellingsOf).join("");
  return new RegExp(secret.length < SHORTEST ? `(?<=[="])${source}(?=["&\\\\]|$)` : source, "gi");
}

/** A character as it is, as its bytes, in JSON's escapes or in percent escapes, even twice over. */
function spellingsOf(character: string): string {
  if (/[a-z\d]/i.test(character)) return character;
  const bytes = Buffer.from(character).toString("hex").match(/../g) as string[];
  const units = character.split("").map((unit) => unit.charCodeAt(0).toString(16).padStart(4, "0"));
  const spellings = [
    `${/["/\\]/.test(character) ? "\\\\{0,3}" : ""}${units.map((unit) => `\\u${unit}`).join("")}`,
    bytes.map((byte) => `\\x${byte}`).join(""),
    units.map((unit) => `\\\\{1,2}u${unit}`).join(""),
    bytes.map((byte) => `%(?:25)?${byte}`).join(""),
  ];
  return `(?:${spellings.join("|")}${character === " " ? "|\\+" : ""})`;
}

function byLength(a: string, b: string): number {
  return b.length - a.length;
}
