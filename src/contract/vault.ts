// Encrypting stored secrets under ENCRYPTION_KEY, with AES-256-GCM.
//
// A secret that the key does not open stays sealed, in memory as on disk. So saving its record overwrites nothing, and the
// right key brings it back. Whatever uses a secret asks `isSealed` first.

import { createCipheriv, createDecipheriv, createHash, randomBytes } from "node:crypto";
import { RelayError } from "../protocol/errors";
import { SEALED } from "../protocol/schemas/common";
import type { Env } from "./env";

const NONCE_BYTES = 12;
const TAG_BYTES = 16;
/** Goes before what is sealed, because workerd's cipher throws if it is given no bytes. */
const LEAD: Uint8Array = Uint8Array.of(0);

export const WRONG_KEY = "the relay's ENCRYPTION_KEY is missing, or is not the one that encrypted it";

export function isSealed(value: string | undefined): boolean {
  return value?.startsWith(SEALED) ?? false;
}

/** The value itself, or if it is sealed what was left readable of it. */
export function readable(value: string): string {
  return isSealed(value) ? value.slice(value.indexOf(" ") + 1) : value;
}

export function unreadable(what: string): RelayError {
  const next = "Its owner can put the right key back, or set a new secret.";
  return new RelayError(502, "secret_unreadable", `${what} cannot be read: ${WRONG_KEY}. ${next}`);
}

/** With no key, it changes nothing. */
export class Vault {
  private readonly key: Buffer | undefined;

  constructor({ ENCRYPTION_KEY }: Pick<Env, "ENCRYPTION_KEY">) {
    const typed = ENCRYPTION_KEY?.trim();
    this.key = typed ? createHash("sha256").update(typed).digest() : undefined;
  }

  get hasKey(): boolean {
    return this.key !== undefined;
  }

  /** `shown` stays readable without the key. */
  seal(value: string, shown: string = ""): string {
    if (!this.key || isSealed(value)) return value;
    return `${SEALED}${this.sealBytes(Buffer.from(value)).toString("base64url")} ${shown}`;
  }

  /** Returns the value as it is if it is not sealed, or if the key does not open it. */
  open(value: string): string {
    if (!isSealed(value)) return value;
    const bytes = Buffer.from(value.slice(SEALED.length, value.indexOf(" ")), "base64url");
    return this.openBytes(bytes)?.toString() ?? value;
  }

  /** Needs a key. */
  sealBytes(bytes: Uint8Array): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.key as Buffer, nonce);
    return Buffer.concat([nonce, cipher.update(Buffer.concat([LEAD, bytes])), cipher.final(), cipher.getAuthTag()]);
  }

  openBytes(sealed: Uint8Array): Buffer | undefined {
    if (!this.key) return undefined;
    try {
      const decipher = createDecipheriv("aes-256-gcm", this.key, sealed.subarray(0, NONCE_BYTES));
      decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).subarray(
        LEAD.length,
      );
    } catch {
      // The tag does not match, so another key sealed it.
      return undefined;
    }
  }
}
