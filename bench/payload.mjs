import { createHmac, randomBytes } from "node:crypto";
import { createRequire } from "node:module";
import { gzipSync } from "node:zlib";
import { sign } from "@octokit/webhooks-methods";

export const SECRET = "a secret for the benchmark";

function signed(body) {
  return { body, signature: `sha256=${createHmac("sha256", SECRET).update(body).digest("hex")}` };
}

async function payload(text) {
  return { body: Buffer.from(text), signature: await sign(SECRET, text) };
}

const examples = createRequire(import.meta.url)("@octokit/webhooks-examples").flatMap((event) => event.examples);
const distance = (text) => Math.abs(Buffer.byteLength(text) - 8192);
const withAction = examples.filter((example) => Object.keys(example)[0] === "action").map((one) => JSON.stringify(one));

/** Of GitHub's real payloads that have an action, the one nearest to 8 KB. */
export const GITHUB = await payload(withAction.sort((a, b) => distance(a) - distance(b))[0]);
/** All of GitHub's example payloads. */
export const MIX = await Promise.all(examples.map((example) => payload(JSON.stringify(example))));
/** Bodies of the same sizes that do not shrink: random bytes, and base64 of such bytes in JSON, by turns. */
export const NOISE = MIX.map(({ body: { length } }, index) =>
  signed(
    index % 2
      ? randomBytes(length)
      : Buffer.from(`{"data":"${randomBytes(Math.floor(length * 0.75)).toString("base64")}"}`),
  ),
);
export const SMALL = await payload('{"action":"small"}');

/** About 24 KB of gzip that inflates to 24 MiB of JSON, with its `id` at the far end. */
export function inflating() {
  const body = gzipSync(JSON.stringify({ action: "large", padding: "a".repeat(24 * 2 ** 20), id: 1 }));
  return { ...signed(body), headers: { "content-encoding": "gzip" } };
}

/** Makes an expression with nested loops, or with a pattern that would backtrack, use up all its steps. */
export const RUNAWAY = await payload(
  JSON.stringify({ action: "large", list: [...Array(5000).keys()], text: `${"a".repeat(30_000)}!` }),
);
