// Parses a form's values leniently. A value that cannot be parsed throws an error that names its field.

import { splitAtCommas } from "../../payload/path";
import { hasFields } from "../../protocol/differences";
import { invalid } from "../../protocol/errors";
import { parseDuration } from "../../protocol/time";

export class Typed {
  constructor(private readonly data: FormData) {}

  /** The field's value, exactly as typed. */
  raw(name: string): string {
    return String(this.data.get(name) ?? "");
  }

  /** The field's trimmed value, or undefined when it is blank. */
  text(name: string): string | undefined {
    return this.raw(name).trim() || undefined;
  }

  checked(name: string): boolean {
    return this.data.has(name);
  }

  /** The values of the ticked boxes that share this name. */
  all(name: string): string[] {
    return this.data.getAll(name).map(String);
  }

  lines(name: string): string[] {
    return pieces(this.raw(name), /\n/);
  }

  list(name: string): string[] {
    return pieces(this.raw(name), /[;\n]/).flatMap(splitAtCommas);
  }

  /** The field's JSON object, or undefined when it is blank. */
  json(name: string): object | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch (error) {
      throw invalid(name, `is not JSON. ${(error as Error).message}`);
    }
    if (hasFields(value)) return value;
    throw invalid(name, "must be a JSON object, in braces");
  }

  /** `unit` is the one that the field's label names. It may be typed too, and no other may. */
  number(name: string, unit?: RegExp): number | undefined {
    const text = this.text(name)
      ?.replace(unit ?? "", "")
      .trim();
    if (text === undefined) return undefined;
    // A comma is accepted only between thousands, because "1,5" may mean one and a half.
    if (/^([1-9]\d{0,2}([,_\s]\d{3})+|\d*)(\.\d+)?$/.test(text) && text) return Number(text.replace(/[,_\s]/g, ""));
    throw invalid(name, "use a number, such as 1000 or 2.5");
  }

  /** A percentage, as a share from 0 to 1. */
  share(name: string): number | undefined {
    const percent = this.number(name, /%$/);
    return percent === undefined ? undefined : percent / 100;
  }

  ms(name: string): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : msIn(name, text);
  }

  seconds(name: string): number | undefined {
    const ms = this.ms(name);
    return ms === undefined ? undefined : Math.ceil(ms / 1000);
  }
}

export function msIn(field: string, text: string): number {
  const ms = text === "0" ? 0 : parseDuration(text);
  if (ms === null) throw invalid(field, `"${text}" is not a length of time. Write it as 30s, 5m, 2h or 7d`);
  return ms;
}

export function required<T>(field: string, value: T | undefined): T {
  if (value === undefined) throw invalid(field, "is required");
  return value;
}

function pieces(text: string, separator: RegExp): string[] {
  return text
    .split(separator)
    .map((piece) => piece.trim())
    .filter(Boolean);
}
