import { expect, it } from "vitest";
import { futureTime } from "../../src/protocol/future";

const NOW = Date.parse("2027-03-10T23:30:00Z");
const read = (typed, now = NOW, zone?) => new Date(futureTime("until", typed, now, zone)).toISOString();

it.each([
  ["2027-03-11T01:30:00.000Z", ["2h", " In 2 Hours\r\n", "+120m", "2 hours from now", "1804728600", "1804728600000"]],
  [
    "2027-03-12T08:00:00.000Z",
    [
      "2027-03-12T08:00:00Z",
      "2027-03-12t09:00+01:00",
      "2027-03-12 09:00:00 +0100",
      "2027/3/12 8:00 UTC",
      "2027-03-12 8am utc",
      "2027-03-12 09:00 europe/berlin",
      "2027-03-12T09:00[Europe/Berlin]",
      "2027-03-12 3am America/New_York",
      "Tomorrow at 9:00 Europe/Berlin",
      "tomorrow, 9 AM Europe/Berlin",
      "9am tomorrow Europe/Berlin",
      "at 9:00 Tomorrow Europe/Berlin",
    ],
  ],
  ["2027-03-11T02:00:00.000Z", ["9pm America/New_York", "today 21:00 America/New_York", "tomorrow 2:00 Z"]],
])("%s is read from each of its spellings", (time, spellings) => {
  expect(spellings.map((typed) => [typed, read(typed)])).toEqual(spellings.map((typed) => [typed, time]));
});

it("a time with no zone is in the one that the caller gives", () => {
  expect(read("2027-03-28 09:00", NOW, "Europe/Berlin")).toBe("2027-03-28T07:00:00.000Z");
  expect(read("2027-03-28 09:00 UTC", NOW, "Europe/Berlin")).toBe("2027-03-28T09:00:00.000Z");
});

it.each([
  ["2027-03-12 09:00", /ambiguous, as it has no time zone/],
  ["tomorrow", /ambiguous, as it has no time of day/],
  ["2027-03-12", /no time of day/],
  ["04/03/2027 9:00 UTC", /day and the month/],
  ["3M", /minutes or months/],
  ["tomorrow 9:00 CST", /"CST" is ambiguous/],
  ["tomorrow 9:00 Mars/Olympus", /no time zone "mars\/olympus"/],
  ["2027-03-28 02:30 Europe/Berlin", /does not exist in Europe\/Berlin/],
  ["2027-04-04 02:30 Australia/Sydney", /comes twice/],
  ["2027-04-31 09:00 Europe/Berlin", /does not exist/],
  ["tomorrow 13pm UTC", /does not exist/],
  ["9:00 UTC", /is past, by 14h 30m/],
  ["1h ago", /is past/],
  ["91d", /90 days/],
  ["30", /no unit/],
  ["3600", /no unit/],
  ["soon", /is not a time/],
  ["", /is not a time/],
])("%j is refused with the cause", (typed, cause) => {
  expect(() => read(typed)).toThrow(cause);
});
