import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { errorCode } from "../errors";

/** The path of a file in the installed package. It relies on every built chunk being in dist/cli. */
export function packageFile(...path: string[]): string {
  return join(fileURLToPath(new URL("../..", import.meta.url)), ...path);
}

export function readIfThere(path: string): Buffer | null {
  try {
    return readFileSync(path);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return null;
    throw error;
  }
}

/** Decodes a text file, which may have a byte-order mark, or be the UTF-16 that PowerShell's `>` writes. */
export function decodeText(bytes: Uint8Array): string {
  return decoderFor(bytes).decode(bytes);
}

export function decoderFor(start: Uint8Array): TextDecoder {
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[Buffer.from(start.subarray(0, 2)).toString("hex")];
  return new TextDecoder(encoding ?? "utf-8");
}

/** Replaces a file atomically, and makes it readable only by its owner. */
export function writePrivate(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${process.pid}.tmp`;
  writeFileSync(draft, text, { mode: 0o600, flush: true });
  renameSync(draft, path);
}
