import { Message, splitUrl } from "./message";
import type { Signature } from "./scheme";
import { offerOf } from "./signature-header";
import type { Diagnosis, Inbound } from "./types";
import { matches } from "./verify";

const KEY_FORMS = {
  utf8: "as plain text",
  base64: "decoded from base64",
  hex: "decoded from hex",
  whsec: "decoded from base64",
};

/** Other URLs that the sender may have signed, because of a proxy or a mistyped address. */
function otherUrls({ url, headers }: Inbound): string[] {
  const [base, query] = splitUrl(url);
  const [, host = "", path = ""] = /^\w+:\/\/([^/]*)(.*)$/s.exec(base) ?? [];
  const forwarded = [headers["x-forwarded-host"], /host="?([^";,]+)/i.exec(headers.forwarded ?? "")?.[1], headers.host];
  const hosts = [host, host.replace(/:\d+$/, ""), ...forwarded.flatMap((name) => name?.split(",")[0]?.trim() || [])];
  const urls = hosts.flatMap((name) =>
    ["https", "http"].flatMap((scheme) =>
      [path, path.endsWith("/") ? path.slice(0, -1) : `${path}/`].flatMap((each) => {
        const bare = `${scheme}://${name}${each}`;
        return query ? [`${bare}?${query}`, bare] : [bare];
      }),
    ),
  );
  return [...new Set(urls)].filter((other) => other !== url);
}

export const signsUrl = ({ signed = "" }: Signature): boolean => /\{(url|path)\}/.test(signed);

export const shown = (url: string): string => splitUrl(url)[0].slice(0, 200);

/** Tries the common mistakes one at a time, and reports the first under which the signature verifies. */
export function nearMiss(message: Message, signature: Signature, secret: string): Diagnosis | undefined {
  const { request } = message;
  const offer = offerOf(message, signature);
  const fitsWith = (change: Partial<Signature>) => matches(message, { ...signature, ...change }, secret, offer);
  const { encoding: usual = "hex", algorithm: hmac = "hmac-sha256", key: form = "utf8" } = signature;
  const remedy = 'Change the sender, or describe its scheme with the provider "custom".';

  const encoding = (["hex", "base64", "base64url"] as const).find(
    (each) => each !== usual && fitsWith({ encoding: each }),
  );
  if (encoding) {
    return { reason: "wrong_encoding", hint: `The digest is right, but in ${encoding}, not ${usual}. ${remedy}` };
  }
  const algorithms = ["hmac-sha256", "hmac-sha1", "hmac-sha512"] as const;
  const algorithm = algorithms.find((each) => each !== hmac && fitsWith({ algorithm: each }));
  if (algorithm) {
    return { reason: "wrong_algorithm", hint: `The secret is right, but with ${algorithm}, not ${hmac}. ${remedy}` };
  }
  const key = (["utf8", "whsec", "hex"] as const).find((each) => each !== form && fitsWith({ key: each }));
  if (key) {
    const hint = `The sender uses the secret ${KEY_FORMS[key]}, not ${KEY_FORMS[form]}. ${remedy}`;
    return { reason: "wrong_key_form", hint };
  }
  const padded = [`${secret}\n`, `${secret}\r\n`, `${secret} `, ` ${secret}`, `"${secret}"`, `'${secret}'`];
  if (padded.some((each) => matches(message, signature, each, offer))) {
    const hint = "The sender's copy of the secret has a newline, a space or quotes round it. Enter it again there.";
    return { reason: "secret_padded", hint };
  }
  if (!signsUrl(signature)) return undefined;
  const url = otherUrls(request).find((each) =>
    matches(new Message({ ...request, url: each }), signature, secret, offer),
  );
  if (!url) return undefined;
  const came = shown(url) === shown(request.url) ? "with a query added" : `to ${shown(request.url)}`;
  return {
    reason: "wrong_url",
    hint: `It was signed for ${shown(url)}, but came ${came}. Give the sender the webhook's exact URL; behind a proxy, set PUBLIC_URL.`,
  };
}
