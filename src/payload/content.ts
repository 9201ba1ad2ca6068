import { gunzipSync } from "node:zlib";
import { PayloadError } from "./error";
import { type Form, formAsJson, formOf, payloadOf } from "./form";
import { decode, isEveryItem, JsonDocument, mayBeJson, type Span } from "./json";
import { stepsOf } from "./path";
import { charsetOf, isGzip, textOf, utf8Of } from "./text";
import { parseValue } from "./value";

const MAX_INFLATED = 25 * 1024 * 1024;
/** Parsed JSON can take twenty times its size, and an isolate has 128 MB. Paths need no parsing, and have no such limit. */
export const MAX_PARSED = 2 * 1024 * 1024;
const MAX_VALUES_AT_PATH = 100_000;

/**
 * The body with its gzip undone. One that is damaged, or inflates past the limit, comes back as it is.
 * `bytesRead` is the work that this took, which for such a body is the whole limit.
 */
export function inflate(body: Uint8Array, limit: number = MAX_INFLATED): { bytes: Uint8Array; bytesRead: number } {
  if (!isGzip(body)) return { bytes: body, bytesRead: body.length };
  try {
    const bytes = gunzipSync(body, { maxOutputLength: limit });
    return { bytes, bytesRead: bytes.length };
  } catch {
    return { bytes: body, bytesRead: limit };
  }
}

/** Where a path may lead: into a JSON document, or to the fields of a form that have one name. */
type Lead = { json: JsonDocument; steps: string[] } | { fields: Form };

/** A body read as JSON or as a form. Each kind of reading is done when it is first needed, and only once. */
export class Content {
  private work = 0;
  private readonly known = new Map<string, unknown>();
  private readonly documents: JsonDocument[] = [];

  /** A request with no body has the fields of its `query`. */
  constructor(
    private readonly body: Uint8Array,
    private readonly headers: Record<string, string>,
    private readonly maxInflated?: number,
    private readonly query = "",
  ) {}

  /** The body, inflated. */
  get bytes(): Uint8Array {
    return this.once("bytes", () => {
      const { bytes, bytesRead } = inflate(this.body, this.maxInflated);
      this.work += bytesRead;
      return bytes;
    });
  }

  /** The inflated body as UTF-8, from the charset that it declares. */
  get utf8(): Uint8Array {
    return this.once("utf8", () => utf8Of(this.bytes, charsetOf(this.type)));
  }

  get text(): string {
    return this.once("text", () => {
      this.checkParsable();
      this.work += this.utf8.length;
      return textOf(this.utf8);
    });
  }

  /** JSON is tried whatever the content type says: SNS calls it text, and curl calls it a form. */
  get json(): JsonDocument | undefined {
    return this.once("json", () => this.documentOf(this.utf8));
  }

  get form(): Form | undefined {
    return this.once("form", () =>
      isGzip(this.bytes) || this.json ? undefined : formOf(this.bytes, this.type, this.query),
    );
  }

  /** The body as JSON. A form is its fields, or the JSON in its only field if that is named `payload`. */
  get document(): JsonDocument | undefined {
    return this.once("document", () => {
      const { form } = this;
      if (!form) return this.json;
      const wrapped = payloadOf(form) && this.jsonInField("payload");
      if (wrapped) return wrapped;
      this.checkParsable();
      return this.documentOf(Buffer.from(formAsJson(form)));
    });
  }

  /** `document` as values, or null if there is none. */
  get value(): unknown {
    return this.once("value", () => {
      const { utf8 } = this;
      const parse = (json: string): unknown => {
        this.work += 2 * json.length;
        return parseValue(json);
      };
      if (mayBeJson(utf8) || this.form) this.checkParsable();
      // The engine's own parser is faster than `json`, so it goes first.
      const value = mayBeJson(utf8) ? parse(textOf(utf8)) : undefined;
      return value ?? (this.form && this.document ? parse(this.document.written(this.document.root)) : null);
    });
  }

  /** The one value at a path, as text. An object, a list and null have none. */
  field(path: string): string | undefined {
    return this.once(`field ${path}`, () => {
      for (const lead of this.leadsOf(path)) {
        const text =
          "json" in lead ? lead.json.text(lead.json.find(lead.steps)) : lead.fields[0] && decode(lead.fields[0][1]());
        if (text !== undefined) return text;
      }
      return undefined;
    });
  }

  /** Every value at a path that passes through lists, as text or null. */
  values(path: string): ReadonlySet<string | null> {
    return this.once(`values ${path}`, () => {
      const values = new Set<string | null>();
      this.visit(path, (value) => {
        if (value !== undefined && values.add(value).size > MAX_VALUES_AT_PATH)
          throw new PayloadError(`The body has over ${MAX_VALUES_AT_PATH} values at ${path}`);
      });
      return values;
    });
  }

  /** Whether the body has anything at this path, be it an object or an empty list. */
  has(path: string): boolean {
    return this.visit(path, () => {});
  }

  /** The work that was done since the last call, as a number of bytes looked through. */
  takeWork(): number {
    let { work } = this;
    this.work = 0;
    for (const document of this.documents) work += document.takeBytesWalked();
    return work;
  }

  private get type(): string {
    return this.headers["content-type"] ?? "";
  }

  /** Hands `take` what the path's first fruitful lead finds, with undefined for a container. Returns true if there was one. */
  private visit(path: string, take: (value: string | null | undefined) => void): boolean {
    let found = false;
    for (const lead of this.leadsOf(path)) {
      if ("json" in lead) {
        lead.json.findAll(lead.steps, (span: Span) => {
          found = true;
          take(lead.json.kindOf(span) === "null" ? null : lead.json.text(span));
        });
      } else {
        found = lead.fields.length > 0;
        for (const [, value] of lead.fields) take(decode(value()));
      }
      if (found) break;
    }
    return found;
  }

  private *leadsOf(path: string): Generator<Lead> {
    const steps = stepsOf(path);
    const { json, form } = this;
    if (json) yield { json, steps };
    // A key may have a dot in it.
    if (json && path.includes(".")) yield { json, steps: [path] };
    if (!form) return;
    const [first = "", ...rest] = steps.filter((step) => !isEveryItem(step));
    const bracketed = first + rest.map((step) => `[${step}]`).join("");
    for (const name of [path, bracketed, `${bracketed}[]`]) yield { fields: form.filter((field) => field[0] === name) };
    const inField = this.jsonInField(first);
    if (inField) yield { json: inField, steps: steps.slice(1) };
    // GitHub and Slack can wrap their JSON in a form field named `payload`.
    const inPayload = this.jsonInField("payload");
    if (inPayload) yield { json: inPayload, steps };
  }

  private jsonInField(name: string): JsonDocument | undefined {
    const value = this.form?.find((field) => field[0] === name)?.[1];
    return value && this.once(`json in ${name}`, () => this.documentOf(value()));
  }

  private documentOf(bytes: Uint8Array): JsonDocument | undefined {
    const document = JsonDocument.of(bytes);
    if (document) this.documents.push(document);
    return document;
  }

  private checkParsable(): void {
    if (this.bytes.length <= MAX_PARSED) return;
    throw new PayloadError(
      `The body has ${this.bytes.length} bytes, and at most 2 MiB is parsed. Field paths read any size`,
    );
  }

  private once<T>(name: string, read: () => T): T {
    if (!this.known.has(name)) this.known.set(name, read());
    return this.known.get(name) as T;
  }
}
