// Telling the platform's own trouble, which passes, from a fault in the relay or in one job's data.
import { messageOf } from "../runtime/log";

/** `quota`: a daily limit of Cloudflare's free plan is spent. `full`: the disk or the database is. `io`: the disk failed. */
export type Outage = "quota" | "full" | "io";

export function outageOf(fault: unknown): Outage | null {
  const message = messageOf(fault);
  if (/exceeded allowed .*free tier/i.test(message)) return "quota";
  if (/SQLITE_FULL|disk is full|no space left/i.test(message)) return "full";
  return /SQLITE_(IOERR|BUSY|NOMEM|CANTOPEN|READONLY)|Durable Object storage/.test(message) ? "io" : null;
}
