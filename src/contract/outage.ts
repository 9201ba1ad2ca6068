// Telling the platform's own trouble, which passes, from a fault in the relay or in one job's data.
import { messageOf } from "../runtime/log";

/**
 * `quota`: a daily limit of Cloudflare's free plan is spent. `cap`: the account's own spending limit is.
 * `full`: the disk or the database is full. `io`: the disk failed.
 */
export type Outage = "quota" | "cap" | "full" | "io";

export function outageOf(fault: unknown): Outage | null {
  const message = messageOf(fault);
  if (/exceeded allowed .*free tier/i.test(message)) return "quota";
  if (/exceeded .*spending cap/i.test(message)) return "cap";
  if (/SQLITE_FULL|disk is full|no space left/i.test(message)) return "full";
  return /SQLITE_(IOERR|BUSY|NOMEM|CANTOPEN|READONLY)|Durable Object storage/.test(message) ? "io" : null;
}
