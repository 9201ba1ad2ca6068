// One request to a sender's API, and what its failure means. The caller brings the way to send it.
import type * as z from "zod";
import { parseKeepingDigits } from "../payload/numbers";
import type { Source } from "../protocol/schemas/catch-up";
import { formatDuration } from "../protocol/time";
import { HIDDEN } from "../protocol/url-keys";
import { SenderError } from "./error";
import { apiUrlOf } from "./source";
import type { Answered, Api, Sender } from "./types";

/** GitHub waits 10 s for a receiver, and GitLab answers a resend only once it has been answered itself. */
export const SENDER_TIMEOUT_MS = 30_000;
/** GitHub and GitLab both say to wait a minute when they name no time. */
const DEFAULT_WAIT_MS = 60_000;
const MAX_WAIT_MS = 3_600_000;
const QUOTED_LENGTH = 300;

export interface ApiRequest {
  url: string;
  method: string;
  headers: Record<string, string>;
  body: string;
}

export interface ApiAnswer {
  status: number;
  /** With lower-case names. */
  headers: Record<string, string>;
  text: string;
}

/** It must not follow a redirect. When no whole answer comes, it gives the cause. */
export type Transport = (request: ApiRequest) => Promise<ApiAnswer | { failure: string }>;

export class SenderApi implements Api {
  constructor(
    private readonly sender: Sender,
    readonly source: Source,
    private readonly token: string,
    private readonly transport: Transport,
  ) {}

  async call<T>(method: string, path: string, shape: z.ZodType<T>, body?: object): Promise<Answered<T>> {
    const { sender, source, token } = this;
    const apiUrl = apiUrlOf(sender, source);
    const isForm = body instanceof URLSearchParams;
    const type = body && { "content-type": isForm ? "application/x-www-form-urlencoded" : "application/json" };
    const headers = { accept: "application/json", ...type, ...(await sender.headers(token, source)) };
    if (Object.values(headers).some((value) => /[^ -~]/.test(value)))
      throw new SenderError(
        "token_refused",
        `The token has a character that none of ${sender.name}'s has. Copy it again.`,
      );
    const text = isForm ? body.toString() : body ? JSON.stringify(body) : "";
    const answer = await this.transport({ url: apiUrl + path, method, headers, body: text });
    if ("failure" in answer)
      throw new SenderError("unavailable", `${sender.name} did not answer at ${apiUrl}: ${answer.failure}.`);
    if (answer.status >= 300) throw this.errorOf(answer, secretsIn(body));
    const parsed = shape.safeParse(parse(answer.text));
    if (parsed.success) return { data: parsed.data, headers: answer.headers };
    throw new SenderError("unavailable", `${apiUrl} does not answer as ${sender.name}'s API does. Check that address.`);
  }

  private errorOf(answer: ApiAnswer, secrets: string[]): SenderError {
    const { status } = answer;
    const { name, permission } = this.sender;
    const { target = "this account" } = this.source;
    const words = [this.token, ...secrets].reduce((rest, one) => rest.replaceAll(one, HIDDEN), wordsOf(answer));
    const said = `(HTTP ${status}${words && `: ${words.replace(/[\p{C}\s`]+/gu, " ").slice(0, QUOTED_LENGTH)}`})`;
    const waitMs = waitMsOf(answer, words);
    if (waitMs)
      return new SenderError(
        "rate_limited",
        `${name}'s rate limit is reached, for ${formatDuration(waitMs, 2)}.`,
        waitMs,
      );
    if (status === 401)
      return new SenderError(
        "token_refused",
        `${name} refused the token ${said}. It has expired, or was revoked or mistyped.`,
      );
    if (status === 403)
      return new SenderError("forbidden", `The token lacks a permission ${said}. It needs ${permission}.`);
    if (status === 404) {
      const cause = `Check the name${this.source.apiUrl ? ` and the API's address, ${this.source.apiUrl}` : ""}, and that the token reaches it and has ${permission}.`;
      return new SenderError("not_found", `${name} did not find this for ${target} ${said}. ${cause}`);
    }
    if (status < 400) {
      const cause = `A token follows no redirect. If ${target} or the API has moved, give the new name or address.`;
      return new SenderError("not_found", `${name} answered with a redirect (HTTP ${status}). ${cause}`);
    }
    return status < 500
      ? new SenderError("refused", `${name} refused this ${said}.`)
      : new SenderError("unavailable", `${name} is failing ${said}.`);
  }
}

/** GitHub's ids are past 2^53, so a long whole number is read as text. */
function parse(text: string): unknown {
  try {
    return parseKeepingDigits(text);
  } catch {
    return undefined;
  }
}

function secretsIn(body: object = {}): string[] {
  const fields = Object.entries({ ...body, ...(body as { config?: object }).config });
  return fields.flatMap(([name, value]) => (/secret$|token$|^authorization/.test(name) && value ? String(value) : []));
}

function wordsOf({ text }: ApiAnswer): string {
  type Part = { message?: unknown; error?: unknown; errors?: unknown } | null | undefined;
  const { message, error, errors } = (parse(text) as Part) ?? {};
  const parts = [message, error, errors].flat().map((part) => (part as Part)?.message ?? part);
  return parts
    .filter(Boolean)
    .map((part) => (typeof part === "string" ? part : JSON.stringify(part)))
    .join(". ");
}

/** 0 unless the answer is a rate limit. GitHub gives one as 403 too. */
function waitMsOf({ status, headers }: ApiAnswer, words: string): number {
  const isSpent = headers["x-ratelimit-remaining"] === "0";
  const after = Number(headers["retry-after"]) * 1000;
  if (status !== 429 && !(status === 403 && (isSpent || after > 0 || /rate limit/i.test(words)))) return 0;
  const reset = isSpent && Math.max(1000, Number(headers["x-ratelimit-reset"]) * 1000 - Date.now());
  return Math.min(MAX_WAIT_MS, Math.ceil(after > 0 ? after : reset || DEFAULT_WAIT_MS));
}
