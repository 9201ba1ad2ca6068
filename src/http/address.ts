// Which URLs the relay agrees to call. A name that resolves privately is stopped by the runtime, when it connects.

import { type Env, isOn, isOnCloudflare } from "../contract/env";
import { invalid } from "../protocol/errors";
import { HIDDEN } from "../protocol/url-keys";

/** IANA's special-purpose IPv4 blocks, multicast and reserved, as [first address, prefix length]. */
const NOT_PUBLIC: [string, number][] = [
  ["0.0.0.0", 8],
  ["10.0.0.0", 8],
  ["100.64.0.0", 10],
  ["127.0.0.0", 8],
  ["169.254.0.0", 16],
  ["172.16.0.0", 12],
  ["192.0.0.0", 24],
  ["192.168.0.0", 16],
  ["198.18.0.0", 15],
  ["224.0.0.0", 3],
];
const LOCAL_NAME = /^[^.]*$|\.(localhost|local|localdomain|internal|lan|home\.arpa)$/;
/** Who typed a URL. A `customer` is any narrow token, or an OAuth client that nobody has approved yet. */
export type Chooser = "owner" | "customer";

type Rules = Pick<Env, "ALLOW_PRIVATE_ENDPOINTS" | "ALLOW_PRIVATE_CUSTOMER_ENDPOINTS" | "PLAN">;

const FLAGS: Record<Chooser, string> = {
  owner: "--allow-private-endpoints (ALLOW_PRIVATE_ENDPOINTS)",
  customer: "--allow-private-customer-endpoints (ALLOW_PRIVATE_CUSTOMER_ENDPOINTS)",
};

/** Gives the URL in its normal spelling, or refuses it in the name of `field`. */
export function checkAddress(field: string, typed: string, env: Rules, chooser: Chooser = "owner"): string {
  const url = URL.canParse(typed) ? new URL(typed) : null;
  if (!url || !/^https?:$/.test(url.protocol)) throw invalid(field, "must be a whole URL that starts with https://");
  if (url.username || url.password)
    throw invalid(field, "must not hold a user or password. Use an Authorization header.");
  url.hash = "";
  if (mayBePrivate(env, chooser)) return url.href;
  const how = `For a server of your own, run the relay with ${FLAGS[chooser]}.`;
  if (url.protocol !== "https:") throw invalid(field, `must use HTTPS. ${how}`);
  if (!isPublic(url.hostname)) throw invalid(field, `must be public, and ${url.hostname} is not. ${how}`);
  return url.href;
}

/** Like `checkAddress`, for a URL that its owner is typing now. An imported one is kept, so that an export opens whole. */
export function checkNewAddress(field: string, typed: string, env: Rules, chooser: Chooser = "owner"): string {
  const href = checkAddress(field, typed, env, chooser);
  if (href.includes(HIDDEN)) throw invalid(field, `has ${HIDDEN} in the place of its key. Give the whole URL`);
  if (isOnCloudflare(env) && !mayBePrivate(env, chooser) && /^(\[|[\d.]+$)/.test(new URL(href).hostname)) {
    throw invalid(field, "is an IP address, and a Worker on Cloudflare cannot call one. Give the server a DNS name.");
  }
  return href;
}

function mayBePrivate(env: Rules, chooser: Chooser): boolean {
  return isOn(env.ALLOW_PRIVATE_CUSTOMER_ENDPOINTS) || (chooser === "owner" && isOn(env.ALLOW_PRIVATE_ENDPOINTS));
}

// The URL parser has already turned octal, hex, short and full-width spellings into the plain one.
export function isPublic(hostname: string): boolean {
  // Only 2000::/3 is global. Within it, 2002::/16 and 2001::/32 wrap an IPv4 address, which could be any.
  if (hostname.startsWith("[")) return /^\[[23][0-9a-f]{3}:/.test(hostname) && !/^\[(2002:|2001:0?:)/.test(hostname);
  const name = hostname.replace(/\.+$/, "");
  if (!/^[\d.]+$/.test(name)) return !LOCAL_NAME.test(name);
  return !NOT_PUBLIC.some(([first, prefix]) => toNumber(name) >>> (32 - prefix) === toNumber(first) >>> (32 - prefix));
}

function toNumber(address: string): number {
  return address.split(".").reduce((value, octet) => value * 256 + Number(octet), 0);
}
