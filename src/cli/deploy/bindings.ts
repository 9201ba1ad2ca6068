// The bindings that an earlier deploy left in the account, and that the next one must keep or reuse.
import { API_ERROR, type CloudflareApi, hasApiCode } from "./cloudflare-api";
import type { WranglerConfig } from "./project";

/** A binding as the API describes it. A secret is listed by name, without its value. */
export interface Binding {
  type: string;
  name: string;
  namespace_id?: string;
}

export interface Namespace {
  id: string;
  title: string;
}

/** Returns the deployed Worker's bindings, or null if there is no such Worker. Any other failure throws. */
export async function deployedBindings(api: CloudflareApi, worker: string): Promise<Binding[] | null> {
  try {
    return (await api.get<{ bindings?: Binding[] }>(`/workers/scripts/${worker}/settings`)).bindings ?? [];
  } catch (error) {
    if (hasApiCode(error, API_ERROR.notFound)) return null;
    throw error;
  }
}

/**
 * Finds, by binding, the KV namespaces that a failed upload or a deleted Worker left behind. wrangler would try to
 * create each of them again under the same title, and Cloudflare would refuse with error 10014.
 */
export async function leftoverNamespaces(
  api: CloudflareApi,
  config: WranglerConfig,
  deployed: Binding[] | null,
): Promise<Map<string, Namespace>> {
  const toCreate = (config.kv_namespaces ?? []).filter(
    ({ binding, id }) => !id && !deployed?.some(({ type, name }) => type === "kv_namespace" && name === binding),
  );
  const existing = toCreate.length > 0 ? await api.list<Namespace>("/storage/kv/namespaces") : [];
  return new Map(
    toCreate.flatMap(({ binding }) => {
      const wranglersTitle = `${config.name}-${binding.toLowerCase().replaceAll("_", "-")}`;
      return existing.filter(({ title }) => title === wranglersTitle).map((found) => [binding, found] as const);
    }),
  );
}

/** The deployed email bindings that the configuration lacks. `keep_vars` does not cover them, so an upload drops them. */
export function unlistedEmailBindings(config: WranglerConfig, deployed: Binding[] | null): Omit<Binding, "type">[] {
  return (deployed ?? [])
    .filter(({ type, name }) => type === "send_email" && !config.send_email?.some((listed) => listed.name === name))
    .map(({ type: _type, ...binding }) => Object.entries(binding).filter(([, value]) => value !== null))
    .map((fields) => Object.fromEntries(fields) as Omit<Binding, "type">);
}

/** Returns the configuration with leftover namespaces and deployed email bindings filled in. */
export async function withExistingBindings(
  api: CloudflareApi,
  config: WranglerConfig,
  deployed: Binding[] | null,
): Promise<WranglerConfig> {
  const leftovers = await leftoverNamespaces(api, config, deployed);
  return {
    ...config,
    kv_namespaces: config.kv_namespaces?.map((kv) => ({ ...kv, id: kv.id ?? leftovers.get(kv.binding)?.id })),
    send_email: [...(config.send_email ?? []), ...unlistedEmailBindings(config, deployed)],
  };
}
