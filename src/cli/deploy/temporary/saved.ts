// The temporary account, kept beside the logins so that a second run uses it again.
import { dirname, join } from "node:path";
import { configPath } from "../../session/config";
import { decodeText, readIfThere, writePrivate } from "../../system/files";
import type { TemporaryAccount } from "./account";

/** Such an account may refuse to say what is deployed, so that is remembered here. */
export interface SavedRelay {
  adminToken: string;
  /** Only until an upload is known to have stored it. */
  encryptionKey?: string;
  /** Set once the login is saved. */
  url?: string;
}

export interface SavedAccount extends TemporaryAccount {
  /** By the Worker's name. */
  relays: Record<string, SavedRelay>;
}

export function savedAccountPath(): string {
  return join(dirname(configPath()), "temporary-account.json");
}

export function readSavedAccount(): SavedAccount | undefined {
  const bytes = readIfThere(savedAccountPath());
  try {
    return bytes ? { relays: {}, ...JSON.parse(decodeText(bytes)) } : undefined;
  } catch {
    throw new Error(`${savedAccountPath()} is not valid JSON. Delete it, and run the same command again.`);
  }
}

export function saveAccount(account: SavedAccount): void {
  writePrivate(savedAccountPath(), `${JSON.stringify(account, null, 2)}\n`);
}
