// The steps of `hookhold deploy --temporary`. As with any deploy, the same command can be run again after a failure.
import { formatDuration } from "../../../protocol/time";
import { given } from "../../options/flags";
import { note } from "../../output/terminal";
import { readConfig } from "../../session/config";
import { withExistingBindings } from "../bindings";
import { CloudflareApi, isUnauthorized } from "../cloudflare-api";
import { type Deployed, type DeployOptions, randomToken } from "../deploy";
import { makeFirstAgent, planFirstAgent } from "../first-agent";
import { forgetLogins, saveAdminToken, useRelay } from "../logins";
import { stageProject } from "../project";
import { upload } from "../upload";
import { createAccount, loggedOut } from "./account";
import { newerWrangler } from "./newer-wrangler";
import { readSavedAccount, type SavedAccount, saveAccount, savedAccountPath } from "./saved";
import { requireAcceptance } from "./terms";

const IF_CLAIMED = "If you claimed it, upgrade that relay by deploying without --temporary.";

export async function deployTemporarily(
  folder: string,
  options: DeployOptions & { acceptTerms?: boolean },
): Promise<Deployed & { expiresAt: string }> {
  // Read first, so that a damaged file stops the command before there is an account to lose.
  readConfig();
  const saved = readSavedAccount();
  const earlier = saved && Date.parse(saved.expiresAt) > Date.now() ? saved : undefined;
  if (saved) {
    note(earlier ? "Using the same temporary account again." : `The last temporary account has run out. ${IF_CLAIMED}`);
  }
  if (!earlier) await requireAcceptance(options.acceptTerms ?? false);
  const home = await newerWrangler();
  const account = earlier ?? { ...(await createAccount(folder, home)), relays: {} };
  saveAccount(account);

  const url = await uploadTo(account, folder, home, options).catch((error: Error) => {
    if (!earlier) throw error;
    const anew = `To start with a new one, delete ${savedAccountPath()}.`;
    throw new Error(`${error.message}\nThe temporary account may be closed. ${IF_CLAIMED} ${anew}`);
  });
  // Before the wait, so that the user has it even if that is cut off.
  noteClaim(account);
  return { url, loggedIn: true, newAgent: await makeFirstAgent(url, [url]), expiresAt: account.expiresAt };
}

/** Uploads the relay, saves its login, and returns its URL. */
async function uploadTo(account: SavedAccount, folder: string, home: string, options: DeployOptions): Promise<string> {
  const { config } = options;
  const api = new CloudflareApi({ authorization: `Bearer ${account.apiToken}` }).forAccount(account.id);
  const staged = await withExistingBindings(api, config, null).catch((error: unknown) => {
    if (!isUnauthorized(error)) throw error;
    note("The temporary account does not list its KV namespaces, so that is left to wrangler.");
    return config;
  });
  stageProject(folder, { ...staged, account_id: account.id, workers_dev: true });

  const before = Object.hasOwn(account.relays, config.name) ? account.relays[config.name] : undefined;
  const adminToken = options.adminToken ?? (before && !options.newToken ? before.adminToken : randomToken());
  if (before && options.encryptionKey && options.encryptionKey !== before.encryptionKey)
    note("The relay keeps its ENCRYPTION_KEY, so HOOKHOLD_ENCRYPTION_KEY is not used.");
  const encryptionKey = before ? before.encryptionKey : (options.encryptionKey ?? randomToken());
  // Saved before the upload: wrangler can fail after Cloudflare has the secrets, and a retry then sends the same ones.
  account.relays[config.name] = { ...before, adminToken, encryptionKey };
  saveAccount(account);

  const targets = await upload(folder, given({ ADMIN_TOKEN: adminToken, ENCRYPTION_KEY: encryptionKey }), {
    home,
    env: { ...loggedOut(folder), CLOUDFLARE_API_TOKEN: account.apiToken },
    replacesToken: before?.url !== undefined && adminToken !== before.adminToken,
  });
  const url = targets.find((target) => /^https:\/\/[\w.-]+\.workers\.dev$/.test(target));
  if (!url) throw new Error("wrangler named no workers.dev address for the relay. Run the same command again.");

  if (!before?.url) forgetLogins([url]);
  saveAdminToken([url], adminToken);
  if (!before?.url) planFirstAgent(url);
  useRelay(url, [url]);
  account.relays[config.name] = { adminToken, url };
  saveAccount(account);
  return url;
}

function noteClaim({ claimUrl, expiresAt }: SavedAccount): void {
  const left = formatDuration(Date.parse(expiresAt) - Date.now(), 1);
  note(
    "\nThis relay is temporary. Cloudflare deletes it, with all its events, 60 minutes after the account was made, " +
      `unless you claim it. That is in ${left}, at ${expiresAt}.`,
    "yellow",
  );
  // Output that is not a terminal is often a log, and in CI even a terminal is.
  const where = process.stderr.isTTY && !process.env.CI ? claimUrl : `the claimUrl in ${savedAccountPath()}`;
  note(`To keep it, open ${where}\nShare that link with nobody: whoever opens it owns the relay.\n`);
}
