// The two spellings that bytes have in JSON: as text, and as base64. A browser has no `Buffer`.

const EXACT_UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** The text that gives exactly these bytes as UTF-8, or null if none does. */
export function exactText(bytes: Uint8Array): string | null {
  try {
    return EXACT_UTF8.decode(bytes);
  } catch {
    return null;
  }
}

export function toBase64(bytes: Uint8Array): string {
  // A multiple of 3, so that only the last piece is padded.
  const step = 3 * 4096;
  let text = "";
  for (let at = 0; at < bytes.length; at += step) {
    text += btoa(Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + step)));
  }
  return text;
}

export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}
