// A stand-in for Cloudflare's API. It keeps an account's state, and refuses with the codes that wrangler's source and
// its users' reports show. It proves what is sent and how refusals are handled, not that Cloudflare accepts an upload.
import { createHash, randomBytes, randomUUID } from "node:crypto";
import { recordingServer } from "../../support/index.mjs";

export interface Worker {
  /** The same through upgrades, as its stored data is. */
  id: string;
  /** The upload's metadata, with `bindings` as they stand after inheriting and keeping. */
  metadata: any;
  script: string;
  sqliteClasses: string[];
  migrationTag?: string;
  onWorkersDev: boolean;
  lastDeployedFrom: "wrangler" | "dash";
  versions: Map<string, Pick<Worker, "metadata" | "script">>;
}

export const API_TOKEN = "cloudflare-token-for-tests";

export class Account {
  apiToken = API_TOKEN;
  /** Only a temporary account has one. */
  claimUrl?: string;
  id = randomBytes(16).toString("hex");
  subdomain: string | null = "example";
  namespaces: { id: string; title: string }[] = [];
  workers = new Map<string, Worker>();
  /** Workers' names by custom domain. */
  domains = new Map<string, string>();
  /** Host names that have an A or CNAME record of the owner's. */
  dnsRecords = new Set<string>();

  constructor(public name = "Ann's Account") {}

  addNamespace(title: string) {
    this.namespaces.push({ id: randomBytes(16).toString("hex"), title });
    return this.namespaces.at(-1)!;
  }

  /** The Worker that a request to this URL would reach. */
  workerAt(url: string): Worker | undefined {
    const { hostname } = new URL(url);
    const worker = this.workers.get(this.domains.get(hostname) ?? hostname.split(".")[0]);
    if (this.domains.has(hostname)) return worker;
    return worker?.onWorkersDev && hostname.endsWith(`.${this.subdomain}.workers.dev`) ? worker : undefined;
  }

  /** Adds bindings as Cloudflare's dashboard does, which makes wrangler compare settings at the next deploy. */
  editInDashboard(name: string, bindings: object[]) {
    const worker = this.workers.get(name)!;
    worker.metadata.bindings.push(...bindings);
    worker.lastDeployedFrom = "dash";
  }
}

class Refusal extends Error {
  constructor(
    public status: number,
    public code: number,
    message: string,
  ) {
    super(message);
  }
}

function refuse(status: number, code: number, message: string): never {
  throw new Refusal(status, code, message);
}

export async function startCloudflare(...accounts: Account[]) {
  const server = await recordingServer(async (request, response) => {
    const url = new URL(request.url, "http://api");
    const line = `${request.method} ${url.pathname}`;
    try {
      const own = accounts.filter(({ apiToken }) => request.headers.authorization === `Bearer ${apiToken}`);
      const isPublic = url.pathname.startsWith("/provisioning/");
      if (!isPublic && (own.length === 0 || cloudflare.unauthorized?.test(line)))
        refuse(403, 10000, "Authentication error");
      if (cloudflare.failing?.test(line)) refuse(400, 10013, "An unknown error has occurred.");
      const result = isPublic ? provision(accounts, line, JSON.parse(request.body)) : await answer(own, request, url);
      if (result === undefined) {
        cloudflare.unknown.push(line);
        refuse(404, 7003, "No route for the URI");
      }
      response.end(JSON.stringify({ success: true, errors: [], messages: [], result }));
    } catch (error: any) {
      const errors = [{ code: error.code, message: error.message }];
      response
        .writeHead(error.status ?? 500)
        .end(JSON.stringify({ success: false, errors, messages: [], result: null }));
    }
  });
  const cloudflare = Object.assign(server, {
    /** Requests whose "METHOD /path" matches are refused. */
    failing: null as RegExp | null,
    /** Requests that match are refused as if the token lacked the permission. */
    unauthorized: null as RegExp | null,
    /** With the temporary ones that have been made. */
    accounts,
    /** Requests that the stand-in has no answer for. */
    unknown: [] as string[],
  });
  return cloudflare;
}

const CHALLENGE = { challengeToken: "challenge", seed: randomBytes(32).toString("base64url"), k: 1, g: 1 };

