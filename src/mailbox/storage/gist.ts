// What a request says, as a hash. Two requests with one identifier and one gist are the same event.
import { Buffer } from "node:buffer";
import { contentHash } from "../../contract/arrival";
import type { Envelope } from "../../contract/mailbox";
import { publishedData } from "../../contract/published";
import { inflate } from "../../payload/content";
import { PUBLISHED } from "../../protocol/limits";
import { sha256 } from "../../runtime/random";
import { PART_BYTES } from "./deliveries";

type Request = Pick<Envelope, "webhook" | "eventType" | "path" | "query" | "size">;

const TYPE_LENGTH = 3;
const GIST_LENGTH = 6;

/** `parts` is the body. */
export function gistOf(request: Request, parts: Iterable<Uint8Array>): string {
  const whole = (): Uint8Array => Buffer.concat([...parts]);
  if (request.webhook === PUBLISHED) return contentHash(request, [Buffer.from(publishedData(whole()))]);
  // Gzip records when it was made, so one body can have many encodings.
  return contentHash(request, request.size > PART_BYTES ? parts : [inflate(whole(), PART_BYTES).bytes]);
}

/**
 * The little that is kept of a removed delivery, to tell its repeats from its conflicts.
 * The URL counts only if there is no body. Otherwise a retry with another query would bring an erased text back.
 */
export function fingerprintOf(request: Request, parts: Iterable<Uint8Array>): string {
  const gist = gistOf(request.size > 0 ? { ...request, path: "", query: "" } : request, parts);
  return sha256(request.eventType ?? "").slice(0, TYPE_LENGTH) + gist.slice(0, GIST_LENGTH);
}

export function haveSameType(fingerprint: string, other: string): boolean {
  return fingerprint.startsWith(other.slice(0, TYPE_LENGTH));
}
