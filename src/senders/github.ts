// docs.github.com/en/rest/repos/webhooks, /orgs/webhooks and /apps/webhooks
import { createPrivateKey } from "node:crypto";
import { importPKCS8, SignJWT } from "jose";
import * as z from "zod";
import { invalid } from "../protocol/errors";
import type { Source } from "../protocol/schemas/catch-up";
import { SENDER_FACTS } from "../protocol/senders";
import { SenderError } from "./error";
import { anything, hooksPath, id, isSuccess, moment, pageOf, repositoryOf, SWITCHED_OFF, sorted } from "./parts";
import type { Api, Hook, Sender } from "./types";

const config = z.object({
  url: z.string().default(""),
  content_type: z.string().optional(),
  secret: anything.optional(),
});
const hook = z
  .object({ id, active: z.boolean(), events: z.array(z.string()), config, created_at: moment })
  .transform(({ id, active, events, config, created_at }): Hook => {
    const isActive = active && config.content_type === "json";
    return {
      id,
      url: config.url,
      events: sorted(events),
      isActive,
      lacksSecret: !config.secret,
      logFrom: created_at,
      stopped: active ? undefined : SWITCHED_OFF,
    };
  });
const attempt = z.object({
  id,
  guid: z.string().min(1).max(256),
  delivered_at: moment,
  redelivery: z.boolean(),
  status_code: z.int(),
});

/** The id of the App that a source names, if it names one. */
export function appOf({ target }: Source): string | undefined {
  return /^app:(.+)/.exec(target ?? "")?.[1];
}

function pathOf({ source }: Api, { id }: Hook): string {
  return appOf(source) ? "/app/hook" : `${hooksPath(source.target)}/${id}`;
}

/** An App's hook opens only to a short-lived token that is signed with the App's key. */
async function appToken(app: string, pem: string): Promise<string> {
  const now = Math.floor(Date.now() / 1000);
  try {
    // A key that has passed through a variable or a one-line field has lost its line breaks.
    const [, head, body = "", foot] = /(-----BEGIN[^-]+-----)([^-]+)(-----END[^-]+-----)/.exec(pem) ?? [];
    const whole = [head, ...(body.replace(/\\n|\s/g, "").match(/.{1,64}/g) ?? []), foot].join("\n");
    const key = await importPKCS8(createPrivateKey(whole).export({ type: "pkcs8", format: "pem" }) as string, "RS256");
    const claims = { iss: app, iat: now - 60, exp: now + 300 };
    return await new SignJWT(claims).setProtectedHeader({ alg: "RS256" }).sign(key);
  } catch {
    throw new SenderError(
      "token_refused",
      "A GitHub App needs its private key, the text of its .pem file, as the token.",
    );
  }
}

export const github: Sender = {
  ...SENDER_FACTS.github,
  home: { site: "github.com", apiUrl: "https://api.github.com" },
  apiPath: "/api/v3",
  tokenVariables: ["GITHUB_TOKEN", "GH_TOKEN"],
  targetHelp: "OWNER/REPO, an organization, or app:ID for a GitHub App",
  targetOf: (segments, isUrl) => (/^app:\d+$/.test(segments.join("/")) ? segments[0] : repositoryOf(segments, isUrl)),

  async headers(token, source) {
    const app = appOf(source);
    const authorization = `Bearer ${app ? await appToken(app, token) : token}`;
    return { authorization, accept: "application/vnd.github+json", "x-github-api-version": "2022-11-28" };
  },

  defaultEvents: ["*"],
  eventsOf(typed) {
    const [kind, action] = typed.find((name) => name.includes("."))?.split(".") ?? [];
    if (action === undefined) return typed.includes("*") ? ["*"] : sorted(typed);
    throw invalid(
      "--events",
      `GitHub sends every action of an event. Give ${kind}, and filter by ${kind}.${action} here.`,
    );
  },

  async list(api) {
    if (!appOf(api.source))
      return (await api.call("GET", `${hooksPath(api.source.target)}?per_page=100`, z.array(hook))).data;
    const { url } = (await api.call("GET", "/app/hook/config", config)).data;
    return [{ id: "app", url, events: [], isActive: true }];
  },

  async create(api, { url, events, secret }) {
    const body = { name: "web", active: true, events, config: { url, secret, content_type: "json" } };
    return (await api.call("POST", hooksPath(api.source.target), hook, body)).data;
  },

  // A `config` in the hook's own PATCH replaces the whole of it, and so removes the secret.
  async update(api, before, { url, events, secret }) {
    const path = pathOf(api, before);
    await api.call("PATCH", `${path}/config`, anything, { url, secret, content_type: "json" });
    if (before.isActive && String(events) === String(before.events))
      return { ...before, url, lacksSecret: before.lacksSecret && !secret };
    return (await api.call("PATCH", path, hook, { active: true, events })).data;
  },

  remove: (api, hook) => api.call("DELETE", pathOf(api, hook), anything),

  test: {
    isFakePush: false,
    send: (api, hook) => api.call("POST", `${pathOf(api, hook)}/pings`, anything).then(() => undefined),
  },

  log: {
    async page(api, hook, since, cursor) {
      const query = new URLSearchParams({ per_page: "100", ...(cursor && { cursor }) });
      const { data, headers } = await api.call("GET", `${pathOf(api, hook)}/deliveries?${query}`, z.array(attempt));
      const delivered = new Set(data.filter(({ status_code }) => isSuccess(status_code)).map(({ guid }) => guid));
      // A redelivery adds a row, which would make an old event look new.
      const events = data
        .filter(({ redelivery }) => !redelivery)
        .map(({ id: ref, guid: id, delivered_at: at, status_code: status }) => {
          return { id, ref, at, status, isDelivered: delivered.has(id) };
        });
      // Only the cursor is taken from the link, so that an answer cannot send the token elsewhere.
      const link = /<[^>?]*\?([^>]*)>;\s*rel="next"/.exec(headers.link ?? "")?.[1];
      return pageOf(events, since, data.at(-1)?.delivered_at, new URLSearchParams(link).get("cursor") ?? undefined);
    },

    resend: (api, hook, ref) => api.call("POST", `${pathOf(api, hook)}/deliveries/${ref}/attempts`, anything),

    // GitHub asks for a second between writes. A server of one's own has no limit until its admin sets one.
    pace: ({ apiUrl }) => ({ burst: !apiUrl || /\.ghe\.com$/.test(apiUrl) ? 1 : 50, pauseMs: 1000 }),
  },
};
