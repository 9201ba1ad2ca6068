// Why a request got no answer from its server, in words that its owner can act on.
import { messageOf } from "../runtime/log";

const REFUSED = "the server refused the connection. Check that it is running, and listens on that port";

/** Where local workerd throws, Cloudflare's network answers by itself, with one of these statuses. */
const BY_STATUS: Record<number, string> = {
  520: "the server closed the connection, or its answer was not HTTP",
  521: REFUSED,
  522: "the server did not take the connection in time. Check its firewall",
  523: "there is no route to the server. Check the address that its name has in DNS",
  524: "the server took the request, and did not answer in time",
  525: "the TLS handshake failed. Check that the server speaks HTTPS on that port",
  526: "the server's TLS certificate is not valid. Check its name and its dates",
  530: "the name was not found in DNS. Check its spelling, and its records",
};
const TUNNEL_DOWN = "the Cloudflare Tunnel to the server is down. Start cloudflared";

/** Undefined for a status that the server itself gave. `body` is the start of the answer. */
export function faultOfStatus(status: number, body: string): string | undefined {
  const cause = status === 530 && /\b1033\b/.test(body) ? TUNNEL_DOWN : BY_STATUS[status];
  return cause && `HTTP ${status}: ${cause}`;
}

export function faultOfError(fault: unknown, hasAnswered: boolean): string {
  const message = messageOf(fault);
  // workerd has one message for a refused connection and a broken one, and hides most other causes.
  if (message.startsWith("Network connection lost") && !hasAnswered)
    return "Network error: the server refused the connection, or closed it without an answer. Check that it is running, and listens on that port";
  if (message.startsWith("internal error"))
    return "Network error: could not connect. Check that the name is in DNS, the certificate is valid, and the address is public";
  return `Network error: ${message}`;
}
