// Logins are saved by address, and one relay can have several addresses: workers.dev and its custom domains.
import { agentOfToken } from "../../protocol/token";
import { type Login, readConfig, saveLogin, writeConfig } from "../session/config";

/** Saves the admin token for the first address, and for each other address whose login was the old admin token. */
export function saveAdminToken(addresses: string[], token: string): void {
  const config = readConfig();
  for (const url of addresses) {
    const saved = config.relays[url];
    if (url === addresses[0] || (saved && !agentOfToken(saved.token))) config.relays[url] = { ...saved, token };
  }
  writeConfig(config);
}

/** Removes the logins of a deleted relay whose addresses a new relay is about to take. */
export function forgetLogins(addresses: string[]): void {
  const config = readConfig();
  for (const url of addresses) delete config.relays[url];
  writeConfig(config);
}

/** Points commands at `url`, with the login saved for it or for another of the relay's addresses. Returns that login. */
export function useRelay(url: string, addresses: string[]): Login | undefined {
  const { relays } = readConfig();
  // A login saved for a domain that was only just attached belongs to whatever answered there before.
  const candidates = addresses.includes(url) ? [url, ...addresses] : addresses;
  const login = candidates.map((address) => relays[address]).find(Boolean);
  if (login) saveLogin(url, login);
  return login;
}
