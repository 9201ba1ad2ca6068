// A small client of Cloudflare's API, for the questions that wrangler has no command for.
import { parseJson, rootCause } from "../../client/client";
import { network } from "../session/network";
import type { AuthHeaders } from "./credentials";

/** Error codes of the API. */
export const API_ERROR = {
  /** There is no such Worker, or the account has no workers.dev subdomain. */
  notFound: 10007,
  subdomainTaken: 10031,
  noSubdomain: 10063,
  dnsRecordExists: 100117,
} as const;

interface Envelope {
  success?: boolean;
  result?: unknown;
  result_info?: { total_count?: number };
  errors?: { code: number; message: string }[];
}

const TIMEOUT_MS = 30_000;
const PAGE_SIZE = 50;
const LOGIN_ADVICE =
  'Check the account, and run `npx wrangler login` or give CLOUDFLARE_API_TOKEN the "Edit Cloudflare Workers" permissions.';

class CloudflareError extends Error {
  constructor(
    message: string,
    /** The API's own error code, if the API answered. */
    readonly apiCode?: number,
    readonly isUnauthorized = false,
  ) {
    super(message);
  }
}

export function hasApiCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof CloudflareError && codes.some((code) => code === error.apiCode);
}

export function isUnauthorized(error: unknown): boolean {
  return error instanceof CloudflareError && error.isUnauthorized;
}

/** `.fed` in Cloudflare's FedRAMP region, whose API and workers.dev have names of their own. */
export function regionLabel(): string {
  return process.env.CLOUDFLARE_COMPLIANCE_REGION === "fedramp_high" ? ".fed" : "";
}

export class CloudflareApi {
  constructor(
    private readonly auth: AuthHeaders,
    private readonly prefix = "",
  ) {}

  /** A client whose paths are under one account. */
  forAccount(id: string): CloudflareApi {
    return new CloudflareApi(this.auth, `/accounts/${encodeURIComponent(id)}`);
  }

  async get<T>(path: string): Promise<T> {
    return (await this.request("GET", path)).result as T;
  }

  async put(path: string, body: object): Promise<void> {
    await this.request("PUT", path, body);
  }

  /** Every item of a paged list. */
  async list<T>(path: string): Promise<T[]> {
    const items: T[] = [];
    for (let page = 1; ; page++) {
      const { result, result_info } = await this.request("GET", `${path}?per_page=${PAGE_SIZE}&page=${page}`);
      const found = result as T[];
      items.push(...found);
      if (found.length < PAGE_SIZE || items.length === result_info?.total_count) return items;
    }
  }

  private async request(method: string, path: string, body?: object): Promise<Envelope> {
    const { CLOUDFLARE_API_BASE_URL, CF_API_BASE_URL } = process.env;
    const base = CLOUDFLARE_API_BASE_URL || CF_API_BASE_URL || `https://api${regionLabel()}.cloudflare.com/client/v4`;
    const { fetch } = await network();
    const [status, text] = await fetch(base + this.prefix + path, {
      method,
      headers: { ...this.auth, "content-type": "application/json" },
      body: body && JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
      .then(async (response) => [response.status, await response.text()] as const)
      .catch((error: unknown) => {
        throw new CloudflareError(
          `Cannot reach Cloudflare's API: ${rootCause(error)}. Check the network, and try again.`,
        );
      });

    const envelope = (parseJson(text) ?? {}) as Envelope;
    if (envelope.success) return envelope;
    const [error] = envelope.errors ?? [];
    const cause = error ? `${error.message.replace(/\.$/, "")} (code ${error.code})` : `HTTP ${status}`;
    const isLogin = status === 401 || status === 403 || /authenticat|headers/i.test(cause);
    const advice = isLogin ? ` ${LOGIN_ADVICE}` : status >= 500 || status === 429 ? " Try again in a minute." : "";
    throw new CloudflareError(
      `Cloudflare refused ${method} ${path.split("?")[0]}: ${cause}.${advice}`,
      error?.code,
      isLogin,
    );
  }
}
