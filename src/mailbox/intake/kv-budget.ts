import type { Env } from "../../contract/env";
import { logFault } from "../../runtime/log";
import type { Clock } from "../storage/clock";
import type { Counter, Counters } from "../storage/counters";

/** Half of the free plan's 1,000 writes a day. The rest is for repeats, and for other agents. */
const DEFAULT_WRITES_PER_DAY = 500;
const DAY_MS = 86_400_000;

/** How many identifiers the Worker may still write to KV today. The mailbox counts, because the Worker has many isolates. */
export class KvBudget {
  private readonly used: Counter<{ day: number; writes: number }>;
  private readonly perDay: number;

  constructor(
    env: Pick<Env, "KV_WRITES_PER_DAY">,
    counters: Counters,
    private readonly clock: Clock,
  ) {
    this.used = counters.claim("kvWrites", { day: 0, writes: 0 });
    this.perDay = writesPerDay(env.KV_WRITES_PER_DAY);
  }

  take(): boolean {
    const day = Math.floor(this.clock.now / DAY_MS);
    const writes = this.used.get().day === day ? this.used.get().writes : 0;
    if (writes >= this.perDay) return false;
    this.used.set({ day, writes: writes + 1 });
    return true;
  }
}

function writesPerDay(setting: string | number | undefined): number {
  const text = String(setting ?? "")
    .trim()
    .toLowerCase();
  if (text === "") return DEFAULT_WRITES_PER_DAY;
  if (text === "all") return Number.POSITIVE_INFINITY;
  if (/^\d+$|^\d{1,3}([,_ ]\d{3})+$/.test(text)) return Number(text.replace(/\D/g, ""));
  logFault(
    "reading the variables",
    new Error(`KV_WRITES_PER_DAY must be a whole number or "all", so ${DEFAULT_WRITES_PER_DAY} is used.`),
  );
  return DEFAULT_WRITES_PER_DAY;
}
