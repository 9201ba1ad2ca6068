// An account needs a workers.dev subdomain before its first upload. wrangler offers to make one only after the upload.
import { note } from "../output/terminal";
import { API_ERROR, type CloudflareApi, hasApiCode, regionLabel } from "./cloudflare-api";
import { canPrompt, prompt } from "./prompt";

/** Returns the account's subdomain, or null if it has none yet. */
export async function findSubdomain(api: CloudflareApi): Promise<string | null> {
  try {
    return (await api.get<{ subdomain: string }>("/workers/subdomain")).subdomain;
  } catch (error) {
    if (hasApiCode(error, API_ERROR.notFound, API_ERROR.noSubdomain)) return null;
    throw error;
  }
}

export function noSubdomainAdvice(accountId: string): string {
  return (
    "This Cloudflare account has no workers.dev subdomain yet, so nothing was deployed. " +
    `Create one at https://dash.cloudflare.com/${accountId}/workers/onboarding and run the same command again.`
  );
}

/** Returns the account's subdomain. If it has none, asks for a name on the terminal and registers that. */
export async function ensureSubdomain(api: CloudflareApi, accountId: string, worker: string): Promise<string> {
  const existing = await findSubdomain(api);
  if (existing) return existing;
  if (!canPrompt()) throw new Error(noSubdomainAdvice(accountId));

  note(`This account has no workers.dev subdomain yet. The relay will be at ${workersDevUrl(worker, "NAME")}`);
  for (;;) {
    const answer = await prompt("Choose a NAME, or press Enter to stop: ");
    if (!answer) throw new Error(noSubdomainAdvice(accountId));
    const subdomain = answer.toLowerCase().replace(/\.workers\.dev\/?$/, "");
    if (await register(api, subdomain)) return subdomain;
  }
}

async function register(api: CloudflareApi, subdomain: string): Promise<boolean> {
  if (!/^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/.test(subdomain)) {
    note("Use up to 63 letters, digits and hyphens, with no hyphen at either end.", "yellow");
    return false;
  }
  try {
    await api.put("/workers/subdomain", { subdomain });
  } catch (error) {
    if (!hasApiCode(error, API_ERROR.subdomainTaken)) throw error;
    note(`${subdomain} is taken.`, "yellow");
    return false;
  }
  note("The subdomain is registered. It can take a few minutes before it answers.");
  return true;
}

export function workersDevUrl(worker: string, subdomain: string): string {
  return `https://${worker}.${subdomain}${regionLabel()}.workers.dev`;
}
