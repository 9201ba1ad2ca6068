// The part of Svix's API that an import reads. It changes nothing there.
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import { cleanToken } from "../../client/address";
import { examine } from "../../protocol/check";
import { UsageError } from "../errors";
import type { Network } from "../session/network";

const PAGE_SIZE = 250;
const TIMEOUT_MS = 30_000;
const RETRY_DELAYS_MS: number[] = [250, 1000, 3000, 10_000];
const LONGEST_WAIT_MS = 60_000;
const REGIONS: string[] = ["us", "eu", "in", "ca", "au"];

const names = z.array(z.string()).nullish();
const texts = z.record(z.string(), z.string());
/** `rateLimit` is the older name of `throttleRate`. */
const common = {
  id: z.string(),
  uid: z.string().nullish(),
  metadata: texts.nullish(),
  rateLimit: z.number().nullish(),
  throttleRate: z.number().nullish(),
};

const application = z.object({ ...common, name: z.string() });
/** `filterTypes` is the older name of `eventTypes`. */
const endpoint = z.object({
  ...common,
  url: z.string(),
  description: z.string().nullish(),
  disabled: z.boolean().nullish(),
  filterTypes: names,
  eventTypes: names,
  channels: names,
});
const eventType = z.object({
  name: z.string(),
  description: z.string().nullish(),
  archived: z.boolean().nullish(),
  deprecated: z.boolean().nullish(),
  groupName: z.string().nullish(),
  featureFlag: z.string().nullish(),
  featureFlags: names,
  schemas: z.record(z.string(), z.unknown()).nullish(),
});

export type SvixApplication = z.output<typeof application>;
export type SvixEndpoint = z.output<typeof endpoint>;
export type SvixEventType = z.output<typeof eventType>;

export interface EndpointDetails {
  secret: string;
  headers: Record<string, string>;
  /** The headers whose values Svix does not give out. */
  sensitive: string[];
  isTransformed: boolean;
}

/** `status` is 0 if there was no usable answer. */
export class SvixError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export class SvixApi {
  private readonly token: string = cleanToken(process.env.SVIX_AUTH_TOKEN ?? "");
  private readonly url: string;

  constructor(private readonly fetch: Network["fetch"]) {
    if (!this.token) throw new UsageError("Set SVIX_AUTH_TOKEN to an API key of the Svix environment to copy.");
    if (!/^[!-~]+$/.test(this.token)) throw new UsageError("SVIX_AUTH_TOKEN is not a key. Copy it again, alone.");
    const region = REGIONS.find((one) => this.token.endsWith(`.${one}`));
    const url = process.env.SVIX_SERVER_URL?.trim() || `https://api.${region ? `${region}.` : ""}svix.com`;
    if (!/^https?:\/\/[^@]+$/i.test(url) || !URL.canParse(url))
      throw new UsageError("SVIX_SERVER_URL is not a URL such as https://api.eu.svix.com.");
    this.url = url.replace(/(\/api(\/v1)?)?\/*$/, "");
  }

  applications(): Promise<SvixApplication[]> {
    return this.list("/app", application);
  }

  endpoints(app: string): Promise<SvixEndpoint[]> {
    return this.list(`/app/${encodeURIComponent(app)}/endpoint`, endpoint);
  }

  eventTypes(): Promise<SvixEventType[]> {
    return this.list("/event-type", eventType, { with_content: "true", include_archived: "true" });
  }

  async details(app: string, id: string): Promise<EndpointDetails> {
    const path = `/app/${encodeURIComponent(app)}/endpoint/${encodeURIComponent(id)}`;
    const { key } = await this.get(`${path}/secret`, z.object({ key: z.string() }));
    const { headers, sensitive } = await this.get(`${path}/headers`, z.object({ headers: texts, sensitive: names }));
    const transformation = z.object({ enabled: z.boolean().nullish(), code: z.string().nullish() });
    const found = await this.get(`${path}/transformation`, transformation).catch((error: unknown) => {
      // A server without transformations has no such route.
      if (!(error instanceof SvixError && [404, 501].includes(error.status))) throw error;
    });
    return { secret: key, headers, sensitive: sensitive ?? [], isTransformed: Boolean(found?.enabled && found.code) };
  }

  private async list<T>(path: string, item: z.ZodType<T>, more: Record<string, string> = {}): Promise<T[]> {
    const page = z.object({ data: z.array(item), iterator: z.string().nullish(), done: z.boolean() });
    const all: T[] = [];
    const seen = new Set<string>();
    for (let position = {}; ; ) {
      const query = new URLSearchParams({ limit: String(PAGE_SIZE), ...more, ...position });
      const { data, iterator, done } = await this.get(`${path}?${query}`, page);
      all.push(...data);
      if (done) return all;
      if (!iterator || seen.has(iterator))
        throw new SvixError(0, `Svix's list at ${path} has no next page, and no end.`);
      seen.add(iterator);
      position = { iterator };
    }
  }

  private async get<T>(path: string, schema: z.ZodType<T>): Promise<T> {
    for (let tries = 0; ; tries++) {
      const { status, json, waitMs, fault } = await this.request(path);
      if (status === 200) {
        const result = examine(schema, json);
        if (!result.mistakes) return result.data;
        const field = result.mistakes[0]?.path.join(".") || "the body";
        throw new SvixError(0, `The answer of ${this.url} to ${path} is not Svix's: see ${field}.`);
      }
      const delay = RETRY_DELAYS_MS[tries];
      const mayPass = status === 0 || status === 429 || (status >= 500 && status !== 501);
      if (status === 401) throw new SvixError(status, `${this.url} refused SVIX_AUTH_TOKEN. Check the key.`);
      if (!mayPass || delay === undefined)
        throw new SvixError(
          status,
          fault ? `Cannot reach ${this.url}: ${fault}.` : `Svix answered ${status} to ${path}.`,
        );
      await sleep(Math.min(waitMs || delay, LONGEST_WAIT_MS));
    }
  }

  private async request(path: string): Promise<{ status: number; json?: unknown; waitMs?: number; fault?: string }> {
    try {
      const response = await this.fetch(`${this.url}/api/v1${path}`, {
        headers: { authorization: `Bearer ${this.token}`, accept: "application/json" },
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      const json: unknown = await response.json().catch((error: unknown) => {
        if (!(error instanceof SyntaxError)) throw error;
      });
      return { status: response.status, json, waitMs: 1000 * Number(response.headers.get("retry-after")) };
    } catch (error) {
      const { message, cause } = error as Error;
      return { status: 0, fault: (cause as Error | undefined)?.message || message };
    }
  }
}
