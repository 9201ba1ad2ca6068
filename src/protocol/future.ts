// Reading a time that lies ahead, as people type it. A time that could mean two moments is refused, and never guessed.
import { Temporal } from "temporal-polyfill";
import { invalid } from "./errors";
import { LIMITS } from "./limits";
import { formatDuration, iso, parseDuration, parseTime } from "./time";

const EXAMPLES =
  'Use a duration such as "2h", or a time such as "2027-01-31T09:00:00Z" or "tomorrow 9:00 Europe/Berlin"';
const DAY = String.raw`today|tomorrow|\d{4}[-/]\d\d?[-/]\d\d?`;
const CLOCK = String.raw`(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?)? ?([ap]m\b)?`;
const ZONE = String.raw`[a-z][\w/+-]*|[+-]\d\d(?::?\d\d)?`;
const DAY_LAST = /^(?:at )?(\d[\d:]* ?(?:[ap]m)?),? (today|tomorrow)\b/;
const WALL_TIME = new RegExp(`^(${DAY})?(?:(?:^|t|,? )(?:at )?${CLOCK})? ?\\[?(${ZONE})?\\]?$`);

/** Throws a 400 that names `field` and the cause. A time that names no zone is in `zone`, and without that is refused. */
export function futureTime(field: string, typed: string, now: number, zone?: string): number {
  const text = typed.trim().toLowerCase().replace(/\s+/g, " ").replace(DAY_LAST, "$2 $1");
  if (/^(in |\+)?\d+ ?M$/.test(typed.trim()))
    throw invalid(field, "is ambiguous, as M may be minutes or months. Write min, or give days");
  const duration = durationAhead(text);
  const time = duration === null ? (exactTime(text, now) ?? wallTime(field, text, now, zone)) : now + duration;
  if (time < now) throw invalid(field, `${iso(time)} is past, by ${formatDuration(now - time, 2)}. Give a later time`);
  if (time > now + LIMITS.putOffMs) throw invalid(field, "is more than 90 days away. Give an earlier time");
  return time;
}

/** Milliseconds in "2h", "in 2 hours", "+2h" or "2h from now". */
export function durationAhead(typed: string): number | null {
  return parseDuration(typed.trim().replace(/^(in |\+)| from now$/gi, ""));
}

/** The zone's name as its database spells it. Throws a 400 for a short name such as CST, which several zones have. */
export function timeZoneOf(field: string, typed: string): string {
  const name = typed.trim().replaceAll(" ", "_");
  if (/^(utc|gmt|z)$/i.test(name)) return "UTC";
  const next = "Use a name such as Europe/Berlin or America/New_York";
  if (/^[a-z]{2,5}$/i.test(name)) throw invalid(field, `the time zone "${name.toUpperCase()}" is ambiguous. ${next}`);
  try {
    return Temporal.Now.zonedDateTimeISO(name).timeZoneId;
  } catch {
    throw invalid(field, `there is no time zone ${JSON.stringify(name)}. ${next}`);
  }
}

/** Unix time, or a date and a time with its offset. An age such as "1h ago" is one too, and is past. */
function exactTime(text: string, now: number): number | null {
  const isExact = /^(\d+|now|.* ago)$|:\d\d([.,]\d+)? ?(z|utc|gmt|[+-]\d\d:?(\d\d)?)$/.test(text);
  return isExact ? parseTime(text, now) : null;
}

function wallTime(field: string, text: string, now: number, usualZone: string | undefined): number {
  if (/^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b/.test(text))
    throw invalid(
      field,
      "is ambiguous, as the day and the month may be either way round. Write the year first: 2027-01-31",
    );
  const [, day, hours, minutes, seconds = "0", half, named] = WALL_TIME.exec(text) ?? [];
  if (/^[\d.]+$/.test(text)) throw invalid(field, `is ambiguous, as it has no unit. ${EXAMPLES}`);
  if (!day && !hours) throw invalid(field, `is not a time. ${EXAMPLES}`);
  if (!minutes && !half) throw invalid(field, `is ambiguous, as it has no time of day, such as 9:00. ${EXAMPLES}`);
  if (!named && !usualZone)
    throw invalid(
      field,
      "is ambiguous, as it has no time zone. Add Z, an offset such as +02:00, or a name such as Europe/Berlin",
    );
  const zone = named ? timeZoneOf(field, named) : (usualZone as string);
  const hour = half ? (Number(hours) % 12) + (half === "pm" ? 12 : 0) : Number(hours);
  const clock = { hour, minute: Number(minutes ?? 0), second: Number(seconds) };
  const wall = existing(() => {
    if (half && Number(hours) > 12) throw new RangeError();
    return dateOf(day, now, zone).toPlainDateTime(Temporal.PlainTime.from(clock, { overflow: "reject" }));
  });
  if (!wall) throw invalid(field, "names a day or a time of day that does not exist");
  const earlier = wall.toZonedDateTime(zone, { disambiguation: "earlier" });
  if (earlier.equals(wall.toZonedDateTime(zone, { disambiguation: "later" }))) return earlier.epochMilliseconds;
  const change = earlier.toPlainDateTime().equals(wall) ? "is ambiguous: it comes twice" : "does not exist";
  throw invalid(field, `${change} in ${zone}, because the clocks change then. Give the time with its offset`);
}

function dateOf(day: string | undefined, now: number, zone: string): Temporal.PlainDate {
  const today = Temporal.Instant.fromEpochMilliseconds(now).toZonedDateTimeISO(zone).toPlainDate();
  if (!day || day === "today" || day === "tomorrow") return today.add({ days: Number(day === "tomorrow") });
  const [year, month, date] = day.split(/[-/]/).map(Number) as [number, number, number];
  return new Temporal.PlainDate(year, month, date);
}

function existing<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
