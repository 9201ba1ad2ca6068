import { forwardHeaders, forwardUrl } from "../protocol/forward";
import type { Delivery } from "../protocol/schemas/deliveries";
import { exactText, toBase64 } from "./bytes";
import type { Client } from "./client";
import { safeLine, shellQuote } from "./safe-text";

// Linux allows 128 KiB in one argument.
const LONGEST_INLINE_BODY = 64 * 1024;

/** A shell command that repeats a delivery to `target`. */
export async function curlTo(
  client: Client,
  delivery: Delivery,
  target: string,
  { resign }: { resign: boolean },
): Promise<string> {
  const { id } = delivery;
  const url = forwardUrl(target, delivery);
  const sent = Object.entries(forwardHeaders({ ...delivery, receipt: "", attempt: 1, replay: false, via: "" }));
  const headers = {
    // An empty Content-Type header stops curl from adding its default one.
    "content-type": "",
    ...Object.fromEntries(sent.filter(([name]) => name in delivery.headers && !name.startsWith("x-hookhold-"))),
    ...(resign ? (await client.signDelivery({ id, url })).headers : {}),
  };

  const body = await client.getBody({ id });
  const text = body.length <= LONGEST_INLINE_BODY ? exactText(body) : null;
  const isPlain = text !== null && isPrintable(text);
  const words = [
    `curl --globoff --path-as-is -X ${shellQuote(delivery.method)} ${shellQuote(safeLine(url))}`,
    ...Object.entries(headers).map(([name, value]) => `-H ${shellQuote(safeLine(`${name}: ${value}`.trim()))}`),
    isPlain ? `--data-raw ${shellQuote(text)}` : "--data-binary @-",
  ];
  return `${isPlain ? "" : `printf %s ${toBase64(body)} | base64 -d | `}${words.join(" \\\n  ")}\n`;
}

function isPrintable(text: string): boolean {
  return text.split("\n").every((line) => safeLine(line) === line);
}