/** Makes a temporary account, for a client that has accepted the terms and has done the proof of work. */
function provision(accounts: Account[], line: string, input: any): unknown {
  if (line === "POST /provisioning/previews/challenge") return CHALLENGE;
  if (line !== "POST /provisioning/previews") return undefined;
  const first = createHash("sha256").update(CHALLENGE.seed, "base64url").digest();
  const proof = Buffer.concat([first, createHash("sha256").update(first).digest()]).toString("base64");
  if (input.acceptTermsOfService !== "yes" || input.solution.checkpoints !== proof) refuse(400, 1000, "Bad request");
  const account = Object.assign(new Account("Temporary"), {
    apiToken: randomBytes(20).toString("hex"),
    claimUrl: `https://dash.cloudflare.com/claim-preview?claimToken=${randomBytes(20).toString("hex")}`,
    subdomain: `temporary-${accounts.filter(({ claimUrl }) => claimUrl).length + 1}`,
  });
  accounts.push(account);
  const { id, name, apiToken, claimUrl } = account;
  const expiresAt = new Date(Date.now() + 3_600_000).toISOString();
  return { account: { id, name, apiToken, expiresAt }, claim: { url: claimUrl, expiresAt } };
}

function page<T>(items: T[], { searchParams }: URL): T[] {
  const [size, number] = [Number(searchParams.get("per_page") ?? 20), Number(searchParams.get("page") ?? 1)];
  return items.slice((number - 1) * size, number * size);
}

async function answer(accounts: Account[], request: any, url: URL): Promise<unknown> {
  const listed = accounts.map(({ id, name }) => ({ id, name }));
  if (url.pathname === "/accounts") return page(listed, url);
  if (url.pathname === "/memberships") return page(listed, url).map((account) => ({ account, status: "accepted" }));
  const [, id, path] = /^\/accounts\/(\w+)(\/.*)$/.exec(url.pathname) ?? [];
  if (!path) return undefined;
  const account = accounts.find((one) => one.id === id) ?? refuse(403, 10000, "Authentication error");
  const json = () => JSON.parse(request.body);

  const [, name, rest] = /^\/workers\/(?:scripts|services|workers)\/([^/]+)(.*)$/.exec(path) ?? [];
  if (name) return answerForWorker(account, name, `${request.method} ${rest}`.trim(), request);
  if (request.method === "PUT" && path.startsWith("/storage/kv/namespaces/")) {
    return Object.assign(account.namespaces.find((one) => path.endsWith(one.id))!, json());
  }
  switch (`${request.method} ${path}`) {
    case "GET /workers/subdomain":
      return { subdomain: account.subdomain ?? refuse(404, 10007, "This account has no workers.dev subdomain.") };
    case "PUT /workers/subdomain":
      if (json().subdomain === "taken") refuse(409, 10031, "Subdomain is unavailable.");
      account.subdomain = json().subdomain;
      return json();
    case "GET /workers/scripts":
      return [...account.workers].map(([id, worker]) => ({ id, migration_tag: worker.migrationTag }));
    case "GET /storage/kv/namespaces":
      return page(account.namespaces, url);
    case "POST /storage/kv/namespaces":
      if (account.namespaces.some(({ title }) => title === json().title)) {
        refuse(400, 10014, "a namespace with this account ID and title already exists");
      }
      return account.addNamespace(json().title);
    case "GET /workers/domains":
    case "GET /workers/domains/records":
      return [...account.domains].map(([hostname, service]) => ({ id: hostname, hostname, service }));
    case "PUT /workers/domains":
      return attach(account, json().service, json().hostname, {});
  }
}

