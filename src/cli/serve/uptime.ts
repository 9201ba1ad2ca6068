// When the relay was not running. A kill leaves no note, so the file's time is moved on for as long as it does run.
import { statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { type Downtime, downtime } from "../../protocol/schemas/catch-up";
import { warn } from "../output/terminal";
import { readIfThere, writePrivate } from "../system/files";

const BEAT_MS = 2000;
/** GitHub gives up on a request after this long, so a process that stood still for longer may have missed one. */
const STALL_MS = 10_000;
const KEPT_MS = 30 * 86_400_000;
/** Beyond this, the oldest two become one. */
const MOST = 50;

export class Uptime {
  /** Oldest first. The last is the one that this start has ended. */
  downtimes: Downtime[] = [];
  private readonly file: string;

  constructor(data: string) {
    this.file = join(data, "downtimes");
    const aliveAt = statSync(this.file, { throwIfNoEntry: false })?.mtimeMs;
    if (aliveAt === undefined) return;
    try {
      this.downtimes = z.array(downtime).parse(JSON.parse(String(readIfThere(this.file))));
    } catch {
      warn(`${this.file} is damaged, so only the latest time that the relay was down is known.`);
    }
    this.add({ from: Math.floor(Math.min(aliveAt, Date.now())), to: Date.now() });
  }

  /** Call this once the relay answers. `onStall` hears of a sleep of the machine, or a pause of the process. */
  start(onStall: (downtime: Downtime) => Promise<unknown>): void {
    let beatAt = Date.now();
    let hasWarned = false;
    const warnOnce = (error: unknown): void => {
      if (!hasWarned) warn(`The times that the relay is down may be shown wrongly. ${(error as Error).message}`);
      hasWarned = true;
    };
    const beat = (isFirst: boolean): void => {
      const stall = { from: beatAt, to: Date.now() };
      const isStall = stall.to - stall.from > STALL_MS;
      beatAt = stall.to;
      if (isStall) {
        this.add(stall);
        onStall(stall).catch(warnOnce);
      }
      try {
        if (isFirst || isStall) writePrivate(this.file, JSON.stringify(this.downtimes));
        else utimesSync(this.file, new Date(), new Date());
      } catch (error) {
        warnOnce(error);
      }
    };
    beat(true);
    setInterval(beat, BEAT_MS, false).unref();
  }

  private add(latest: Downtime): void {
    const all = [...this.downtimes.filter(({ to }) => to > latest.to - KEPT_MS), latest];
    const [first, second, ...rest] = all as [Downtime, Downtime, ...Downtime[]];
    this.downtimes = all.length > MOST ? [{ from: first.from, to: second.to }, ...rest] : all;
  }
}
