// docs.gitlab.com/api/project_webhooks and /api/group_webhooks
import * as z from "zod";
import { SENDER_FACTS } from "../protocol/senders";
import { SenderError } from "./error";
import { anything, checkEvents, id, isName, isSuccess, moment, pageOf, sorted } from "./parts";
import type { Api, Hook, HookSettings, LoggedEvent, Sender } from "./types";

/** Each is a field of a hook, with `_events` after it. */
const EVENTS: string[] = `push tag_push issues confidential_issues merge_requests note confidential_note job pipeline
  wiki_page deployment feature_flag releases milestone emoji resource_access_token`.split(/\s+/);
/** The most that GitLab gives. */
const PAGE = 20;
const PAUSED =
  "GitLab has disabled the hook after its failures, and neither sends nor logs what happens meanwhile. " +
  "Press Test on the hook there to enable it again.";

const hook = z.looseObject({ id, url: z.string(), created_at: moment.optional() }).transform((one): Hook => {
  const events = sorted(EVENTS.filter((name) => one[`${name}_events`] === true));
  const stopped = /disabled/.test(String(one.alert_status)) ? PAUSED : undefined;
  return { id: one.id, url: one.url, events, isActive: true, stopped, logFrom: one.created_at };
});
const headers = z.record(z.string(), z.unknown()).catch({});
const entry = z.object({
  id,
  request_headers: headers,
  response_headers: headers,
  response_status: z.coerce.number().int().catch(0),
  created_at: moment.optional(),
});

function pathOf({ source: { target = "" } }: Api, hook?: Hook): string {
  const group = /^group:(.*)/.exec(target)?.[1];
  return `/${group ? "groups" : "projects"}/${encodeURIComponent(group ?? target)}/hooks${hook ? `/${hook.id}` : ""}`;
}

function bodyOf({ url, events, secret }: HookSettings): object {
  // The relay takes a secret of this form for a signing token.
  const key = { [secret?.startsWith("whsec_") ? "signing_token" : "token"]: secret };
  return { url, ...key, ...Object.fromEntries(EVENTS.map((name) => [`${name}_events`, events.includes(name)])) };
}

function headerIn(all: Record<string, unknown>, name: string): string | undefined {
  const value = Object.entries(all).find(([key]) => key.toLowerCase() === name)?.[1];
  return value ? String(value) : undefined;
}

export const gitlab: Sender = {
  ...SENDER_FACTS.gitlab,
  home: { site: "gitlab.com", apiUrl: "https://gitlab.com/api/v4" },
  apiPath: "/api/v4",
  tokenVariables: ["GITLAB_TOKEN"],
  targetHelp: "GROUP/PROJECT, a project's id, or group:PATH",

  targetOf(segments, isUrl) {
    const path = segments.join("/").replace(/\/-(\/.*)?$/, "");
    const group = (isUrl ? /^groups\/(.+)/ : /^group:(.+)/).exec(path)?.[1] ?? /^(?!\d+$)[^/]+$/.exec(path)?.[0];
    if (!(group ?? path).split("/").every(isName)) return undefined;
    return group ? `group:${group}` : path;
  },

  headers: (token) => ({ authorization: `Bearer ${token}` }),

  defaultEvents: sorted(EVENTS.filter((name) => !name.startsWith("confidential"))),
  eventsOf(typed) {
    const stemOf = (name: string): string => name.replace(/[ -]/g, "_").replace(/s?(_events?|_hooks?)?$/, "");
    const named = typed.flatMap((name) =>
      name === "*" ? EVENTS : (EVENTS.find((one) => stemOf(one) === stemOf(name)) ?? name),
    );
    checkEvents("GitLab", named, EVENTS);
    return sorted(named);
  },

  list: async (api) => (await api.call("GET", `${pathOf(api)}?per_page=100`, z.array(hook))).data,

  create: async (api, settings) => (await api.call("POST", pathOf(api), hook, bodyOf(settings))).data,

  async update(api, before, settings) {
    const { data } = await api.call("PUT", pathOf(api, before), hook, bodyOf(settings));
    // A new URL resets the token.
    return { ...data, lacksSecret: settings.url !== before.url && !settings.secret };
  },

  remove: (api, hook) => api.call("DELETE", pathOf(api, hook), anything),

  test: {
    isFakePush: true,
    async send(api, hook) {
      try {
        await api.call("POST", `${pathOf(api, hook)}/test/push_events`, anything);
        return undefined;
      } catch (error) {
        // Any other 422 has the words of a delivery that failed.
        if (!(error instanceof SenderError) || (error.problem === "refused" && !/commit|project/i.test(error.message)))
          throw error;
        return error.message;
      }
    },
  },

  log: {
    async page(api, hook, since, cursor = "1") {
      const path = `${pathOf(api, hook)}/events?per_page=${PAGE}&page=${cursor}`;
      const { data } = await api.call("GET", path, z.array(entry)).catch((error: unknown) => {
        if (!(error instanceof SenderError) || error.problem !== "not_found") throw error;
        throw new SenderError(
          "not_found",
          "GitLab lists no events for this hook. Catching up needs GitLab 17.4 or later.",
        );
      });
      const events = new Map<string, LoggedEvent>();
      let at = Date.now();
      for (const { id: ref, request_headers, response_headers, response_status: status, created_at } of data) {
        // Older versions give no time. A row is then no later than the answer to it, or the row before.
        at = created_at ?? (Date.parse(headerIn(response_headers, "date") ?? "") || at);
        const id = headerIn(request_headers, "idempotency-key")?.slice(0, 256);
        if (id)
          events.set(id, { id, ref, at, status, isDelivered: isSuccess(status) || !!events.get(id)?.isDelivered });
      }
      return pageOf([...events.values()], since, at, data.length < PAGE ? undefined : String(Number(cursor) + 1));
    },

    resend: (api, hook, ref) => api.call("POST", `${pathOf(api, hook)}/events/${ref}/resend`, anything),

    pace: () => ({ burst: 5, pauseMs: 61_000 }),
  },
};
