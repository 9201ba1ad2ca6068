// The start of an endpoint's answer, read within a bound.
import { Buffer } from "node:buffer";
import type { Reply } from "../contract/egress";
import { decoded } from "../payload/codings";
import { charsetOf } from "../payload/text";
import { LIMITS } from "../protocol/limits";
import type { Answer } from "./interim";

export class AnswerBody {
  private readonly start: Uint8Array;
  private length = 0;

  /** With `isWanted`, a sender waits for the whole of it. */
  constructor(
    private readonly answer: Answer,
    isWanted: boolean | undefined,
  ) {
    // One byte more than a reply may have shows that it is too large.
    this.start = new Uint8Array(isWanted ? LIMITS.replyBytes + 1 : LIMITS.responseBytes);
  }

  async read(): Promise<void> {
    for await (const chunk of this.answer.body) {
      const kept = chunk.subarray(0, this.start.length - this.length);
      this.start.set(kept, this.length);
      this.length += kept.length;
      if (this.length === this.start.length) break;
    }
  }

  /** What has been read, for the attempt's record. */
  text(): string {
    const { encoding, headers } = this.answer;
    const bytes = decoded(this.start.subarray(0, this.length), encoding, true) ?? this.start.subarray(0, this.length);
    // As a stream, so that a character cut in half at the limit is left out.
    const decoder = new TextDecoder(charsetOf(headers.get("content-type") ?? ""));
    return decoder.decode(bytes.subarray(0, LIMITS.responseBytes), { stream: true });
  }

  /** The answer as a reply to the sender, or why it cannot be one. */
  whole(): Partial<Pick<Reply, "whole" | "error">> {
    const { status, encoding } = this.answer;
    const bytes = decoded(this.start.subarray(0, this.length), encoding);
    if (Math.max(this.length, bytes?.length ?? 0) > LIMITS.replyBytes)
      return { error: "The reply is over the limit of 256 KiB, so the sender did not get it" };
    if (!bytes) return { error: "The reply's Content-Encoding could not be undone, so the sender did not get it" };
    const { "content-encoding": _, ...headers } = Object.fromEntries(this.answer.headers);
    return { whole: { status, headers, bodyEncoding: "base64", body: Buffer.from(bytes).toString("base64") } };
  }
}

/** The whole of an API's answer, or why it was not read. */
export async function readAll(
  { headers, body }: Answer,
  limit: number,
): Promise<Partial<Pick<Reply, "answer" | "error">>> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > limit) return { error: `The answer is over the limit of ${limit / 1024 / 1024} MiB` };
    chunks.push(chunk);
  }
  return { answer: { headers: Object.fromEntries(headers), text: Buffer.concat(chunks).toString() } };
}
