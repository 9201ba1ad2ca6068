import { homedir } from "node:os";
import { join } from "node:path";
import { decodeText, readIfThere, writePrivate } from "../system/files";

export interface Login {
  token: string;
  agent?: string;
}

/**
 * Logins are kept per relay, so that a token is sent only to its own relay, and
 * `serve` never replaces a deployed relay's login.
 */
export interface Config {
  current?: string;
  relays: Record<string, Login>;
  /** The servers that `connect` has been given, and which may therefore get a sender's token. */
  senders?: string[];
}

export function configPath(): string {
  const { HOOKHOLD_CONFIG, XDG_CONFIG_HOME, APPDATA } = process.env;
  return HOOKHOLD_CONFIG || join(XDG_CONFIG_HOME || APPDATA || join(homedir(), ".config"), "hookhold", "config.json");
}

export function readConfig(): Config {
  const text = decodeText(readIfThere(configPath()) ?? new Uint8Array());
  try {
    return { relays: {}, ...JSON.parse(text.trim() || "{}") };
  } catch {
    throw new Error(`${configPath()} is not valid JSON. Repair it, or delete it and run: hookhold login`);
  }
}

export function writeConfig(config: Config): void {
  writePrivate(configPath(), `${JSON.stringify(config, null, 2)}\n`);
}

/** Saves a login, and makes it the one that commands use. */
export function saveLogin(url: string, login: Login): void {
  const config = readConfig();
  writeConfig({ ...config, current: url, relays: { ...config.relays, [url]: login } });
}
