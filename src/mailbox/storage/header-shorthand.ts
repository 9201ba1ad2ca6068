// Headers at rest. Once a body is compressed, they decide whether two rows fit one of SQLite's pages. Deflating them would
// cost as much again as the body does, so what most requests have is stored as one control character, which JSON never has.

/** A phrase's place is part of the stored format. There is room for 31. */
const PHRASES = [
  '"accept":"*/*",',
  '"accept-encoding":"gzip',
  '"cf-connecting-ip"',
  '"cf-ipcountry"',
  '"cf-ray"',
  '"cf-visitor":"{\\"scheme\\":\\"https\\"}",',
  '"connection":"Keep-Alive",',
  '"content-length"',
  '"content-type":"application/json',
  '"user-agent":"GitHub-Hookshot/',
  '"user-agent"',
  '"x-forwarded-for"',
  '"x-forwarded-proto":"https",',
  '"x-real-ip"',
  '"x-github-delivery"',
  '"x-github-event"',
  '"x-github-hook-id"',
  '"x-github-hook-installation-target-id"',
  '"x-github-hook-installation-target-type"',
  '"x-hub-signature":"sha1=',
  '"x-hub-signature-256":"sha256=',
  '"x-gitlab-',
  '"x-shopify-',
  '"stripe-signature"',
];

/**
 * Longer headers are stored as they are. Bounds on memory count headers at their stored size, so the shorthand must not
 * hide much. Nor would it help: two rows with such headers do not fit a page.
 */
const LONGEST = 2048;

const MARKS = new Map(PHRASES.map((phrase, index) => [phrase, String.fromCharCode(index + 1)]));
const ANY_PHRASE = new RegExp(PHRASES.map((phrase) => phrase.replace(/[*{}\\]/g, "\\$&")).join("|"), "g");
const ANY_MARK = /[^ -\uffff]/g;

export function inShorthand(json: string): string {
  return json.length > LONGEST ? json : json.replace(ANY_PHRASE, (phrase) => MARKS.get(phrase) as string);
}

export function inFull(stored: string): string {
  return stored.replace(ANY_MARK, (mark) => PHRASES[mark.charCodeAt(0) - 1] as string);
}
