import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ROOT, recordingServer, until } from "../../support/index.mjs";
import { open, press, relay, sees, seriousFaults, tooWide, visit } from "../support";

const agent = await relay.newAgent();
const server = await recordingServer((_, response) => void response.writeHead(500).end("Out of order"));
await agent.client.createConsumer({ id: "a".repeat(63), url: server.url, verify: false, policy: { delaysMs: [] } });
await fetch(agent.webhook.url, { method: "POST", body: "unsigned" });
const { deliveryId } = await agent.client.publish({ type: "long.".repeat(50), data: { list: [1, "two"] } });
await until(async () => (await agent.client.getAgent()).failed === 1);

/** Each page, a text that shows it is complete, and the button of a dialog to check instead. */
const PAGES = [
  ["overview", "Accepted"],
  ["deliveries", "1 delivery"],
  [`deliveries/${deliveryId}`, '"two"'],
  ["webhooks", "missing signature"],
  ["webhooks/in", "1 request"],
  ["consumers", "Waiting for a listener"],
  ["consumers/default", "25 attempts"],
  ["changes", "created the webhook"],
  ["settings", "Manage scope"],
  ["webhooks", "Repeats and clocks", "New webhook"],
  ["consumers", "Order and age", "New endpoint"],
  ["settings", "Stay signed in", "Sign out"],
];

test.each([
  ["light", 1280],
  ["dark", 375],
])("in the %s theme at %i px, no page has a serious fault or scrolls sideways", async (colorScheme, width) => {
  const page = await open(agent.token, `${agent.id}/overview`, { colorScheme, viewport: { width, height: 800 } });
  for (const [path, text, button] of PAGES) {
    await visit(page, `${agent.id}/${path}`);
    if (button) await press(page, button);
    await sees(page, text);
    expect(await seriousFaults(page), path).toEqual([]);
    expect(await tooWide(page), path).toEqual([]);
  }
});

test("the chosen theme outlasts a reload", async () => {
  const page = await open(agent.token, `${agent.id}/overview`, { colorScheme: "light" });
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await press(page, "Switch between light and dark");
  await page.reload();
  expect(await background()).not.toBe(light);
});

test("on Cloudflare the Worker runs before the static files, which would go out with no policy otherwise", () => {
  expect(readFileSync(join(ROOT, "wrangler.toml"), "utf8")).toMatch(/^run_worker_first = true$/m);
});

test("each script is under 100 KB gzipped, and each file comes with the security policy", async () => {
  const folder = join(ROOT, "dist", "dashboard", "assets");
  const names = readdirSync(folder);
  for (const name of ["main.js", "portal.js"])
    expect(gzipSync(readFileSync(join(folder, name))).length).toBeLessThan(100_000);
  for (const path of ["", "portal", ...names.map((name) => `assets/${name}`)]) {
    const { status, headers } = await fetch(`${relay.url}/${path}`);
    expect([status, headers.get("content-security-policy")]).toEqual([
      200,
      expect.stringMatching(/^default-src 'none'; script-src 'self';.*require-trusted-types-for 'script'$/),
    ]);
  }
});
