// Choosing which of a login's Cloudflare accounts to deploy to.
import { UsageError } from "../errors";
import { note } from "../output/terminal";
import type { CloudflareApi } from "./cloudflare-api";
import { canPrompt, prompt } from "./prompt";

export interface Account {
  id: string;
  name: string;
}

export function accountFromEnvironment(): string | undefined {
  return (process.env.CLOUDFLARE_ACCOUNT_ID || process.env.CF_ACCOUNT_ID)?.trim() || undefined;
}

export async function listAccounts(api: CloudflareApi): Promise<Account[]> {
  // An API token may have the permission for only one of these two lists.
  const accounts = await api.list<Account>("/accounts").catch(() => []);
  if (accounts.length > 0) return accounts;
  return (await api.list<{ account: Account }>("/memberships")).map(({ account }) => account);
}

/** Returns the id of the account that `wanted` names, or of the only account, or of the one that the user picks. */
export async function chooseAccount(api: CloudflareApi, wanted: string | undefined): Promise<string> {
  if (wanted && /^[\da-f]{32}$/i.test(wanted)) return wanted.toLowerCase();
  const accounts = await listAccounts(api).catch((error: Error) => {
    throw new Error(`${error.message}\nIf the login may not list accounts, give the account's id with --account.`);
  });
  if (accounts.length === 0) throw new Error("This login lists no Cloudflare account. Give its id with --account.");
  const matches = accounts.filter(({ name }) => !wanted || name.toLowerCase() === wanted.toLowerCase());
  if (matches.length === 1) return (matches[0] as Account).id;

  if (!wanted && canPrompt()) {
    note(accounts.map(({ name }, index) => `  ${index + 1}  ${name}`).join("\n"));
    const picked = accounts[Number(await prompt("Deploy to which account? Type its number: ")) - 1];
    if (picked) return picked.id;
  }
  const problem = matches.length === 0 ? `This login has no account "${wanted}"` : "This login has several accounts";
  // The logs of a CI run are often public, and an account's name often holds an email address.
  const choices = accounts.map(({ id, name }) => `  --account ${id}${process.env.CI ? "" : `    # ${name}`}`);
  throw new UsageError(`${problem}. Run the same command with one of:\n${choices.join("\n")}`);
}
