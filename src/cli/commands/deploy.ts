import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { cleanToken } from "../../client/address";
import { type Deployed, deploy } from "../deploy/deploy";
import { readWranglerConfig, stageProject, withEmail } from "../deploy/project";
import { deployTemporarily } from "../deploy/temporary/deploy";
import { checkNode } from "../deploy/temporary/newer-wrangler";
import { wrangler } from "../deploy/wrangler";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags } from "../options/flags";
import { invocation } from "../output/invocation";
import { printDone } from "../output/print";
import { note } from "../output/terminal";
import { checkAdminToken } from "../session/admin-token";
import { configPath } from "../session/config";

interface DeployFlags extends GlobalFlags {
  name?: string;
  account?: string;
  domain?: string;
  emailFrom?: string;
  dryRun?: boolean;
  newToken?: boolean;
  temporary?: boolean;
  acceptTerms?: boolean;
}

export function define(command: Command): void {
  command
    .option("--temporary", "use an account with no sign-up, which goes after 60 minutes unless claimed; needs Node 22")
    .option("--accept-terms", "with --temporary: you accept Cloudflare's Terms of Service and Privacy Policy")
    .option("--name <name>", "the Worker's name (default: hookhold)", workerName)
    .option("--account <id|name>", "the Cloudflare account, if your login has several", accountName)
    .option("--domain <host>", "add a custom domain of that account; other addresses keep working", hostName)
    .option("--email-from <address>", "send notices by email, from this address", emailAddress)
    .option("--new-token", "replace the admin token of a relay that has one")
    .option("--dry-run", "check the Worker and its settings; needs no account and no network");
  command.addHelpText("after", '\nA first deploy also makes the agent "me", and saves it as your login\'s agent.');
  examples(
    command,
    "hookhold deploy",
    "hookhold deploy --temporary",
    "CLOUDFLARE_API_TOKEN=… HOOKHOLD_ADMIN_TOKEN=… hookhold deploy --name hooks",
  );
  action(command, run);
}

async function run(flags: DeployFlags): Promise<void> {
  checkTemporary(flags);
  const folder = mkdtempSync(join(tmpdir(), "hookhold-deploy-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  // The folder holds the admin token, and Node skips `exit` handlers when a signal ends it.
  process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
  const packaged = await readWranglerConfig();
  const config = { ...packaged, name: flags.name ?? packaged.name };

  if (flags.dryRun) {
    stageProject(folder, withEmail(config, flags.emailFrom));
    const { ok } = await wrangler(folder, ["deploy", "--dry-run"], { env: { WRANGLER_SEND_METRICS: "false" } });
    if (!ok) throw new Error("wrangler refused the Worker. Its reason is above.");
    return printDone(flags, { dryRun: true }, "The Worker is ready to deploy. Nothing was sent.");
  }

  const adminToken = cleanToken(process.env.HOOKHOLD_ADMIN_TOKEN ?? "") || undefined;
  if (adminToken) checkAdminToken(adminToken, "HOOKHOLD_ADMIN_TOKEN");
  const encryptionKey = cleanToken(process.env.HOOKHOLD_ENCRYPTION_KEY ?? "") || undefined;
  const options = { ...flags, config, adminToken, encryptionKey };
  await report(flags, await (flags.temporary ? deployTemporarily(folder, options) : deploy(folder, options)));
}

function checkTemporary({ temporary, acceptTerms, account, domain, emailFrom, dryRun }: DeployFlags): void {
  if (!temporary) {
    if (acceptTerms) throw new UsageError("--accept-terms goes with --temporary.");
    return;
  }
  const flag = (account && "--account") || (domain && "--domain") || (emailFrom && "--email-from");
  if (flag) throw new UsageError(`${flag} needs an account of your own. Leave out either it or --temporary.`);
  if (!dryRun) checkNode();
}

async function report(flags: DeployFlags, deployed: Deployed): Promise<void> {
  const { url, loggedIn, newAgent } = deployed;
  await printDone(flags, deployed, url);
  const hookhold = invocation();
  if (!loggedIn) {
    return note(
      `The relay kept its admin token. Log in with \`${hookhold} login ${url}\`, or deploy with --new-token.`,
    );
  }
  const who = newAgent ? `, for the new agent "${newAgent}"` : "";
  note(`You are logged in${who}. The token is in ${configPath()}; Cloudflare cannot show it again. Next:\n`);
  const next = newAgent ? ["connect github OWNER/REPO", "listen --forward 3000"] : ["doctor"];
  note(next.map((words) => `  ${hookhold} ${words}\n`).join(""), "cyan");
}

function workerName(typed: string): string {
  const name = typed.trim().toLowerCase();
  if (/^\w[\w-]*$/.test(name)) return name;
  throw new InvalidArgumentError("Use letters, digits and hyphens, such as my-relay.");
}

function accountName(typed: string): string {
  // An unset shell variable must not fall back to some other account.
  if (typed.trim()) return typed.trim();
  throw new InvalidArgumentError("Give an account's id or name.");
}

function hostName(typed: string): string {
  const whole = `https://${typed.trim().replace(/^https?:\/\//i, "")}`;
  const url = URL.canParse(whole) ? new URL(whole) : null;
  const host = url?.href === `https://${url?.hostname}/` ? url.hostname.replace(/\.$/, "") : "";
  if (/^([a-z\d-]+\.)+[a-z][a-z\d-]*$/.test(host) && !host.endsWith(".workers.dev")) return host;
  throw new InvalidArgumentError("Give a host name in a domain of yours, with no path, such as hooks.example.com.");
}

function emailAddress(typed: string): string {
  if (/^[^\s@<>]+@[^\s@<>]+\.[^\s@<>]+$/.test(typed.trim())) return typed.trim();
  throw new InvalidArgumentError("Give a plain address, such as hookhold@example.com.");
}
