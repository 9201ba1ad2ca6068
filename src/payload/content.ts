import { gunzipSync } from "node:zlib";
import { type Form, multipartForm, urlEncodedForm } from "./form";
import { decode, JsonDocument } from "./json";
import { remembered } from "./memoize";

/** Reads one field of a body by its path, as text. An unreadable body has no fields. */
export type Fields = (path: string) => string | undefined;

const MAX_INFLATED = 25 * 1024 * 1024;

export const isGzip = (body: Uint8Array): boolean => body[0] === 0x1f && body[1] === 0x8b;

/**
 * The body with its gzip encoding undone. One that is damaged, or inflates past the limit, comes back as it is.
 * `bytesRead` is the work that this took, which for such a body is the whole limit.
 */
export function inflate(
  body: Uint8Array,
  headers: Record<string, string>,
  limit: number = MAX_INFLATED,
): { bytes: Uint8Array; bytesRead: number } {
  if (!isGzip(body) || !/gzip/i.test(headers["content-encoding"] ?? "")) return { bytes: body, bytesRead: body.length };
  try {
    const bytes = gunzipSync(body, { maxOutputLength: limit });
    return { bytes, bytesRead: bytes.length };
  } catch {
    return { bytes: body, bytesRead: limit };
  }
}

/** `a.b`, `.a.b`, `$.a.b`, `a[0].b` and `a[b]` are all ways that people write a path. */
export const stepsOf = remembered((path: string): string[] =>
  path
    .replace(/\[([^\]]*)\]/g, ".$1")
    .replace(/^\$?\./, "")
    .split("."),
);

function jsonFields(json: JsonDocument | undefined): Fields {
  // The second try is for a key that has a dot in it.
  return (path) => json?.text(json.find(stepsOf(path)) ?? (path.includes(".") ? json.find([path]) : undefined));
}

function formFields(form: Form): Fields {
  const bytesOf = (name: string | undefined) => form.find((field) => field[0] === name)?.[1]();
  const documents = new Map<string, JsonDocument | undefined>();
  const inside = (name: string, steps: string[]) => {
    if (!documents.has(name)) documents.set(name, JsonDocument.of(bytesOf(name) ?? new Uint8Array()));
    const json = documents.get(name);
    return json?.text(json.find(steps));
  };
  return (path) => {
    const [first = "", ...rest] = stepsOf(path);
    const value = bytesOf(path) ?? bytesOf(first + rest.map((step) => `[${step}]`).join(""));
    // GitHub and Slack can wrap their JSON in a form field named `payload`.
    return value ? decode(value) : (inside(first, rest) ?? inside("payload", [first, ...rest]));
  };
}

/** A body read as JSON or as a form, when first needed. */
export class Content {
  /** The inflated size of the body, once it has been read. */
  bytesRead: number = 0;
  private parsed?: { json?: JsonDocument; fields: Fields };

  constructor(
    private readonly body: Uint8Array,
    private readonly headers: Record<string, string>,
    private readonly maxInflated?: number,
  ) {}

  private parse(): { json?: JsonDocument; fields: Fields } {
    const { bytes, bytesRead } = inflate(this.body, this.headers, this.maxInflated);
    this.bytesRead = bytesRead;
    // JSON is tried whatever the content type says: SNS calls it text, and curl calls it a form.
    const json = JsonDocument.of(bytes);
    if (json || isGzip(bytes)) return { json, fields: jsonFields(json) };
    const type = this.headers["content-type"] ?? "";
    let form: Form | undefined;
    if (/x-www-form-urlencoded/i.test(type)) form = urlEncodedForm(bytes);
    else if (/multipart\/form-data/i.test(type)) form = multipartForm(bytes, type);
    return { fields: formFields(form ?? []) };
  }

  get json(): JsonDocument | undefined {
    this.parsed ??= this.parse();
    return this.parsed.json;
  }

  field(path: string): string | undefined {
    this.parsed ??= this.parse();
    return this.parsed.fields(path);
  }
}
