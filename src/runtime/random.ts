import { hash } from "node:crypto";

/** Crockford's base 32, as in a ULID. */
export const BASE32 = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";

const pool = new Uint8Array(1024);
let left = 0;

/** Five random bits per character. They are drawn in bulk, as every event needs some. */
export function randomText(length: number): string {
  let text = "";
  while (text.length < length) {
    if (left === 0) left = crypto.getRandomValues(pool).length;
    text += BASE32[(pool[--left] as number) & 31];
  }
  return text;
}

export function randomId(length: number): string {
  return randomText(length).toLowerCase();
}

export function sha256(text: string): string {
  return hash("sha256", text, "base64url");
}