async function answerForWorker(account: Account, name: string, route: string, request: any): Promise<unknown> {
  const json = () => JSON.parse(request.body);
  if (route === "POST /assets-upload-session") return { jwt: "uploaded", buckets: [] };
  if (route === "PUT") return putScript(account, name, request);
  const worker = account.workers.get(name) ?? refuse(404, 10007, "This Worker does not exist on your account.");
  const bindings = worker.metadata.bindings.map((one) =>
    one.type === "secret_text" ? { ...one, text: undefined } : one,
  );
  const { compatibility_date, compatibility_flags, observability } = worker.metadata;
  const script = {
    tag: "tag",
    last_deployed_from: worker.lastDeployedFrom,
    migration_tag: worker.migrationTag,
    ...{ compatibility_date, compatibility_flags, observability },
  };

  switch (route.replace("/environments/production", "/env")) {
    case "GET":
      // wrangler 4.86 asks /workers/services/NAME for the first field, and newer ones /workers/workers/NAME for the second.
      return {
        default_environment: { environment: "production", script },
        subdomain: { enabled: worker.onWorkersDev, url: `https://${name}.${account.subdomain}.workers.dev` },
      };
    case "GET /env":
      return { script };
    case "GET /settings":
      return { bindings };
    case "GET /env/bindings":
      return bindings;
    case "GET /secrets":
      return bindings.filter(({ type }) => type === "secret_text");
    case "PUT /secrets":
      worker.metadata.bindings = [...worker.metadata.bindings.filter((one) => one.name !== json().name), json()];
      return { name: json().name };
    case "GET /env/routes":
      return [];
    case "GET /schedules":
      return { schedules: [] };
    case "GET /deployments":
      return { deployments: [] };
    case "PATCH /script-settings":
      return {};
    case "POST /versions": {
      const id = randomUUID();
      worker.versions.set(id, await readUpload(account, worker, request));
      return { id, resources: { script: { etag: "etag" } } };
    }
    case "POST /deployments":
      Object.assign(worker, worker.versions.get(json().versions[0].version_id), { lastDeployedFrom: "wrangler" });
      return { id: randomUUID() };
    case "POST /subdomain":
      worker.onWorkersDev = json().enabled;
      return { enabled: worker.onWorkersDev, previews_enabled: false };
    case "GET /subdomain":
    case "GET /env/subdomain":
      return { enabled: worker.onWorkersDev, previews_enabled: false };
    case "POST /domains/changeset": {
      const conflicting = json().filter(({ hostname }) => account.dnsRecords.has(hostname));
      return { added: [], removed: [], updated: [], conflicting };
    }
    case "PUT /domains/records":
      for (const [host, service] of account.domains)
        if (service === name && json().override_scope) account.domains.delete(host);
      return json().origins.map(({ hostname }) => attach(account, name, hostname, json()));
  }
}

async function putScript(account: Account, name: string, request: any) {
  if (!account.subdomain) {
    refuse(
      403,
      10063,
      "You need a workers.dev subdomain in order to proceed. Please go to the dashboard and open the Workers menu.",
    );
  }
  const previous = account.workers.get(name);
  const upload = await readUpload(account, previous, request);
  const { migrations } = upload.metadata;
  if (migrations && migrations.old_tag !== previous?.migrationTag)
    refuse(412, 10079, "Migration tag precondition failed.");
  const added = (migrations?.steps ?? []).flatMap((step) => step.new_sqlite_classes ?? []);
  account.workers.set(name, {
    ...upload,
    id: previous?.id ?? randomUUID(),
    sqliteClasses: [...(previous?.sqliteClasses ?? []), ...added],
    migrationTag: migrations?.new_tag ?? previous?.migrationTag,
    onWorkersDev: previous?.onWorkersDev ?? false,
    lastDeployedFrom: "wrangler",
    versions: new Map(),
  });
  return { id: name, deployment_id: randomUUID() };
}

/** An upload replaces all bindings, but for secrets, those that it inherits, and the types in `keep_bindings`. */
async function readUpload(account: Account, previous: Worker | undefined, { body, headers }: any) {
  const form = await new Response(body, { headers }).formData();
  const metadata = JSON.parse(form.get("metadata") as string);
  const before: any[] = previous?.metadata.bindings ?? [];
  const sent = metadata.bindings.map((binding) =>
    binding.type === "inherit"
      ? (before.find(({ name }) => name === binding.name) ?? refuse(400, 10057, `Cannot inherit ${binding.name}.`))
      : binding,
  );
  for (const { type, namespace_id } of sent) {
    if (type === "kv_namespace" && !account.namespaces.some(({ id }) => id === namespace_id)) {
      refuse(400, 10041, `KV namespace '${namespace_id}' not found.`);
    }
  }
  const keptTypes = ["secret_text", ...(metadata.keep_bindings ?? [])];
  const kept = before.filter(({ type, name }) => keptTypes.includes(type) && !sent.some((one) => one.name === name));
  const script = await (form.get(metadata.main_module) as File).text();
  return { metadata: { ...metadata, bindings: [...sent, ...kept] }, script };
}

function attach(account: Account, service: string, hostname: string, overrides: any) {
  if (!account.workers.has(service)) refuse(404, 10007, "This Worker does not exist on your account.");
  if (account.dnsRecords.has(hostname) && !overrides.override_existing_dns_record) {
    refuse(409, 100117, `Hostname '${hostname}' already has externally managed DNS records (A, CNAME, etc).`);
  }
  account.dnsRecords.delete(hostname);
  account.domains.set(hostname, service);
  return { hostname, service };
}
