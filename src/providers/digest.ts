import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import { inflate } from "../payload/content";
import { remembered, rememberedFor } from "../payload/memoize";
import { isGzip } from "../payload/text";
import { type Message, splitUrl } from "./message";
import type { Encoding, Piece, Signature } from "./scheme";
import { fill } from "./template";

/** Anyone can send a body that must be inflated before its signature is checked, so this is far below the usual limit. */
export const MAX_INFLATED_TO_VERIFY = 1024 * 1024;

/** Inflates a body once, as a diagnosis may try dozens of signatures on it. A damaged or too large body comes back as it is. */
export const inflatedOnce = rememberedFor(
  (body: Uint8Array): Uint8Array => inflate(body, MAX_INFLATED_TO_VERIFY).bytes,
);

const bytesOfSecret = remembered((secret: string): Buffer => Buffer.from(secret));

export function keyOf({ key = "utf8" }: Signature, secret: string): Buffer {
  if (key === "utf8") return bytesOfSecret(secret);
  return key === "whsec" ? Buffer.from(secret.replace(/^whsec_/, ""), "base64") : Buffer.from(secret, key);
}

/** The texts that the sender may have signed. Each is a list of pieces, so that the body is never copied. */
export function signedTexts(message: Message, signature: Signature, secret: string, ts: string | undefined): Piece[][] {
  if (signature.texts) return signature.texts(message, ts ?? "");
  const { body, url, method } = message.request;
  if (signature.signsInflated && isGzip(body)) return [[inflatedOnce(body)], [body]];
  const pieces = fill<Piece>(signature.signed ?? "{body}", (name) => {
    if (name === "body") return body;
    if (name === "ts") return ts;
    if (name === "url") return url;
    if (name === "path") return splitUrl(url)[0].replace(/^\w+:\/\/[^/]*/, "");
    if (name === "method") return method;
    return name === "secret" ? secret : message.read(name);
  });
  return pieces ? [pieces] : [];
}

export function digestOf(signature: Signature, secret: string, pieces: Piece[]): Buffer {
  const { algorithm = "hmac-sha256" } = signature;
  const hash = algorithm.startsWith("hmac-")
    ? createHmac(algorithm.slice(5), keyOf(signature, secret))
    : createHash(algorithm);
  for (const piece of pieces) hash.update(piece);
  return hash.digest();
}

export const sha256 = (piece: Piece): Buffer => createHash("sha256").update(piece).digest();

/** Compares secrets in constant time. Hashing them first also hides the secret's length. */
export const sameSecret = (offered: string, secret: string): boolean =>
  timingSafeEqual(sha256(offered), sha256(secret));

/**
 * Whether `offered` is the digest in this encoding.
 * It compares text, in constant time, because Buffer's decoders skip invalid characters.
 */
export function spells(offered: string, digest: Buffer, encoding: Encoding): boolean {
  const plain = (text: string): string => (encoding === "hex" ? text.toLowerCase() : text.replace(/={1,2}$/, ""));
  const theirs = plain(offered);
  const ours = plain(digest.toString(encoding));
  // This loop replaces timingSafeEqual, whose two Buffers would cost workerd about as much as the HMAC.
  let difference = theirs.length ^ ours.length;
  for (let at = 0; at < ours.length; at++) difference |= theirs.charCodeAt(at) ^ ours.charCodeAt(at);
  return difference === 0;
}
