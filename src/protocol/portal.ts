/** An origin as a Content-Security-Policy takes it. Its host may start with `*.`. */
const ORIGIN = /^https?:\/\/(\*\.)?([a-z0-9-]+(\.[a-z0-9-]+)*)(:\d{1,5})?$/;

/** Reads PORTAL_ORIGINS. A page's whole URL stands for its origin, and one with no scheme is HTTPS. */
export function portalOrigins(typed: string = ""): { origins: string[]; problem?: string } {
  const entries = typed
    .toLowerCase()
    .split(/[\s,;"'[\]]+/)
    .filter(Boolean);
  const read = entries.map((entry) =>
    (entry.includes("://") ? entry : `https://${entry}`).replace(/(?<=\/\/[^/?#]*)[/?#].*$/, ""),
  );
  const wrong = entries.find((_, index) => !ORIGIN.test(read[index] as string));
  return {
    origins: read.filter((origin) => ORIGIN.test(origin)),
    problem: wrong && `${JSON.stringify(wrong.slice(0, 100))} is not an origin such as https://app.example.com`,
  };
}
