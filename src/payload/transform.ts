// Transforms: the body that a consumer gets in place of the sender's.
import { isUtf8 } from "node:buffer";
import type { Content } from "./content";
import { applying, PayloadError } from "./error";
import { Missing } from "./expression";
import { select } from "./select";
import type { Subject } from "./subject";
import { cut, SUMMARY_BYTES, summaryOf } from "./summary";
import { textOf } from "./text";
import { isOptional, jsonOf } from "./value";

export type Transform = "summary" | { select: string[] } | { expr: string };

export interface Transformed {
  text: string;
  isJson: boolean;
}

/** No result over this length can fit a frame. */
const MAX_LENGTH = 1024 * 1024;
/** As JSON, a character takes at most six bytes. */
const SUMMARY_TEXT_LENGTH = SUMMARY_BYTES / 6 - 16;

/** Throws a `PayloadError` that names the cause. `keep` are the fields that the event's provider names for a summary. */
export function transformed(transform: Transform, subject: Subject, keep: string[]): Transformed {
  return applying("transform", () => {
    if (transform === "summary") return { text: subject.read((content) => summarized(content, keep)), isJson: true };
    if ("select" in transform)
      return { text: subject.read((content) => selected(content, transform.select)), isJson: true };
    const result = subject.evaluate(transform.expr);
    if (result instanceof Missing)
      throw new PayloadError(`${result.problem}. Use .? and orValue() for a field that may be missing`);
    const value = isOptional(result) ? result.orValue(null) : result;
    return typeof value === "string"
      ? { text: value, isJson: false }
      : { text: jsonOf(value, MAX_LENGTH), isJson: true };
  });
}

function selected({ document }: Content, paths: string[]): string {
  if (document) return select(document, paths, MAX_LENGTH);
  throw new PayloadError("The body is neither JSON nor a form, so it has no fields to select");
}

function summarized({ value, bytes, utf8 }: Content, keep: string[]): string {
  if (value !== null) return summaryOf(value, bytes.length, keep);
  const text = isUtf8(utf8) ? cut(textOf(utf8.subarray(0, SUMMARY_BYTES)), SUMMARY_TEXT_LENGTH) : undefined;
  return JSON.stringify({ text, size: bytes.length });
}
