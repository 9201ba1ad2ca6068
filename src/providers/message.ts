import { Content } from "../payload/content";
import { decode } from "../payload/json";
import { remembered } from "../payload/memoize";
import { stepsOf } from "../payload/path";
import { isGzip } from "../payload/text";
import type { Inbound } from "./types";

/** Where a value is found: `header:x-name`, `query:name` or `field:a.b`. */
export type Place = string;

const MAX_UNVERIFIED_INFLATED = 64 * 1024;

export const splitPlace = remembered((place: Place): [kind: string, name: string] => {
  const colon = place.indexOf(":");
  const kind = place.slice(0, Math.max(colon, 0));
  const name = place.slice(colon + 1);
  return [kind, kind === "header" ? name.toLowerCase() : name];
});

export const inHeader = (place: Place): boolean => place.startsWith("header:");

export const inBody = (place: Place): boolean => place.startsWith("field:");

/** Cuts the URL as text. Parsing it would respell it, and some providers sign their own spelling. */
export function splitUrl(url: string): [base: string, query: string] {
  const mark = url.indexOf("?");
  return mark < 0 ? [url, ""] : [url.slice(0, mark), url.slice(mark + 1)];
}

export const withoutParameters = (query: string, names: string[]): string =>
  query
    .split("&")
    .filter((pair) => !names.some((name) => new URLSearchParams(pair).has(name)))
    .join("&");

/** A request whose values can be read and written by place. */
export class Message {
  readonly content: Content;

  constructor(
    readonly request: Inbound,
    maxInflated?: number,
    fieldsQuery?: string,
  ) {
    this.content = new Content(request.body, request.headers, maxInflated, fieldsQuery);
  }

  /** The same request, for reading before its signature has been checked. A stranger's gzip is inflated only a little. */
  unverified(): Message {
    return isGzip(this.request.body) ? new Message(this.request, MAX_UNVERIFIED_INFLATED) : this;
  }

  get query(): string {
    return splitUrl(this.request.url)[1];
  }

  /** An empty value counts as absent. */
  read(place: Place): string | undefined {
    const [kind, name] = splitPlace(place);
    const { headers } = this.request;
    if (kind === "header") return (Object.hasOwn(headers, name) && headers[name]) || undefined;
    if (kind === "query") return new URLSearchParams(this.query).get(name) || undefined;
    return (kind === "field" && this.content.field(name)) || undefined;
  }

  /** A copy with one value set. A field is only replaced, in its own bytes, so the rest of the body stays as it is. */
  with(place: Place, value: string): Message {
    const [kind, name] = splitPlace(place);
    const { request } = this;
    if (kind === "header") return new Message({ ...request, headers: { ...request.headers, [name]: value } });
    if (kind === "query") {
      const pairs = [withoutParameters(this.query, [name]), new URLSearchParams([[name, value]]).toString()];
      return new Message({ ...request, url: `${splitUrl(request.url)[0]}?${pairs.filter(Boolean).join("&")}` });
    }
    const span = this.content.utf8 !== request.body ? undefined : this.content.json?.find(stepsOf(name));
    if (!span || this.read(place) === value) return this;
    const { body } = request;
    const wasNumber = /^\d/.test(decode(body, span.start, span.start + 1));
    const written = Buffer.from(wasNumber && /^[1-9]\d*$/.test(value) ? value : JSON.stringify(value));
    return new Message({
      ...request,
      body: Buffer.concat([body.subarray(0, span.start), written, body.subarray(span.end)]),
    });
  }
}
