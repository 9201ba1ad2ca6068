// Custom domains are attached through the API. wrangler's own --domain replaces the Worker's other domains, and with no
// terminal it also overwrites DNS records and takes over other Workers' domains without asking.
import { API_ERROR, type CloudflareApi, hasApiCode } from "./cloudflare-api";

interface Domain {
  hostname: string;
  service: string;
}

export async function domainsOf(api: CloudflareApi, worker: string): Promise<string[]> {
  return (await findDomains(api, "service", worker)).map(({ hostname }) => hostname);
}

/** Throws if the host name belongs to another Worker. */
export async function checkDomainIsFree(api: CloudflareApi, worker: string, hostname: string): Promise<void> {
  const other = (await findDomains(api, "hostname", hostname)).find(({ service }) => service !== worker);
  if (!other) return;
  throw new Error(
    `${hostname} belongs to the Worker "${other.service}", so nothing was deployed. Choose another domain, or remove ` +
      "this one from that Worker's settings in Cloudflare's dashboard and run the same command again.",
  );
}

export async function attachDomain(api: CloudflareApi, worker: string, hostname: string): Promise<void> {
  try {
    await api.put("/workers/domains", { hostname, service: worker });
  } catch (error) {
    const advice = hasApiCode(error, API_ERROR.dnsRecordExists)
      ? "It has a DNS record, which was left as it is. Delete that record in Cloudflare's dashboard"
      : `${(error as Error).message} Check that the domain is an active zone of this account`;
    throw new Error(`The relay is deployed, but not at ${hostname}. ${advice}, then run the same command again.`);
  }
}

async function findDomains(api: CloudflareApi, field: keyof Domain, value: string): Promise<Domain[]> {
  const found = await api.get<Domain[]>(`/workers/domains?${new URLSearchParams({ [field]: value })}`);
  return found.filter((domain) => domain[field] === value);
}

/** Whether the Worker answers at workers.dev. An owner with a custom domain may have turned that off. */
export async function isOnWorkersDev(api: CloudflareApi, worker: string): Promise<boolean> {
  return (await api.get<{ enabled: boolean }>(`/workers/scripts/${worker}/subdomain`)).enabled;
}
