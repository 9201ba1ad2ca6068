// CEL's timestamps and durations, to the nanosecond and within their ranges. The library's own stop at the millisecond.
import { Duration } from "@marcbachmann/cel-js/evaluator";

const MILLISECOND: bigint = 1_000_000n;
const SECOND: bigint = 1000n * MILLISECOND;
/** From the year 1 to the end of 9999. */
const [FIRST, LAST] = [-62_135_596_800n * SECOND, 253_402_300_800n * SECOND - 1n];
const RFC_3339 = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:\.(\d+))?(?:Z|([+-]\d\d:?\d\d))$/i;
const OFFSET = /^([+-]?)([01]\d|2[0-3]):?([0-5]\d)$/;

/** The library takes only a plain `Date` for a timestamp, so what is finer than a millisecond is kept beside it. */
const finerParts = new WeakMap<Date, bigint>();

export type Time = Date | Duration;

export function isTime(value: unknown): value is Time {
  return value instanceof Date || value instanceof Duration;
}

export function nanosOf(time: Time): bigint {
  if (time instanceof Date) return BigInt(time.getTime()) * MILLISECOND + (finerParts.get(time) ?? 0n);
  return time.seconds * SECOND + BigInt(time.nanos);
}

export function timestampAt(nanos: bigint): Date {
  if (nanos < FIRST || nanos > LAST) throw new RangeError("The timestamp is outside the years 1 to 9999");
  const finer = (nanos - FIRST) % MILLISECOND;
  const date = new Date(Number((nanos - finer) / MILLISECOND));
  if (finer > 0n) finerParts.set(date, finer);
  return date;
}

export function durationOf(nanos: bigint): Duration {
  if (BigInt.asIntN(64, nanos) !== nanos) throw new RangeError("The duration is over 292 years");
  return new Duration(nanos / SECOND, Number(nanos % SECOND));
}

/** Undefined unless the text has the form of RFC 3339. */
export function parseTimestamp(text: string): Date | undefined {
  const [, day, time, fraction = "", zone = "00:00"] = RFC_3339.exec(text) ?? [];
  if (!day) return undefined;
  const [local, offsetMs] = [new Date(`${day}T${time}Z`), offsetMsOf(zone)];
  // A Date takes 30 February for a day in March.
  if (offsetMs === undefined || !local.toJSON()?.startsWith(day)) throw new RangeError("There is no such date or time");
  return timestampAt(BigInt(local.getTime() - offsetMs) * MILLISECOND + BigInt(fraction.padEnd(9, "0").slice(0, 9)));
}

/** Undefined for a time zone that is a name, and no offset such as "+05:30". */
export function offsetMsOf(zone: string): number | undefined {
  const [, sign, hours, minutes] = OFFSET.exec(zone) ?? [];
  return hours ? (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000 : undefined;
}

/** The sum, or with a `sign` of -1 the difference. Undefined if CEL has none for these two. */
export function addTimes(a: Time, b: Time, sign: bigint): Time | undefined {
  const timestamps = Number(a instanceof Date) + Number(sign) * Number(b instanceof Date);
  const nanos = nanosOf(a) + sign * nanosOf(b);
  return timestamps === 1 ? timestampAt(nanos) : timestamps === 0 ? durationOf(nanos) : undefined;
}

/** As `string()` gives it, with at least `minDigits` after the point. */
export function textOfTime(time: Time, minDigits: number = 0): string {
  const nanos = nanosOf(time);
  const size = time instanceof Date ? nanos - FIRST : nanos < 0n ? -nanos : nanos;
  const digits = String(size % SECOND)
    .padStart(9, "0")
    .replace(/0+$/, "")
    .padEnd(minDigits, "0");
  const fraction = digits && `.${digits}`;
  if (time instanceof Date) return `${time.toISOString().slice(0, 19)}${fraction}Z`;
  return `${nanos < 0n ? "-" : ""}${size / SECOND}${fraction}s`;
}
