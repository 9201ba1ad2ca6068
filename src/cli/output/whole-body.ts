import { isUtf8 } from "node:buffer";

/** A body of any size, in the fields that an event has for it. */
export function wholeBody(bytes: Uint8Array): { body: string; bodyEncoding: "utf8" | "base64" } {
  const bodyEncoding = isUtf8(bytes) ? "utf8" : "base64";
  return { body: Buffer.from(bytes).toString(bodyEncoding), bodyEncoding };
}
