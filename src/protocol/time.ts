const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const UNIT = "ms|sec(?:ond)?s?|s|min(?:ute)?s?|m|hours?|hrs?|h|days?|d|weeks?|w";
const DURATION_PART = new RegExp(`(\\d{1,12}(?:\\.\\d{1,6})?) ?(${UNIT}) ?`, "gy");
const DATE =
  /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[t ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:z|utc|gmt|([+ -]?)(\d\d):?(\d\d)?)?)?$/;

const SHOWN_UNITS: string[] = ["d", "h", "m", "s", "ms"];
const MOST_DELAYS = 99;

/** Milliseconds in "90s", "1h30m" or "7 days"; null for anything else, such as the list "10s 5m". */
export function parseDuration(typed: string): number | null {
  const text = typed.trim().toLowerCase();
  let total = 0;
  let read = 0;
  let lastUnitMs = Number.POSITIVE_INFINITY;
  for (const [part, amount, unit = ""] of text.matchAll(DURATION_PART)) {
    const unitMs = UNIT_MS[unit === "ms" ? unit : unit.charAt(0)] ?? 0;
    if (unitMs >= lastUnitMs) return null;
    lastUnitMs = unitMs;
    total += Number(amount) * unitMs;
    read += part.length;
  }
  return read > 0 && read === text.length ? Math.round(total) : null;
}

/** Formats a duration, such as "1h 30m". With all units, `parseDuration` reads the text back exactly. */
export function formatDuration(ms: number, units: number = SHOWN_UNITS.length): string {
  const first = SHOWN_UNITS.findIndex((name) => ms >= (UNIT_MS[name] as number));
  if (first < 0) return "0s";
  let rest = ms;
  return SHOWN_UNITS.slice(first, first + units)
    .flatMap((name) => {
      const amount = Math.floor(rest / (UNIT_MS[name] as number));
      rest %= UNIT_MS[name] as number;
      return amount > 0 ? `${amount}${name}` : [];
    })
    .join(" ");
}

/**
 * The waits in "10s, 1m 30s, 4h x 3" or "10s 5m 1h", each read by `parseOne`, which throws for what it cannot read.
 * A count past what any policy allows is cut to just that, so that the policy's own check refuses it.
 */
export function parseDelays(typed: string, parseOne: (text: string) => number): number[] {
  const split = (text: string): [string, string] => {
    const [, length = text, times = "1"] = /^(.+?)\s*[x×*]\s*(\d+)$/i.exec(text) ?? [];
    return [length, times];
  };
  return typed
    .split(/[,;\n]/)
    .map((entry) => entry.trim())
    .flatMap((entry) => (parseDuration(split(entry)[0]) === null ? entry.split(/(?<![x×*\s])\s+(?=\d)/i) : entry))
    .filter(Boolean)
    .map(split)
    .flatMap(([length, times]) => new Array<number>(Math.min(Number(times), MOST_DELAYS + 1)).fill(parseOne(length)));
}

/** Equal delays that follow each other, as one. */
export function runsOf(delaysMs: number[]): { ms: number; times: number }[] {
  const runs: { ms: number; times: number }[] = [];
  for (const ms of delaysMs) {
    const last = runs.at(-1);
    if (last?.ms === ms) last.times += 1;
    else runs.push({ ms, times: 1 });
  }
  return runs;
}

export function formatDelays(delaysMs: number[]): string {
  return runsOf(delaysMs)
    .map(({ ms, times }) => formatDuration(ms) + (times > 1 ? ` x ${times}` : ""))
    .join(", ");
}

export interface TimeReading {
  /** The time ends a range, so a date alone stands for the last moment of that day. */
  end?: boolean;
  /** A time with no offset is in this machine's zone, and not in UTC. */
  local?: boolean;
}

/** A moment, from ISO 8601 (UTC unless it says otherwise), Unix time, or a duration before `now`. */
export function parseTime(typed: string, now: number, reading: TimeReading = {}): number | null {
  const text = typed.trim().toLowerCase();
  if (text === "now") return now;
  if (/^\d{10}(\d{3})?$/.test(text)) return Number(text.padEnd(13, "0"));
  const ago = parseDuration(text.replace(/ ago$/, ""));
  return ago === null ? parseDate(text, reading) : Math.max(0, now - ago);
}

// Date.parse is no use here: it guesses at "1/2/2026", rolls 30 February over, and takes local time for a bare one.
function parseDate(text: string, { end, local }: TimeReading): number | null {
  const match = DATE.exec(text);
  if (!match) return null;
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = match.slice(1, 7).map((n) => Number(n ?? 0));
  const date = new Date(Date.UTC(year, month - 1, day, hour, minute, second));
  if (year < 1970 || date.getUTCMonth() !== month - 1 || hour > 23 || minute > 59 || second > 59) return null;
  const isDayEnd = end && match[4] === undefined;
  const millis = isDayEnd ? -1 : Number((match[7] ?? "").padEnd(3, "0").slice(0, 3));
  const parts = [year, month - 1, isDayEnd ? day + 1 : day, hour, minute, second] as const;
  if (local && match[9] === undefined && !/[zct]$/.test(text)) return new Date(...parts).getTime() + millis;
  // A "+" that was not escaped in a query string arrives as a space.
  const offsetMinutes = (match[8] === "-" ? -1 : 1) * (Number(match[9] ?? 0) * 60 + Number(match[10] ?? 0));
  return Date.UTC(...parts) + millis - offsetMinutes * 60_000;
}

export function iso(ms: number): string {
  return new Date(ms).toISOString();
}

export function isoOrNull(ms: number | null | undefined): string | null {
  return ms === null || ms === undefined ? null : iso(ms);
}
