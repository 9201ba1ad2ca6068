// The parts of a URL that may be a key: whoever has them can post there.

/** What stands in a view for a secret. */
export const HIDDEN = "(hidden)";

/** A short text, or a few lower-case words, is a name. Anything else may be a key. */
export function mayBeKey(text: string): boolean {
  return text.length >= 8 && !/^[a-z_.-]{0,15}$/.test(text);
}

/** The URL without the values of its query, or any part of its path that may be a key. */
export function withoutKeys(url: string): string {
  const { origin, pathname, search } = new URL(url);
  const path = pathname.replace(/[^/]+/g, (segment) => (mayBeKey(segment) ? HIDDEN : segment));
  return origin + path + search.replace(/(?<=[?&])([^=&]*=)?[^&]+/g, `$1${HIDDEN}`);
}

/** A chat's webhook URL is all that it takes to post there, so a notice's URL is shown with no path at all. */
export function withoutPath(url: string): string {
  return `${new URL(url).origin}/${HIDDEN}`;
}

/** The segments of the path that may be a key, and the values of the query, each with its name. */
export function keysIn(url: string): [name: string, value: string][] {
  const { pathname, searchParams } = new URL(url);
  const segments = pathname.split("/").filter(mayBeKey);
  const values = [...searchParams].map(([name, value]): [string, string] => [name.toLowerCase(), value || name]);
  return [...segments.map((one): [string, string] => ["", one]), ...values.filter(([, value]) => value.length >= 8)];
}
