import type { Message } from "./message";
import type { Place, Reply } from "./scheme";
import { fill } from "./template";
import type { Answer } from "./types";

/** Percent-encodes what a header cannot carry. */
export const headerSafe = (text: string): string =>
  text.replace(/[^\x20-\x7e]+/g, (run) => Buffer.from(run).toString("hex").toUpperCase().replace(/../g, "%$&"));

/** Whether the request has each value in `when`. A value that ends in `*` matches as a prefix. */
export function fits(when: Record<Place, string> | undefined, message: Message): boolean {
  return Object.entries(when ?? {}).every(([place, wanted]) => {
    const value = message.read(place);
    return wanted.endsWith("*") ? value?.startsWith(wanted.slice(0, -1)) : value === wanted;
  });
}

export function answerOf(reply: Reply, message: Message, values: Record<string, string | undefined> = {}): Answer {
  const lookUp = (name: string) => (Object.hasOwn(values, name) ? values[name] : message.read(name)) ?? "";
  const text = (template: string) => fill(template, lookUp)?.join("") ?? "";
  const status = reply.status ?? 200;
  const headers: Record<string, string> = {
    "content-type": reply.json ? "application/json" : "text/plain; charset=utf-8",
  };
  for (const [name, template] of Object.entries(reply.headers ?? {})) {
    headers[name.toLowerCase()] = headerSafe(text(template));
  }
  // An answer may echo untrusted text, so these headers stop a browser from running it as a page.
  headers["x-content-type-options"] = "nosniff";
  headers["content-security-policy"] = "default-src 'none'; sandbox";
  const body = reply.json
    ? JSON.stringify(reply.json, (_key, value) => (typeof value === "string" ? text(value) : value))
    : text(reply.text ?? "");
  return { status, headers, body: body === "" || status === 204 ? null : body };
}
