import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { Command } from "commander";
import { cleanToken, relayUrl } from "../../client/address";
import { stageProject, wrangler } from "../deploy/wrangler";
import { action, examples, type GlobalFlags } from "../options/flags";
import { invocation } from "../output/invocation";
import { printDone } from "../output/print";
import { note } from "../output/terminal";
import { configPath, readConfig, saveLogin } from "../session/config";
import { readIfThere, writePrivate } from "../system/files";

interface DeployFlags extends GlobalFlags {
  name?: string;
  domain?: string;
  dryRun?: boolean;
  newToken?: boolean;
}

export function define(command: Command): void {
  command
    .option("--name <name>", "the Worker's name (default: hookhold)")
    .option("--domain <host>", "a custom domain on your Cloudflare account")
    .option("--new-token", "replace the admin token of a relay that has one")
    .option("--dry-run", "check the Worker and its settings; needs no account and no network");
  examples(command, "hookhold deploy", "CLOUDFLARE_API_TOKEN=… HOOKHOLD_ADMIN_TOKEN=… hookhold deploy --name hooks");
  action<DeployFlags>(command, async (flags) => {
    const folder = mkdtempSync(join(tmpdir(), "hookhold-deploy-"));
    process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
    await stageProject(folder, flags.name?.trim().toLowerCase());
    await (flags.dryRun ? dryRun(flags, folder) : deploy(flags, folder));
  });
}

async function dryRun(flags: DeployFlags, folder: string): Promise<void> {
  const { ok } = await wrangler(folder, ["deploy", "--dry-run"], { env: { WRANGLER_SEND_METRICS: "false" } });
  if (!ok) throw new Error("wrangler refused the Worker. Its reason is above.");
  await printDone(flags, { dryRun: true }, "The Worker is ready to deploy. Nothing was sent.");
}

async function deploy(flags: DeployFlags, folder: string): Promise<void> {
  // Read first: a damaged file must stop us before there is a new token to lose.
  const { relays } = readConfig();
  await logIn(folder);
  const chosen = cleanToken(process.env.HOOKHOLD_ADMIN_TOKEN ?? "");
  const token =
    chosen || (flags.newToken || !(await hasAdminToken(folder)) ? randomBytes(32).toString("base64url") : "");

  const args = ["deploy", ...(flags.domain ? ["--domain", new URL(relayUrl(flags.domain)).host] : [])];
  if (token) {
    // In the same upload as the code, and never in a process's arguments.
    writePrivate(join(folder, "secrets.json"), JSON.stringify({ ADMIN_TOKEN: token }));
    args.push("--secrets-file", "secrets.json");
  }
  const report = join(folder, "report.ndjson");
  const { ok } = await wrangler(folder, args, { env: { WRANGLER_OUTPUT_FILE_PATH: report } });
  const url = flags.domain ? relayUrl(flags.domain) : deployedUrl(report);
  if (!ok || !url) {
    const cause = ok ? "The Worker has no workers.dev address." : "wrangler failed. Its reason is above.";
    throw new Error(`${cause} Put that right, then run: hookhold deploy${token && !chosen ? " --new-token" : ""}`);
  }

  const login = token ? { ...relays[url], token } : relays[url];
  if (login) saveLogin(url, login);
  await printDone(flags, { url, loggedIn: Boolean(login) }, url);
  const hookhold = invocation();
  if (!login) {
    note(`The relay kept its admin token. Log in with \`${hookhold} login ${url}\`, or deploy with --new-token.`);
    return;
  }
  note(`You are logged in. The admin token is in ${configPath()}; Cloudflare cannot show it again. Next:\n`);
  note(`  ${hookhold} doctor\n  ${hookhold} agents create me\n  ${hookhold} login --agent me\n`, "cyan");
}

async function logIn(folder: string): Promise<void> {
  if (process.env.CLOUDFLARE_API_TOKEN || (await wrangler(folder, ["whoami", "--json"], { capture: true })).ok) return;
  if (!process.stdin.isTTY)
    throw new Error("Not logged in to Cloudflare. Set CLOUDFLARE_API_TOKEN, or use a terminal.");
  if (!(await wrangler(folder, ["login"])).ok) throw new Error("The login to Cloudflare did not finish.");
}

/** An upgrade must not lock out whoever holds the present token, so a doubt is an error and not a "no". */
async function hasAdminToken(folder: string): Promise<boolean> {
  const { ok, stdout, stderr } = await wrangler(folder, ["secret", "list", "--format", "json"], { capture: true });
  if (ok) return stdout.includes('"ADMIN_TOKEN"');
  if (/Worker ".*"( \(env: .*\))? not found|code: 10007/.test(stderr)) return false;
  throw new Error(`wrangler could not read the Worker's secrets:\n${stripVTControlCharacters(stderr).trim()}`);
}

function deployedUrl(report: string): string | undefined {
  const lines = (readIfThere(report)?.toString() ?? "").split("\n").filter(Boolean);
  const targets: string[] = lines.flatMap((line) => JSON.parse(line).targets ?? []);
  return targets.find((target) => target.startsWith("https://"));
}
