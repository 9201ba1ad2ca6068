import axe from "axe-core";
import { afterAll, afterEach, expect } from "vitest";
import { launchBrowser } from "../support/browser.mjs";
import { recordingServer, startRelay, until } from "../support/index.mjs";

const PATIENCE_MS = 45_000;

/** Holds the port of the one origin that may frame the portal. */
export const site = await recordingServer();
const PORTAL = ["--portal-name", "Bean Shop", "--portal-origins", `http://localhost:${site.port}`];

export const [relay, browser] = await Promise.all([startRelay({ args: PORTAL }), launchBrowser()]);
afterAll(() => browser.close());

const opened: { context: any; faults: string[] }[] = [];

// Every test also checks that the console stayed clean, and that no request left the relay or carried a token.
afterEach(async () => {
  const all = opened.splice(0);
  const faults = all.flatMap((one) => one.faults);
  await Promise.all(all.map(({ context }) => context.close()));
  expect(faults).toEqual([]);
});

/**
 * A new tab, signed in by link, at `#/{path}`, or else `at` any address. Chromium logs each refused request, so a test
 * names those it `expects`, and any other `hosts` that the tab may call.
 */
export async function open(
  token,
  path = "",
  { expects = /$^/, url = relay.url, at, hosts = [], ...options }: any = {},
) {
  const context = await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"], ...options });
  const faults: string[] = [];
  opened.push({ context, faults });
  const page = await context.newPage();
  page.setDefaultTimeout(PATIENCE_MS);
  const checkUrl = (request) => {
    const isOurs = [url, ...hosts].some((one) => new URL(request.url()).host === new URL(one).host);
    if (!isOurs || /admin-\w{32}|hh\./.test(request.url())) faults.push(`requested ${request.url()}`);
  };
  page.on("request", checkUrl).on("websocket", checkUrl);
  page.on("console", (line) => line.type() === "error" && !expects.test(line.text()) && faults.push(line.text()));
  page.on("pageerror", (error) => faults.push(String(error.stack)));

  await page.goto(at ?? (token ? `${url}/#token=${token}` : url));
  if (path) {
    await page.getByRole("navigation", { name: "Pages" }).waitFor();
    await visit(page, path);
  }
  return page;
}

export function visit(page, path) {
  return page.evaluate((path) => location.assign(`#/${path}`), path);
}

export const press = (within, name) => within.getByRole("button", { name, exact: true }).click();
export const follow = (within, name) => within.getByRole("link", { name, exact: true }).click();
export const field = (within, label) => within.getByLabel(label, { exact: true });
export const region = (page, name) => page.getByRole("region", { name, exact: true });
export const rows = (page) => page.getByRole("listbox").getByRole("option");
export const eventually = (read) => expect.poll(read, { timeout: PATIENCE_MS });

/** Waits until this text shows. */
export function sees(within, text) {
  return within.getByText(text).filter({ visible: true }).first().waitFor();
}

/** Presses a button, and gives what it put on the clipboard. */
export async function copied(page, name) {
  await page.evaluate(() => navigator.clipboard.writeText(""));
  await press(page, name);
  return until(() => page.evaluate(() => navigator.clipboard.readText()));
}

/** Submits the open dialog, and waits until it has gone. */
export async function finish(page, action) {
  await press(page.getByRole("dialog"), action);
  await page.getByRole("dialog").waitFor({ state: "detached" });
}

export function tooWide(page) {
  return page
    .locator("html, main, dialog, .detail, .scroller")
    .evaluateAll((all) => all.filter((one) => one.scrollWidth > one.clientWidth).map((one) => one.className));
}

export async function seriousFaults(page) {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })");
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
}
