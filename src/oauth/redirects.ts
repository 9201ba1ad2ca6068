// Where an authorization code may be sent.

const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])$/;
/** The schemes of editors that are MCP hosts, and any that is a reversed domain name, as RFC 8252 asks of apps. */
const APP_SCHEME = /^(cursor|vscode|vscode-insiders|windsurf|[a-z][a-z\d-]*(\.[a-z\d-]+)+):$/;

export const REDIRECT_RULE =
  "HTTPS, HTTP on localhost, or an app's own scheme such as com.example.app:, with no user and no #";

export function isSafeRedirect(uri: string): boolean {
  if (!URL.canParse(uri) || uri.includes("#")) return false;
  const { protocol, username, password } = new URL(uri);
  return !username && !password && (protocol === "https:" || isOnThisComputer(uri));
}

/** Whether the URI leads to a program on the computer of the person who approves. */
export function isOnThisComputer(uri: string): boolean {
  const { protocol, hostname } = new URL(uri);
  return /^https?:$/.test(protocol) ? LOOPBACK.test(hostname) : APP_SCHEME.test(protocol);
}

/** It must be a registered one exactly, but for the port on loopback, which a program takes as it starts (RFC 8252). */
export function isRegistered(uri: string, registered: string[]): boolean {
  return isSafeRedirect(uri) && registered.map(withoutPort).includes(withoutPort(uri));
}

function withoutPort(uri: string): string {
  const url = new URL(uri);
  if (url.protocol !== "http:") return uri;
  url.port = "";
  return url.href;
}
