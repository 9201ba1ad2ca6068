// Where a webhook is registered, from what a person typed or pasted.
import { invalid } from "../protocol/errors";
import { isPublic } from "../protocol/public-host";
import type { Source } from "../protocol/schemas/catch-up";
import type { Sender } from "./types";

/** `git@host:path`, or an address with or without its scheme. */
const SSH = /^(?:ssh:\/\/)?[\w.-]+@([^:/]+)(?::\d+(?=\/))?[:/](.*)$/;
const KNOWN_SITES = /^(www\.)?(github|gitlab)\.com$/;

/** The names of the fields, for errors. The command line has others than the API. */
export interface SourceFields {
  target: string;
  apiUrl: string;
}

const API_FIELDS: SourceFields = { target: "source.target", apiUrl: "source.apiUrl" };

export function apiUrlOf(sender: Sender, source: Source): string {
  return (source.apiUrl ?? sender.home?.apiUrl) as string;
}

/** The same source is always spelt the same. The public service's own address is left out. */
export function cleanSource(sender: Sender, typed: Source, fields: SourceFields = API_FIELDS): Source {
  const { site, path } = splitTarget(typed.target ?? "");
  const segments = path
    .toLowerCase()
    .replace(/\.git\/*$/, "")
    .split("/")
    .filter(Boolean);
  const target = sender.targetOf?.(segments, site !== undefined);
  if (sender.targetOf ? !target : !/^(stripe)?$/i.test(typed.target?.trim() ?? ""))
    throw invalid(fields.target, `for ${sender.name}, give ${sender.targetHelp}.`);

  const isHome = site?.hostname.replace(/^www\./, "") === sender.home?.site;
  if (site && !isHome && KNOWN_SITES.test(site.hostname))
    throw invalid(fields.target, `${site.hostname} is not ${sender.name}.`);
  // A pasted address must not be enough to send a token for the public service elsewhere.
  if (site && !isHome && sender.home && !typed.apiUrl)
    throw invalid(fields.apiUrl, `is needed for a server of your own, such as ${site.origin}${sender.apiPath}`);
  const given = typed.apiUrl || (sender.home ? undefined : site?.origin);
  if (!given && !sender.home)
    throw invalid(
      fields.apiUrl,
      `is needed for ${sender.name}: give your server's address, such as https://git.example.com`,
    );
  const apiUrl = given && cleanApiUrl(sender, given, fields.apiUrl);
  return {
    ...(target && { target }),
    ...(typed.hookId && { hookId: typed.hookId }),
    ...(apiUrl && apiUrl !== sender.home?.apiUrl && { apiUrl }),
    ...(typed.origin && { origin: typed.origin }),
    ...(typed.unfinished && { unfinished: true }),
  };
}

export function cleanApiUrl({ home, apiPath }: Sender, typed: string, field: string): string {
  const url = addressOf(typed.trim());
  if (!url || !/^https?:$/.test(url.protocol))
    throw invalid(field, "is not an address such as https://git.example.com");
  if (url.username || url.password || url.search) throw invalid(field, "must have no user, password or query.");
  if (home && [home.site, `www.${home.site}`, `api.${home.site}`].includes(url.host)) return home.apiUrl;
  if (url.protocol === "http:" && isPublic(url.hostname))
    throw invalid(field, "must use HTTPS, as a token goes there.");
  const path = url.pathname.replace(/\/+$/, "");
  const isWhole = path.endsWith(apiPath) || (apiPath === "/api/v3" && (path !== "" || url.hostname.startsWith("api.")));
  return url.origin + path + (isWhole ? "" : apiPath);
}

function splitTarget(typed: string): { site?: URL; path: string } {
  const text = typed.trim().replace(/^@/, "");
  const [, host, path] = (!/^https?:/i.test(text) && SSH.exec(text)) || [];
  const isAddress = host || /^(https?:\/\/|(www\.)?(github|gitlab)\.com\/)/i.test(text);
  const site = isAddress ? addressOf(host ? `${host}/${path}` : text) : undefined;
  return site ? { site, path: site.pathname } : { path: text };
}

/** With no scheme, a public host gets HTTPS, and one on this machine plain HTTP. */
function addressOf(text: string): URL | undefined {
  const scheme = /^(localhost|127\.[\d.]+|\[::1\])(:|\/|$)/i.test(text) ? "http://" : "https://";
  const whole = text.includes("://") ? text : scheme + text;
  return URL.canParse(whole) ? new URL(whole) : undefined;
}
