// Whether the internet can reach a host, as far as its name or address says.
import ipaddr from "ipaddr.js";

/** The names that ipaddr.js has for the ranges that the internet routes. */
const PUBLIC_RANGES = ["unicast", "as112", "as112v6", "amt"];
/** ipaddr.js also calls unassigned IPv6 addresses unicast, such as `::7f00:1`. */
const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");
const LOCAL_NAME = /^[^.]*$|\.(localhost|local|localdomain|internal|lan|home\.arpa)$/;

// The URL parser has already turned octal, hex, short and full-width spellings into the plain one.
export function isPublic(hostname: string): boolean {
  const host = bareHost(hostname);
  if (!ipaddr.isValid(host)) return !LOCAL_NAME.test(host);
  const address = ipaddr.parse(host);
  return PUBLIC_RANGES.includes(address.range()) && (address.kind() === "ipv4" || address.match(GLOBAL_IPV6));
}

export function isLoopback(hostname: string): boolean {
  const host = bareHost(hostname);
  return ipaddr.isValid(host) ? ipaddr.parse(host).range() === "loopback" : /(^|\.)localhost$/.test(host);
}

/** Without an IPv6 address's brackets, or a name's final dots. */
export function bareHost(hostname: string): string {
  return hostname.replace(/^\[|\]$|\.+$/g, "");
}
