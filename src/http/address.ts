// Which URLs the relay agrees to call. A name that resolves privately is stopped by the runtime, when it connects.

import ipaddr from "ipaddr.js";
import { type Env, isOn, isOnCloudflare } from "../contract/env";
import { invalid } from "../protocol/errors";
import { bareHost, isPublic } from "../protocol/public-host";
import { HIDDEN } from "../protocol/url-keys";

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
  if (isOnCloudflare(env) && !mayBePrivate(env, chooser) && ipaddr.isValid(bareHost(new URL(href).hostname))) {
    throw invalid(field, "is an IP address, and a Worker on Cloudflare cannot call one. Give the server a DNS name.");
  }
  return href;
}

function mayBePrivate(env: Rules, chooser: Chooser): boolean {
  return isOn(env.ALLOW_PRIVATE_CUSTOMER_ENDPOINTS) || (chooser === "owner" && isOn(env.ALLOW_PRIVATE_ENDPOINTS));
}
