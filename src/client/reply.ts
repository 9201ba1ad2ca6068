// Turning the `Response` that a handler returns into the reply of an ack.
import { LIMITS } from "../protocol/limits";
import type { Reply } from "../protocol/schemas/replies";
import { toBase64 } from "./bytes";

/** Frameworks and the `undici` package have `Response` classes of their own, so this goes by shape. */
export function isResponse(value: unknown): value is Response {
  const { status, arrayBuffer } = Object(value) as Partial<Response>;
  return typeof status === "number" && typeof arrayBuffer === "function";
}

/** Throws if the relay would refuse the reply, so that the ack can go without it. */
export async function replyOf(response: Response): Promise<Reply> {
  const { status } = response;
  const bytes = new Uint8Array(await response.arrayBuffer());
  // A header's bytes past ASCII, as in a file's name, pass in the form that URLs give them.
  const percentEncoded = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;
  const headers = [...response.headers].map(
    ([name, value]) => [name, value.replace(/[\x80-\xff]/g, percentEncoded)] as const,
  );
  const odd = headers.find(([name, value]) => name.length > 128 || !/^[\t -~]{0,8192}$/.test(value));
  if (bytes.length > LIMITS.replyBytes) throw new Error(`it has ${bytes.length} bytes, and the limit is 256 KiB`);
  if (status < 200 || status > 599) throw new Error(`its status is ${status}`);
  if (odd) throw new Error(`its header ${odd[0]} is too long, or not printable ASCII`);
  if (headers.length > LIMITS.replyHeaders) throw new Error(`it has over ${LIMITS.replyHeaders} headers`);
  return { status, headers: Object.fromEntries(headers), body: toBase64(bytes), bodyEncoding: "base64" };
}
