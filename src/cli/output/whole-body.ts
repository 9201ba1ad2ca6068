import { isUtf8 } from "node:buffer";

/** Encodes a body of any size as an event's `body` and `bodyEncoding`. */
export function wholeBody(bytes: Uint8Array): { body: string; bodyEncoding: "utf8" | "base64" } {
  const bodyEncoding = isUtf8(bytes) ? "utf8" : "base64";
  return { body: Buffer.from(bytes).toString(bodyEncoding), bodyEncoding };
}
