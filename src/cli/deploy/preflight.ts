// Checks the account before a plain `wrangler deploy`. It runs as part of the build command in wrangler.toml.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { note } from "../output/terminal";
import { packageFile, readIfThere } from "../system/files";
import { accountFromEnvironment, listAccounts } from "./accounts";
import { deployedBindings, leftoverNamespaces, type Namespace, unlistedEmailBindings } from "./bindings";
import { CloudflareApi } from "./cloudflare-api";
import { currentLogin } from "./credentials";
import { wranglerArguments } from "./parent-command";
import { readWranglerConfig, type WranglerConfig } from "./project";
import { findSubdomain, noSubdomainAdvice } from "./subdomain";

/** Returns false if the deploy must stop, after printing the next step. */
export async function preflight(): Promise<boolean> {
  const args = wranglerArguments();
  const flags = parseFlags(args ?? []);
  // Other commands, such as `wrangler check startup`, run a dry deploy inside their own process.
  if (args && !args.includes("deploy")) return true;
  if ((flags["dry-run"] ?? flags.dryRun ?? "false") !== "false") return true;
  // These flags can select another Worker or account, and then the checks would be about the wrong one.
  if (flags.env || flags.config || flags.profile || process.env.CLOUDFLARE_ENV) return true;
  // With unknown flags this may be a dry run, so the checks only give advice: they change nothing and stop nothing.
  const mayAct = args !== null;
  try {
    const problem = await findProblem(flags.name, mayAct);
    if (problem) note(problem, "red");
    return !(problem && mayAct);
  } catch (error) {
    // The checks are only a help. If the cause also affects the deploy, wrangler reports it next.
    note(`The account was not checked. ${(error as Error).message}`, "yellow");
    return true;
  }
}

function parseFlags(args: string[]): Record<string, string | undefined> {
  const options = {
    name: { type: "string" },
    env: { type: "string", short: "e" },
    config: { type: "string", short: "c" },
  } as const;
  const { values } = parseArgs({ args, options, strict: false });
  return Object.fromEntries(Object.entries(values).map(([flag, value]) => [flag, String(value)]));
}

async function findProblem(name: string | undefined, mayAct: boolean): Promise<string | null> {
  // wrangler logs in and asks for an account after the build. The next run then has both, and repairs what this one left.
  const auth = await currentLogin();
  if (!auth) return null;
  const written = await readWranglerConfig();
  const config = { ...written, name: process.env.WRANGLER_CI_OVERRIDE_NAME ?? name ?? written.name };
  const login = new CloudflareApi(auth);
  const accountId = await wranglersAccount(login, config);
  if (!accountId) return null;
  const api = login.forAccount(accountId);

  if (!(await findSubdomain(api))) return noSubdomainAdvice(accountId);
  const deployed = await deployedBindings(api, config.name);
  const [email] = unlistedEmailBindings(config, deployed);
  if (email) {
    return (
      `This deploy would remove the relay's email binding, and notices by email would stop. To keep it, add these lines ` +
      `to the end of wrangler.toml, and run the same command again:\n[[send_email]]\n${tomlLines(email)}\n` +
      "To stop the emails instead, delete the binding in the Worker's settings in Cloudflare's dashboard."
    );
  }
  for (const [binding, namespace] of await leftoverNamespaces(api, config, deployed)) {
    if (mayAct) await setAside(api, namespace);
    else {
      return (
        `An earlier deploy left the KV namespace "${namespace.title}", and wrangler cannot create it twice. In ` +
        `wrangler.toml, add id = "${namespace.id}" under binding = "${binding}", and run the same command again.`
      );
    }
  }
  return null;
}

/** The account that wrangler will use, found in wrangler's own order. Undefined if wrangler will have to ask. */
async function wranglersAccount(login: CloudflareApi, config: WranglerConfig): Promise<string | undefined> {
  const configured = config.account_id ?? accountFromEnvironment();
  if (configured) return configured;
  const cache = process.env.WRANGLER_CACHE_DIR ?? packageFile("node_modules", ".cache", "wrangler");
  const remembered = JSON.parse(readIfThere(join(cache, "wrangler-account.json"))?.toString() ?? "{}").account?.id;
  if (remembered) return remembered;
  const accounts = await listAccounts(login);
  return accounts.length === 1 ? accounts[0]?.id : undefined;
}

// wrangler has read its configuration by now, so it cannot be told to reuse the namespace. Renaming loses no data.
async function setAside(api: CloudflareApi, { id, title }: Namespace): Promise<void> {
  const renamed = `${title}-old-${id.slice(0, 8)}`;
  await api.put(`/storage/kv/namespaces/${id}`, { title: renamed });
  note(
    `An earlier deploy left the KV namespace "${title}". It is now "${renamed}", so that wrangler can create a new one.`,
  );
  note(`If no other Worker uses it, remove it with: npx wrangler kv namespace delete --namespace-id ${id}`);
}

function tomlLines(fields: object): string {
  return Object.entries(fields)
    .map(([key, value]) => `${key} = ${JSON.stringify(value)}`)
    .join("\n");
}
