// How a body's bytes become text. The relay, the library and the dashboard all read a body through this file and form.ts.
import { remembered } from "./memoize";

export const UTF8 = "utf-8";

export const isGzip = (body: Uint8Array): boolean => body[0] === 0x1f && body[1] === 0x8b;

/** The charset that a content type declares, by its standard name. With none, or an unknown one, it is UTF-8. */
export const charsetOf = remembered((contentType: string): string => {
  try {
    return new TextDecoder(/;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1]).encoding;
  } catch {
    return UTF8;
  }
});

const decoderOf = remembered((charset: string) => new TextDecoder(charset));

/** Without a byte-order mark. */
export function textOf(bytes: Uint8Array, charset: string = UTF8): string {
  const decoder = decoderOf(charset);
  // Unless it is streaming, Node 20 reads windows-1252 as Latin-1, which has no euro sign.
  return charset === UTF8 ? decoder.decode(bytes) : decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** The same text as UTF-8. Bytes that are declared so already come back as they are. */
export function utf8Of(bytes: Uint8Array, charset: string): Uint8Array {
  return charset === UTF8 ? bytes : new TextEncoder().encode(textOf(bytes, charset));
}
