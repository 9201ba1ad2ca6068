// The steps of `hookhold deploy`. Each can be repeated, so after any failure the same command can be run again.

import { randomBytes } from "node:crypto";
import { given } from "../options/flags";
import { note } from "../output/terminal";
import { readConfig } from "../session/config";
import { accountFromEnvironment, chooseAccount } from "./accounts";
import { type Binding, deployedBindings, withExistingBindings } from "./bindings";
import { CloudflareApi } from "./cloudflare-api";
import { logIn } from "./credentials";
import { attachDomain, checkDomainIsFree, domainsOf, isOnWorkersDev } from "./domains";
import { makeFirstAgent, planFirstAgent } from "./first-agent";
import { forgetLogins, saveAdminToken, useRelay } from "./logins";
import { stageProject, type WranglerConfig, withEmail } from "./project";
import { ensureSubdomain, workersDevUrl } from "./subdomain";
import { upload } from "./upload";

export interface DeployOptions {
  config: WranglerConfig;
  /** An account's id or name. */
  account?: string;
  domain?: string;
  emailFrom?: string;
  /** An admin token of the user's choice. */
  adminToken?: string;
  newToken?: boolean;
  /** A key of the user's choice, for a relay that has none. */
  encryptionKey?: string;
}

export interface Deployed {
  url: string;
  loggedIn: boolean;
  /** The agent that a first deploy made. */
  newAgent?: string;
}

/** Deploys the relay. `folder` is an empty private folder to work in. */
export async function deploy(folder: string, options: DeployOptions): Promise<Deployed> {
  const { config, domain } = options;
  const { name } = config;
  // Read first, so that a damaged file stops the command before there is a new token to lose.
  const { current } = readConfig();

  const login = new CloudflareApi(await logIn(folder));
  const configured = options.account ? undefined : (config.account_id ?? accountFromEnvironment());
  const accountId = configured ?? (await chooseAccount(login, options.account));
  const api = login.forAccount(accountId);
  const subdomain = await ensureSubdomain(api, accountId, name);
  if (domain) await checkDomainIsFree(api, name, domain);

  const deployed = await deployedBindings(api, name);
  const domains = deployed ? await domainsOf(api, name) : [];
  const onWorkersDev = domains.length === 0 || (await isOnWorkersDev(api, name));
  const hosted = domains.map((host) => `https://${host}`);
  const addresses = onWorkersDev ? [workersDevUrl(name, subdomain), ...hosted] : hosted;
  const usualUrl = addresses.find((address) => address === current) ?? (addresses[0] as string);
  const url = domain ? `https://${domain}` : usualUrl;
  const tokenAddresses = [usualUrl, ...addresses];

  const staged = withEmail(await withExistingBindings(api, config, deployed), options.emailFrom);
  stageProject(folder, { ...staged, account_id: accountId, workers_dev: onWorkersDev });
  noteKeptVariables(deployed);

  const hadToken = deployed?.some((binding) => binding.name === "ADMIN_TOKEN") ?? false;
  const token = options.adminToken ?? (options.newToken || !hadToken ? randomToken() : undefined);
  if (!deployed) forgetLogins(addresses);
  // A first token is saved before the upload: wrangler can fail after Cloudflare has it, and a retry then keeps it.
  if (token && !hadToken) {
    saveAdminToken(tokenAddresses, token);
    planFirstAgent(usualUrl);
  }

  // Another key could not read what is stored, so a relay's key is never replaced.
  const hadKey = deployed?.some((binding) => binding.name === "ENCRYPTION_KEY") ?? false;
  if (hadKey && options.encryptionKey)
    note("The relay keeps its ENCRYPTION_KEY, so HOOKHOLD_ENCRYPTION_KEY is not used.");
  const key = hadKey ? undefined : (options.encryptionKey ?? randomToken());
  await upload(folder, given({ ADMIN_TOKEN: token, ENCRYPTION_KEY: key }), {
    replacesToken: Boolean(token && hadToken),
  });
  if (token) saveAdminToken(tokenAddresses, token);

  if (domain && !domains.includes(domain)) await attachDomain(api, name, domain);
  const loggedIn = useRelay(url, addresses) !== undefined;
  // A domain that was only just attached can take minutes to get its certificate.
  return { url, loggedIn, newAgent: await makeFirstAgent(usualUrl, [url, ...addresses]) };
}

export function randomToken(): string {
  return randomBytes(32).toString("base64url");
}

// After an edit in Cloudflare's dashboard, wrangler lists the variables as differences, though `keep_vars` keeps them.
function noteKeptVariables(deployed: Binding[] | null): void {
  const names = (deployed ?? []).filter(({ type }) => type === "plain_text" || type === "json").map(({ name }) => name);
  if (names.length > 0) note(`The relay keeps its variables, even if wrangler lists them below: ${names.join(", ")}.`);
}
