// Explains an answer that did not come from the relay, but from Cloudflare, a proxy or some other server.
import { RelayError } from "../protocol/errors";

const SECURITY_EVENTS = "Find the rule under Security > Events in Cloudflare's dashboard, and exempt the relay.";
const BLOCKED_ADDRESS = `A rule of the zone blocks this address, network or country. ${SECURITY_EVENTS}`;
const NO_WORKER = "No Worker answers at this address. Check the address, or put the relay there with: hookhold deploy";

const HIDDEN_502 =
  "Its page takes the place of the relay's own 502, which a full mailbox or a fault gives, and it also stands for a " +
  "tunnel that cannot reach the relay. To learn which, run: hookhold doctor";

/** Cloudflare's error numbers, each with its cause and the next step. */
const CLOUDFLARE_ERRORS: Record<string, string> = {
  1001: NO_WORKER,
  1005: BLOCKED_ADDRESS,
  1006: BLOCKED_ADDRESS,
  1007: BLOCKED_ADDRESS,
  1008: BLOCKED_ADDRESS,
  1009: BLOCKED_ADDRESS,
  1010:
    "Browser Integrity Check refused the User-Agent before the relay saw the request. Send another User-Agent, or " +
    "use a custom domain and turn the check off under Security > Settings in Cloudflare's dashboard.",
  1015: `A rate limit of the zone was reached. Wait and try again. ${SECURITY_EVENTS}`,
  1016: NO_WORKER,
  1019: "The request passed through too many Workers. Look for an endpoint that leads back to its own relay.",
  1020: `A firewall rule refused the request. ${SECURITY_EVENTS}`,
  1027:
    "The account has used the free plan's 100,000 requests for today, so senders are refused too. " +
    "Wait until 00:00 UTC, or move to the Workers Paid plan.",
  1033: "The Cloudflare Tunnel in front of the relay is down. Start cloudflared on the relay's machine.",
  1042:
    "Either no Worker answers at this address, or a Worker of the same zone made the call. Check the address. " +
    "In a calling Worker, set the compatibility flag global_fetch_strictly_public.",
  1101: "The Worker threw an exception. To see it, repeat the request while this runs: npx wrangler tail WORKER_NAME",
  1102:
    "The Worker went over its limit of CPU time or memory. The free plan allows 10 ms of CPU for a request: " +
    "try again, send less, or move to the Workers Paid plan.",
};

/** How the number appears in Cloudflare's plain text, JSON and Markdown, and then in its two HTML pages. */
const ERROR_NUMBER: RegExp[] = [
  /\berror[ _]?code"?: ?(1\d{3})\b/i,
  /class="cf-error-code">\s*(1\d{3})\b/,
  /\bError(?:\s|<[^<>]{0,200}>){1,20}(1\d{3})\b/,
];

/** The error for a response that is not the relay's. `text` is the response's body. */
export function unexpectedResponse(origin: string, response: Response, text: string): RelayError {
  const { status } = response;
  const fromCloudflare = cloudflareCause(response, text);
  const message = fromCloudflare
    ? `Cloudflare answered ${status} for ${origin}${fromCloudflare}`
    : `${origin} answered ${status}, and not as a hookhold relay does. ${otherCause(response)}`;
  return new RelayError(status, "unexpected_response", message);
}

function cloudflareCause({ headers, ok, status }: Response, text: string): string | null {
  if (headers.get("cf-mitigated") === "challenge") {
    return ` with a challenge that only a browser can pass. Turn off Bot Fight Mode and Under Attack mode for the zone.`;
  }
  // A page of another origin cannot read these headers, so the body's own words count too.
  const isCloudflare = headers.has("cf-ray") || /cloudflare|^error code: /i.test(text);
  if (ok || !isCloudflare) return null;
  const number = ERROR_NUMBER.map((pattern) => pattern.exec(text)?.[1]).find(Boolean);
  if (!number && status === 502) return `. ${HIDDEN_502}`;
  if (!number) return /you have been blocked/i.test(text) ? `. ${CLOUDFLARE_ERRORS[1020]}` : null;
  const lookUp = `Look up "Error ${number}" at developers.cloudflare.com, and check cloudflarestatus.com.`;
  return ` with error ${number}. ${CLOUDFLARE_ERRORS[number] ?? lookUp}`;
}

function otherCause({ status, headers }: Response): string {
  // The query of a sign-in page holds tokens.
  const moved = headers.get("location")?.replace(/[?#].*/s, "");
  if (moved && /^https:\/\/[^/]+\.cloudflareaccess\.com\//.test(moved)) {
    return "Cloudflare Access asks for a sign-in, which senders cannot give. Add a Bypass policy for the relay.";
  }
  if (moved) return `It redirects to ${moved}.`;
  if (status === 413) {
    return (
      "A proxy in front of the relay refused the body as too large. " +
      "Raise the proxy's limit above the relay's 25 MiB. In nginx: client_max_body_size 26m;"
    );
  }
  if (status === 401 || status === 403 || status === 407) {
    return "A proxy or firewall refused the request. Check the address, then that proxy's access rules.";
  }
  if (status === 429) return "A proxy in front of the relay limits the rate of requests. Wait, or raise its limit.";
  if (status >= 502) return "A proxy got no answer from the relay behind it. Check that the relay is running.";
  return "Is that the relay's address?";
}
